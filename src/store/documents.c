/*
 * Documents, and the log by which the servers that share them follow one another.
 *
 * A writer takes a lock, reads the log to its end, and appends to it. So revisions have no gaps and
 * commit in order, and a writer steps over its own entry once that is acknowledged. If it is not,
 * and was committed all the same, the entry is read later like anyone else's.
 */
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "store/postgres.h"
#include "store/store_private.h"

enum {
	CHANGES_KEPT = 100000
};

const struct error store_outdated = { "another server has written meanwhile" };
const struct error store_lost_track = {
	"the store's log of changes no longer continues from what this server knows"
};

const char *const store_table_names[STORE_TABLES] = {
	[STORE_CONFERENCES] = "conferences",
	[STORE_FACTORIES] = "factories",
	[STORE_PERMISSIONS] = "permissions",
	[STORE_CENTREX_GROUPS] = "centrex_groups",
};

struct change {
	TAILQ_ENTRY(change) link;
	int64_t revision;
	enum store_table table;
	char *key, *document;
};

struct request {
	struct job job;
	struct following *following;
	enum store_table table;
	char *key, *document; /* a catch-up has neither */
	int64_t known;	      /* the revision that it was checked against */
	bool continues;	      /* the log still has the place that we had come to */
	TAILQ_HEAD(, change) changes;
};

struct reader {
	store_row_fn *row;
	void *arg;
};

static bool give_document(void *arg, const char *const *columns, struct error *error)
{
	const struct reader *reader = arg;

	return reader->row(reader->arg, columns[0], columns[1], error);
}

bool store_load(struct store *store, enum store_table table, store_row_fn *row, void *arg,
		struct error *error)
{
	char *sql = mem_printf("SELECT id, document FROM %s", store_table_names[table]);
	struct statement select = { sql, .row = give_document, .arg = &(struct reader){ row, arg },
				    .slow = true };
	bool ok = lane_do_now(store_lane(store, LANE_DOCUMENTS), &select, error);

	free(sql);
	return ok || fail_at(error, "store, table %s", store_table_names[table]);
}

bool documents_start(struct store *store, struct error *error)
{
	struct statement select = { "SELECT coalesce(max(revision), 0) FROM changes",
				    .row = database_take_number, .arg = &store->following.read };

	return lane_do_now(store_lane(store, LANE_DOCUMENTS), &select, error) ||
	       fail_at(error, "store");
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

static bool take_change(void *arg, const char *const *columns, struct error *error)
{
	struct request *request = arg;
	struct following *following = request->following;
	int64_t revision = strtoll(columns[0], NULL, 10);
	int table = text_index(columns[1], store_table_names, STORE_TABLES);

	if (revision == following->read) {
		request->continues = true;
		return true;
	}
	following->lost = !request->continues || revision != following->read + 1;
	if (following->lost)
		return fail(error, "%s", store_lost_track.text);
	following->read = revision;
	if (table < 0) /* of a later release, or superseded */
		return true;
	if (table != STORE_PERMISSIONS)
		following->outdating = revision;

	struct change *change = mem_zalloc(sizeof(*change));
	*change = (struct change){ .revision = revision,
				   .table = table,
				   .key = mem_strdup(columns[2]),
				   .document = *columns[4] == 't' ? NULL : mem_strdup(columns[3]) };
	TAILQ_INSERT_TAIL(&request->changes, change, link);
	return true;
}

/*
 * It starts at the entry that was read last, whose absence shows a log trimmed or put back. A group
 * may be megabytes, so only its last entry brings it.
 */
static void read_changes(struct request *request, struct database *database)
{
	static const char sql[] =
		"SELECT revision, CASE WHEN superseded THEN '' ELSE table_name END, id, document, "
		"document IS NULL FROM ("
		"SELECT *, CASE WHEN revision = $1 OR superseded THEN NULL "
		"WHEN table_name = 'conferences' "
		"THEN (SELECT document FROM conferences WHERE id = c.id) "
		"WHEN table_name = 'factories' "
		"THEN (SELECT document FROM factories WHERE id = c.id) "
		"WHEN table_name = 'permissions' "
		"THEN (SELECT document FROM permissions WHERE id = c.id) "
		"WHEN table_name = 'centrex_groups' "
		"THEN (SELECT document FROM centrex_groups WHERE id = c.id) "
		"END AS document FROM ("
		"SELECT *, table_name = 'centrex_groups' AND "
		"revision < max(revision) OVER (PARTITION BY table_name, id) AS superseded "
		"FROM changes WHERE revision >= $1) AS c OFFSET 0) AS joined ORDER BY revision";
	struct following *following = request->following;
	char from[NUMBER_SIZE];

	request->continues = !following->read;
	if (!following->lost) {
		database_run(database,
			     &(struct statement){ sql,
						  { database_number(following->read, from) },
						  take_change,
						  request });
		if (request->key ? database_wait(database) : database_commit(database))
			following->lost = !request->continues;
	}
	if (following->lost) {
		request->job.failure = &store_lost_track;
		database_fail(database, "%s", store_lost_track.text);
	}
}

static void log_change(const struct request *request, struct database *database)
{
	int64_t revision = request->following->read + 1;
	char number[NUMBER_SIZE];

	database_run(database,
		     &(struct statement){
			     "INSERT INTO changes (revision, table_name, id) VALUES ($1, $2, $3)",
			     { database_number(revision, number), store_table_names[request->table],
			       request->key } });
	database_run(database,
		     &(struct statement){ "DELETE FROM changes WHERE revision < $1",
					  { database_number(revision - CHANGES_KEPT, number) } });
}

static void perform_shared(struct job *job, struct database *database)
{
	struct request *request = CONTAINER_OF(job, struct request, job);

	TAILQ_INIT(&request->changes);
	if (request->key)
		database_run(database, &(struct statement){ LOCK_DOCUMENTS });
	read_changes(request, database);
	if (!request->key || database->failed)
		return;
	if (request->following->outdating > request->known) {
		/* The transaction stays open, and so the lock is ours for the next attempt. */
		job->failure = &store_outdated;
		return;
	}
	documents_put(database, request->table, request->key, request->document);
	log_change(request, database);
	if (database_commit(database))
		request->following->read++;
}

static void perform_alone(struct job *job, struct database *database)
{
	const struct request *request = CONTAINER_OF(job, struct request, job);

	if (request->key)
		documents_put(database, request->table, request->key, request->document);
	database_commit(database);
}

/* To tell of it would undo our write for a caller that had applied that already. */
static bool is_overwritten(const struct change *change, const struct request *request)
{
	return request->key && !request->job.failure && change->table == request->table &&
	       !strcmp(change->key, request->key);
}

static void tell_follower(struct job *job)
{
	struct request *request = CONTAINER_OF(job, struct request, job);
	struct following *following = request->following;
	struct change *change, *next;

	TAILQ_FOREACH_SAFE(change, &request->changes, link, next) {
		const struct follower *follower = &following->followers[change->table];

		following->told = change->revision;
		if (follower->changed && !is_overwritten(change, request))
			follower->changed(follower->arg, change->table, change->key,
					  change->document);
		free(change->key);
		free(change->document);
		free(change);
	}
	free(request->key);
	free(request->document);
}

static void submit(struct store *store, struct request request, store_done_fn *done, void *arg)
{
	request.job = (struct job){ store->shared ? perform_shared : perform_alone, tell_follower,
				    done, arg };
	request.following = &store->following;
	lane_submit(store_lane(store, LANE_DOCUMENTS), &request.job, sizeof(request));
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
				 .known = store->following.told },
	       done, arg);
}

void store_catch_up(struct store *store, store_done_fn *done, void *arg)
{
	submit(store, (struct request){ 0 }, done, arg);
}

void store_follow(struct store *store, enum store_table table, store_change_fn *changed, void *arg)
{
	store->following.followers[table] = (struct follower){ changed, arg };
}
