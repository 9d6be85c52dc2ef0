#include "store/store.h"

#include "base/memory.h"
#include "base/text.h"
#include "base/thread.h"
#include "store/sqlite.h"

static const char *const table_names[STORE_TABLES] = {
	[STORE_CONFERENCES] = "conferences",
	[STORE_FACTORIES] = "factories",
	[STORE_PERMISSIONS] = "permissions",
};

struct store {
	struct sqlite_file file; /* the writer's, from the first write on */
	pthread_t writer;
	struct mailbox to_writer, to_control;
	struct letter stop_letter;
	bool running; /* the writer's */
	unsigned jobs;
};

struct job {
	struct letter letter;
	struct store *store;
	bool (*perform)(struct sqlite_file *file, struct job *job);
	enum store_table table;
	char *key, *document;
	struct record_query query;
	const struct rows *new_rows;
	struct rows *found_rows;
	bool ok;
	struct error error;
	store_done_fn *done;
	void *arg;
};

static const char *path_of(const char *url)
{
	const char *path = text_after(url, "sqlite:");

	return path && text_after(path, "//") ? path + 2 : path;
}

bool store_url_check(const char *url, struct error *error)
{
	return (path_of(url) && *path_of(url)) || fail(error, "expected sqlite:PATH");
}

static void *run_writer(void *arg)
{
	struct store *store = arg;

	while (store->running)
		mailbox_wait(&store->to_writer, -1);
	return NULL;
}

struct store *store_open(const char *url, struct error *error)
{
	if (!store_url_check(url, error))
		return NULL;

	struct store *store = mem_zalloc(sizeof(*store));
	if (!sqlite_open(&store->file, path_of(url), error)) {
		fail_at(error, "store %s", path_of(url));
		sqlite_close(&store->file);
		free(store);
		return NULL;
	}
	mailbox_open(&store->to_writer);
	mailbox_open_on_loop(&store->to_control);
	store->running = true;
	thread_start(&store->writer, "plenum-store", run_writer, store);
	return store;
}

static void on_stop(struct letter *letter)
{
	CONTAINER_OF(letter, struct store, stop_letter)->running = false;
}

void store_close(struct store *store)
{
	while (store->jobs)
		mailbox_wait(&store->to_control, -1);
	mailbox_post(&store->to_writer, &store->stop_letter, on_stop);
	pthread_join(store->writer, NULL);
	mailbox_close(&store->to_writer);
	mailbox_close(&store->to_control);
	sqlite_close(&store->file);
	free(store);
}

bool store_load(struct store *store, enum store_table table, store_row_fn *row, void *arg,
		struct error *error)
{
	return sqlite_read(&store->file, table_names[table], row, arg, error) ||
	       fail_at(error, "store, table %s", table_names[table]);
}

static void answer(struct letter *letter)
{
	struct job *job = CONTAINER_OF(letter, struct job, letter);

	job->store->jobs--;
	job->done(job->arg, job->ok ? NULL : &job->error);
	free(job->key);
	free(job->document);
	free(job);
}

static void work(struct letter *letter)
{
	struct job *job = CONTAINER_OF(letter, struct job, letter);

	job->ok = job->perform(&job->store->file, job);
	mailbox_post(&job->store->to_control, letter, answer);
}

static void submit(struct store *store, const struct job *model, store_done_fn *done, void *arg)
{
	struct job *job = mem_zalloc(sizeof(*job));

	*job = *model;
	job->store = store;
	job->done = done;
	job->arg = arg;
	store->jobs++;
	mailbox_post(&store->to_writer, &job->letter, work);
}

static bool write_document(struct sqlite_file *file, struct job *job)
{
	return sqlite_write(file, table_names[job->table], job->key, job->document, &job->error);
}

void store_write(struct store *store, enum store_table table, const char *key, const char *document,
		 store_done_fn *done, void *arg)
{
	submit(store,
	       &(struct job){ .perform = write_document,
			      .table = table,
			      .key = mem_strdup(key),
			      .document = mem_strdup(document) },
	       done, arg);
}

static bool add_records(struct sqlite_file *file, struct job *job)
{
	return sqlite_add_records(file, job->new_rows, &job->error);
}

void store_add_records(struct store *store, const struct rows *rows, store_done_fn *done, void *arg)
{
	submit(store, &(struct job){ .perform = add_records, .new_rows = rows }, done, arg);
}

static bool find_records(struct sqlite_file *file, struct job *job)
{
	return sqlite_find_records(file, &job->query, job->found_rows, &job->error);
}

void store_find_records(struct store *store, const struct record_query *query, struct rows *rows,
			store_done_fn *done, void *arg)
{
	submit(store, &(struct job){ .perform = find_records, .query = *query, .found_rows = rows },
	       done, arg);
}

static bool remove_records(struct sqlite_file *file, struct job *job)
{
	return sqlite_remove_records(file, &job->query, &job->error);
}

void store_remove_records(struct store *store, const struct record_query *query,
			  store_done_fn *done, void *arg)
{
	submit(store, &(struct job){ .perform = remove_records, .query = *query }, done, arg);
}
