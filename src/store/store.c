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
	unsigned writes;
};

struct write {
	struct letter letter;
	struct store *store;
	enum store_table table;
	char *key, *document;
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
	while (store->writes)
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
	struct write *write = CONTAINER_OF(letter, struct write, letter);

	write->store->writes--;
	write->done(write->arg, write->ok ? NULL : &write->error);
	free(write->key);
	free(write->document);
	free(write);
}

static void perform(struct letter *letter)
{
	struct write *write = CONTAINER_OF(letter, struct write, letter);

	write->ok = sqlite_write(&write->store->file, table_names[write->table], write->key,
				 write->document, &write->error);
	mailbox_post(&write->store->to_control, letter, answer);
}

void store_write(struct store *store, enum store_table table, const char *key, const char *document,
		 store_done_fn *done, void *arg)
{
	struct write *write = mem_zalloc(sizeof(*write));

	*write = (struct write){ .store = store,
				 .table = table,
				 .key = mem_strdup(key),
				 .document = mem_strdup(document),
				 .done = done,
				 .arg = arg };
	store->writes++;
	mailbox_post(&store->to_writer, &write->letter, perform);
}
