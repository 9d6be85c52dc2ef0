/*
 * The log by which the servers that share documents learn of one another's writes.
 *
 * A writer takes a lock, reads the log to its end, and appends to it. So revisions have no gaps and
 * commit in order, and a writer steps over its own entry once that is acknowledged. If it is not,
 * and was committed all the same, the entry is read later like anyone else's.
 *
 * A failover or a restored backup can take entries back, and their revisions are then given anew.
 * So a reader also keeps a mark of its last entry. If that is not found again, it reloads every
 * document, and takes those that differ for changes.
 */
#include "store/changes.h"

#include <string.h>

#include "base/runtime/log.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "store/postgres.h"

/* Two servers may each have a transaction of that number. */
#define MARK "concat(xmin, ' ', (SELECT " SERVER_STARTED "))"
#define LAST_ENTRY                                                                                 \
	"SELECT revision::text, " MARK " FROM changes ORDER BY changes.revision DESC LIMIT 1"

enum {
	CHANGES_KEPT = 100000
};

struct change {
	TAILQ_ENTRY(change) link;
	enum store_table table;
	char *key, *document;
	bool overwritten; /* by the job that has read it */
};

struct reload {
	struct changes *changes;
	struct log_place last;
};

static bool read_place(void *arg, const char *const *columns, struct error *error)
{
	struct log_place *place = arg;

	place->revision = strtoll(columns[0], NULL, 10);
	text_copy(place->mark, sizeof(place->mark), columns[1]);
	return true;
}

bool changes_start(struct store *store, struct error *error)
{
	struct statement select = { LAST_ENTRY, .row = read_place, .arg = &store->feed.read };

	return store_thread_run_now(store_thread_for(store, THREAD_DOCUMENTS), &select, error) ||
	       fail_at(error, "store");
}

static struct change *change_new(struct changes *changes, enum store_table table, const char *key,
				 const char *document)
{
	struct change_feed *feed = changes->feed;
	struct change *change = mem_zalloc(sizeof(*change));

	changes->learnt = ++feed->learnt;
	if (table != STORE_PERMISSIONS)
		feed->outdating = feed->learnt;
	*change = (struct change){ .table = table,
				   .key = mem_strdup(key),
				   .document = mem_strdup(document) };
	return change;
}

static bool read_entry(void *arg, const char *const *columns, struct error *error)
{
	struct changes *changes = arg;
	struct change_feed *feed = changes->feed;
	int64_t revision = strtoll(columns[0], NULL, 10);
	int table = text_index(columns[2], store_table_names, STORE_TABLES);

	if (revision == feed->read.revision) {
		changes->continues = true;
		return true;
	}
	changes->broken |= revision != feed->read.revision + 1;
	if (changes->broken)
		return true;
	read_place(&feed->read, columns, error);
	if (table < 0) /* of a later release, or superseded */
		return true;

	struct change *change =
		change_new(changes, table, columns[3], *columns[5] == 't' ? NULL : columns[4]);

	digests_note(&feed->digests[table], change->key, change->document);
	TAILQ_INSERT_TAIL(&changes->list, change, link);
	return true;
}

/*
 * It starts at the entry that was read last. A group may be megabytes, so only its last brings it.
 */
static void read_log(struct changes *changes, struct database *database)
{
	static const char sql[] =
		"SELECT revision, mark, CASE WHEN superseded THEN '' ELSE table_name END, id, "
		"document, document IS NULL FROM ("
		"SELECT *, CASE WHEN revision = $1 OR superseded THEN NULL "
		"WHEN table_name = 'conferences' "
		"THEN (SELECT document FROM conferences WHERE id = c.id) "
		"WHEN table_name = 'factories' "
		"THEN (SELECT document FROM factories WHERE id = c.id) "
		"WHEN table_name = 'permissions' "
		"THEN (SELECT document FROM permissions WHERE id = c.id) "
		"WHEN table_name = 'centrex_groups' "
		"THEN (SELECT document FROM centrex_groups WHERE id = c.id) "
		"WHEN table_name = 'tokens' THEN (SELECT document FROM tokens WHERE id = c.id) "
		"WHEN table_name = 'webhooks' THEN (SELECT document FROM webhooks WHERE id = c.id) "
		"END AS document FROM ("
		"SELECT *, " MARK " AS mark, table_name = 'centrex_groups' AND "
		"revision < max(revision) OVER (PARTITION BY table_name, id) AS superseded "
		"FROM changes WHERE revision >= $1 AND ($1 = 0 OR "
		"EXISTS (SELECT FROM changes WHERE revision = $1 AND " MARK " = $2))"
		") AS c OFFSET 0) AS joined ORDER BY revision";
	struct change_feed *feed = changes->feed;
	char from[NUMBER_SIZE];

	changes->continues = !feed->read.revision;
	database_run(database, &(struct statement){ sql,
						    { database_number(feed->read.revision, from),
						      feed->read.mark },
						    read_entry,
						    changes });
	if (database_wait(database))
		feed->lost = !changes->continues || changes->broken;
}

static bool read_document(void *arg, const char *const *columns, struct error *error)
{
	struct reload *reload = arg;
	struct changes *changes = reload->changes;
	int table = text_index(columns[2], store_table_names, STORE_TABLES);

	if (table < 0)
		return read_place(&reload->last, columns, error);
	if (digests_note(&changes->feed->digests[table], columns[0], columns[1])) {
		struct change *change = change_new(changes, table, columns[0], columns[1]);

		TAILQ_INSERT_TAIL(&changes->list, change, link);
	}
	return true;
}

/* They go first, since another document may now have the id or the numbers that they had. */
static void note_removals(struct changes *changes, enum store_table table)
{
	struct digests *digests = &changes->feed->digests[table];

	for (const char *key = NULL; (key = digests_next_missing(digests, key));) {
		struct change *change = change_new(changes, table, key, NULL);

		TAILQ_INSERT_HEAD(&changes->list, change, link);
		key = change->key;
		digests_note(digests, key, NULL);
	}
}

/* In one statement, so that the documents are those of the log's last entry. */
static void reload_documents(struct changes *changes, struct database *database)
{
	static const char sql[] = "SELECT id, document, 'conferences' FROM conferences UNION ALL "
				  "SELECT id, document, 'factories' FROM factories UNION ALL "
				  "SELECT id, document, 'permissions' FROM permissions UNION ALL "
				  "SELECT id, document, 'centrex_groups' FROM centrex_groups "
				  "UNION ALL SELECT id, document, 'tokens' FROM tokens "
				  "UNION ALL SELECT id, document, 'webhooks' FROM webhooks "
				  "UNION ALL SELECT *, '' FROM (" LAST_ENTRY ") AS last";
	struct change_feed *feed = changes->feed;
	struct reload reload = { changes };

	changes->reloaded = true;
	for (enum store_table table = 0; table < STORE_TABLES; table++)
		digests_begin_round(&feed->digests[table]);
	database_run(database, &(struct statement){ sql, .row = read_document, .arg = &reload,
						    .slow = true });
	if (!database_wait(database))
		return;
	for (enum store_table table = 0; table < STORE_TABLES; table++)
		note_removals(changes, table);
	feed->read = reload.last;
	feed->lost = false;
}

void changes_read(struct changes *changes, struct change_feed *feed, struct database *database)
{
	*changes = (struct changes){ feed };
	TAILQ_INIT(&changes->list);
	if (!feed->lost)
		read_log(changes, database);
	if (feed->lost)
		reload_documents(changes, database);
}

void changes_commit(struct change_feed *feed, struct database *database, enum store_table table,
		    const char *key, const char *document)
{
	static const char insert[] = "INSERT INTO changes (revision, table_name, id) "
				     "VALUES ($1, $2, $3) RETURNING revision, " MARK;
	int64_t revision = feed->read.revision + 1;
	struct log_place written;
	char number[NUMBER_SIZE];

	database_run(database, &(struct statement){ insert,
						    { database_number(revision, number),
						      store_table_names[table], key },
						    read_place,
						    &written });
	database_run(database,
		     &(struct statement){ "DELETE FROM changes WHERE revision < $1",
					  { database_number(revision - CHANGES_KEPT, number) } });
	if (!database_commit(database))
		return;
	feed->read = written;
	digests_note(&feed->digests[table], key, document);
}

static void deliver(const struct changes *changes, const struct change *change)
{
	const struct change_subscriber *subscriber = &changes->feed->subscribers[change->table];

	if (subscriber->changed && !change->overwritten)
		subscriber->changed(subscriber->arg, change->table, change->key, change->document);
}

/* A permission's key says who was called, so it is not named. */
static void log_differences(const struct changes *changes)
{
	static struct log_limit limit;
	const struct change *change;
	size_t count = 0;

	TAILQ_FOREACH(change, &changes->list, link) {
		if (!changes->feed->subscribers[change->table].changed)
			continue;
		count++;
		if (change->table != STORE_PERMISSIONS && log_admit(&limit))
			log_warning(NULL, "store, table %s: %s %s",
				    store_table_names[change->table], change->key,
				    change->document ? "differs" : "is gone");
	}
	if (count)
		log_warning(
			NULL,
			"the store has lost writes, or this node has missed some: %zu documents "
			"are now as the store has them",
			count);
}

/* A reload's are in no order, so a number may have been claimed before its old holder let it go. */
static void deliver_conferences_again(const struct changes *changes)
{
	const struct change *change;

	TAILQ_FOREACH(change, &changes->list, link)
		if (change->table == STORE_CONFERENCES && change->document &&
		    TAILQ_NEXT(change, link))
			deliver(changes, change);
}

void changes_deliver(struct changes *changes, enum store_table table, const char *key)
{
	struct change *change, *next;

	if (TAILQ_EMPTY(&changes->list))
		return;
	TAILQ_FOREACH(change, &changes->list, link)
		change->overwritten = key && change->table == table && !strcmp(change->key, key);
	if (changes->reloaded)
		log_differences(changes);
	TAILQ_FOREACH(change, &changes->list, link)
		deliver(changes, change);
	if (changes->reloaded)
		deliver_conferences_again(changes);
	changes->feed->delivered = changes->learnt;
	TAILQ_FOREACH_SAFE(change, &changes->list, link, next) {
		free(change->key);
		free(change->document);
		free(change);
	}
}
