/* Loading and writing documents. */
#include "base/util/memory.h"
#include "store/changes.h"
#include "store/postgres.h"

const struct error store_outdated = { "another server has written meanwhile" };

const char *const store_table_names[STORE_TABLES] = {
	[STORE_CONFERENCES] = "conferences", [STORE_FACTORIES] = "factories",
	[STORE_PERMISSIONS] = "permissions", [STORE_CENTREX_GROUPS] = "centrex_groups",
	[STORE_TOKENS] = "tokens",	     [STORE_WEBHOOKS] = "webhooks",
};

struct request {
	struct job job;
	struct change_feed *feed;
	enum store_table table;
	char *key, *document; /* a catch-up has neither */
	int64_t known;	      /* how many changes it was checked against */
	struct changes changes;
};

struct reader {
	store_row_fn *row;
	void *arg;
	struct digests *digests; /* NULL unless the store is shared */
};

static bool give_document(void *arg, const char *const *columns, struct error *error)
{
	const struct reader *reader = arg;

	if (reader->digests)
		digests_note(reader->digests, columns[0], columns[1]);
	return reader->row(reader->arg, columns[0], columns[1], error);
}

bool store_load(struct store *store, enum store_table table, store_row_fn *row, void *arg,
		struct error *error)
{
	char *sql = mem_printf("SELECT id, document FROM %s", store_table_names[table]);
	struct reader reader = { row, arg, store->shared ? &store->feed.digests[table] : NULL };
	struct statement select = { sql, .row = give_document, .arg = &reader, .slow = true };
	bool ok = store_thread_run_now(store_thread_for(store, THREAD_DOCUMENTS), &select, error);

	free(sql);
	return ok || fail_at(error, "store, table %s", store_table_names[table]);
}

void documents_put(struct database *database, enum store_table table, const char *key,
		   const char *document)
{
	char *sql =
		mem_printf(document ? "INSERT INTO %s (id, document) VALUES ($1, $2) ON CONFLICT "
				      "(id) DO UPDATE SET document = excluded.document"
				    : "DELETE FROM %s WHERE id = $1",
			   store_table_names[table]);

	database_run(database, &(struct statement){ sql, { key, document } });
	free(sql);
}

static void perform_shared(struct job *job, struct database *database)
{
	struct request *request = CONTAINER_OF(job, struct request, job);

	if (request->key)
		database_run(database, &(struct statement){ LOCK_DOCUMENTS });
	changes_read(&request->changes, request->feed, database);
	if (!request->key)
		database_commit(database);
	if (!request->key || database->failed)
		return;
	if (request->feed->outdating > request->known) {
		/* The transaction stays open, and so the lock is ours for the next attempt. */
		job->failure = &store_outdated;
		return;
	}
	documents_put(database, request->table, request->key, request->document);
	changes_commit(request->feed, database, request->table, request->key, request->document);
}

static void perform_alone(struct job *job, struct database *database)
{
	const struct request *request = CONTAINER_OF(job, struct request, job);

	if (request->key)
		documents_put(database, request->table, request->key, request->document);
	database_commit(database);
}

static void deliver_changes(struct job *job)
{
	struct request *request = CONTAINER_OF(job, struct request, job);

	/* To report what we have overwritten would undo our write, if that is applied already. */
	changes_deliver(&request->changes, request->table, job->failure ? NULL : request->key);
	free(request->key);
	free(request->document);
}

static void submit(struct store *store, struct request request, store_done_fn *done, void *arg)
{
	request.job = (struct job){ store->shared ? perform_shared : perform_alone, deliver_changes,
				    done, arg };
	request.feed = &store->feed;
	store_thread_submit(store_thread_for(store, THREAD_DOCUMENTS), &request.job,
			    sizeof(request));
}

void store_write(struct store *store, enum store_table table, const char *key, const char *document,
		 store_done_fn *done, void *arg)
{
	submit(store,
	       (struct request){ .table = table,
				 .key = mem_strdup(key),
				 .document = mem_strdup(document),
				 .known = INT64_MAX },
	       done, arg);
}

void store_write_checked(struct store *store, enum store_table table, const char *key,
			 const char *document, store_done_fn *done, void *arg)
{
	submit(store,
	       (struct request){ .table = table,
				 .key = mem_strdup(key),
				 .document = mem_strdup(document),
				 .known = store->feed.delivered },
	       done, arg);
}

void store_catch_up(struct store *store, store_done_fn *done, void *arg)
{
	submit(store, (struct request){ 0 }, done, arg);
}

void store_subscribe(struct store *store, enum store_table table, store_change_fn *changed,
		     void *arg)
{
	store->feed.subscribers[table] = (struct change_subscriber){ changed, arg };
}
