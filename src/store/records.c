#include "store/records.h"

#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "store/store_private.h"

#define IN_RANGE "FROM records WHERE id > $1 AND id < $2 "
#define FIRST "ORDER BY id LIMIT $3"
#define LAST_TO_REMOVE "(SELECT max(id) FROM (SELECT id " IN_RANGE FIRST ") AS found)"

enum {
	SWEEP_BATCH = 250 /* SQLite's one thread has calls to store too */
};

struct request {
	struct job job;
	struct record_query query;
	const struct rows *added;
	struct rows *found;
	struct record_sweep *sweep;
	record_keys_fn *keys_of;
};

static void submit(struct store *store, struct request request)
{
	request.keys_of = store->record_keys;
	store_thread_submit(store_thread_for(store, THREAD_RECORDS), &request.job, sizeof(request));
}

void records_put(struct database *database, const char *id, const char *document,
		 const char *conference)
{
	database_run(database,
		     &(struct statement){ "INSERT INTO records (id, document, conference) "
					  "VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
					  { id, document, conference ? conference : "" } });
}

void store_key_records_by(struct store *store, record_keys_fn *keys_of)
{
	store->record_keys = keys_of;
}

static void put_keys(struct database *database, const struct row *record, record_keys_fn *keys_of)
{
	struct rows keys = { 0 };

	if (keys_of)
		keys_of(record->document, &keys);
	for (size_t i = 0; i < keys.count; i++) {
		char *entry = mem_printf("%s%s", keys.items[i].key, record->key);

		database_run(database,
			     &(struct statement){ "INSERT INTO record_keys (entry, id) "
						  "VALUES ($1, $2) ON CONFLICT DO NOTHING",
						  { entry, record->key } });
		free(entry);
	}
	rows_clear(&keys);
}

static void add(struct job *job, struct database *database)
{
	const struct request *request = CONTAINER_OF(job, struct request, job);

	for (size_t i = 0; i < request->added->count; i++) {
		const struct row *record = &request->added->items[i];

		records_put(database, record->key, record->document, record->label);
		put_keys(database, record, request->keys_of);
	}
	database_commit(database);
}

void store_add_records(struct store *store, const struct rows *rows, store_done_fn *done, void *arg)
{
	submit(store, (struct request){ { add, NULL, done, arg }, .added = rows });
}

static bool read_record(void *arg, const char *const *columns, struct error *error)
{
	rows_add(arg, (struct row){ mem_strdup(columns[0]), mem_strdup(columns[1]),
				    mem_strdup(columns[2]) });
	return true;
}

/* The document comes by a subquery, which PostgreSQL cannot turn into a join with the whole table.
 */
static char *select_for(const struct record_query *query)
{
	const char *direction = query->descending ? "DESC" : "ASC";

	if (query->key[0])
		return mem_printf(
			"SELECT id, (SELECT document FROM records WHERE id = record_keys.id), '' "
			"FROM record_keys WHERE entry > $1 AND entry < $2 ORDER BY entry %s LIMIT "
			"$3",
			direction);
	return mem_printf("SELECT id, document, conference " IN_RANGE "%sORDER BY id %s LIMIT $3",
			  query->conference[0] ? "AND conference = $4 " : "", direction);
}

static void find(struct job *job, struct database *database)
{
	const struct request *request = CONTAINER_OF(job, struct request, job);
	const struct record_query *query = &request->query;
	char limit[NUMBER_SIZE], *sql = select_for(query);
	char *after = mem_printf("%s%s", query->key, query->after);
	char *before = mem_printf("%s%s", query->key, query->before);

	database_run(database,
		     &(struct statement){
			     sql,
			     { after, before, database_number((int64_t)query->limit, limit),
			       query->conference[0] && !query->key[0] ? query->conference : NULL },
			     read_record,
			     request->found });
	database_commit(database);
	free(sql);
	free(after);
	free(before);
}

void store_find_records(struct store *store, const struct record_query *query, struct rows *rows,
			store_done_fn *done, void *arg)
{
	submit(store, (struct request){ { find, NULL, done, arg }, *query, .found = rows });
}

static bool read_id(void *arg, const char *const *columns, struct error *error)
{
	text_copy(arg, RECORD_ID_SIZE, columns[0]);
	return true;
}

/* The document of a record that has keys is left empty. */
static void read_next_batch(struct database *database, struct record_sweep *sweep,
			    struct rows *batch)
{
	static const char sql[] = "SELECT id, CASE WHEN (SELECT 1 FROM record_keys WHERE id = "
				  "records.id LIMIT 1) IS NULL "
				  "THEN document END, '' " IN_RANGE FIRST;
	char limit[NUMBER_SIZE];

	if (!sweep->reached[0])
		database_run(database,
			     &(struct statement){ "SELECT id FROM records_indexed", .row = read_id,
						  .arg = sweep->reached });
	database_wait(database);
	database_run(database, &(struct statement){
				       sql,
				       { sweep->reached, "~", database_number(SWEEP_BATCH, limit) },
				       read_record,
				       batch });
	database_wait(database);
}

static void sweep_batch(struct job *job, struct database *database)
{
	const struct request *request = CONTAINER_OF(job, struct request, job);
	struct record_sweep *sweep = request->sweep;
	struct rows batch = { 0 };
	const char *settled = NULL;

	read_next_batch(database, sweep, &batch);
	for (size_t i = 0; i < batch.count; i++) {
		if (batch.items[i].document[0])
			put_keys(database, &batch.items[i], request->keys_of);
		if (strcmp(batch.items[i].key, sweep->settled) < 0)
			settled = batch.items[i].key;
	}
	if (settled)
		database_run(database, &(struct statement){
					       "UPDATE records_indexed SET id = $1 WHERE id < $1",
					       { settled } });
	if (database_commit(database))
		text_copy(sweep->reached, sizeof(sweep->reached),
			  batch.count == SWEEP_BATCH ? batch.items[batch.count - 1].key : "");
	rows_clear(&batch);
}

void store_sweep_records(struct store *store, struct record_sweep *sweep, store_done_fn *done,
			 void *arg)
{
	submit(store, (struct request){ { sweep_batch, NULL, done, arg }, .sweep = sweep });
}

/* As a range, which PostgreSQL cannot turn into a join with the whole table. */
static void remove_first(struct job *job, struct database *database)
{
	const struct record_query *query = &CONTAINER_OF(job, struct request, job)->query;
	char limit[NUMBER_SIZE];
	struct statement removal = {
		"DELETE FROM record_keys WHERE id > $1 AND id <= " LAST_TO_REMOVE,
		{ query->after, query->before, database_number((int64_t)query->limit, limit) },
		.slow = true
	};

	database_run(database, &removal);
	removal.sql = "DELETE FROM records WHERE id > $1 AND id <= " LAST_TO_REMOVE;
	database_run(database, &removal);
	database_commit(database);
}

void store_remove_records(struct store *store, const struct record_query *query,
			  store_done_fn *done, void *arg)
{
	submit(store, (struct request){ { remove_first, NULL, done, arg }, *query });
}
