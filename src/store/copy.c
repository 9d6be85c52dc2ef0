#include "store/copy.h"

#include "base/util/memory.h"
#include "store/postgres.h"
#include "store/sqlite.h"
#include "store/store_private.h"

enum {
	RECORDS = STORE_TABLES /* as if it were one more table */
};

struct copy {
	struct database *from, *to;
	enum store_table table;
	size_t counts[STORE_TABLES + 1];
};

static bool refuse(void *arg, const char *const *columns, struct error *error)
{
	return fail(error, "%s", columns[0]);
}

static void claim_target(struct database *to)
{
	static const char *const steps[] = {
		/* No node can start or write until we have finished. */
		("LOCK TABLE nodes, changes, conferences, factories, permissions, centrex_groups, "
		 "tokens, webhooks"),
		("SELECT 'a node is running on it' FROM nodes WHERE expires > " NOW_MS),
		("SELECT 'it already has conferences, factories, permissions, Centrex groups, "
		 "tokens or webhooks' "
		 "WHERE EXISTS (TABLE conferences) OR EXISTS (TABLE factories) "
		 "OR EXISTS (TABLE permissions) OR EXISTS (TABLE centrex_groups) "
		 "OR EXISTS (TABLE tokens) OR EXISTS (TABLE webhooks)"),
		/* The gap tells a node that has read the empty tables that it has lost track. */
		"INSERT INTO changes SELECT coalesce(max(revision), 0) + 2, '', '' FROM changes",
		/* The source may be on a slow disk. */
		"SET LOCAL idle_in_transaction_session_timeout = '1min'",
	};

	for (size_t i = 0; i < COUNT_OF(steps); i++)
		database_run(to, &(struct statement){ steps[i], .row = refuse, .slow = true });
	database_wait(to);
}

static bool copy_document(void *arg, const char *const *columns, struct error *error)
{
	struct copy *copy = arg;

	documents_put(copy->to, copy->table, columns[0], columns[1]);
	copy->counts[copy->table]++;
	return !copy->to->failed;
}

static bool copy_record(void *arg, const char *const *columns, struct error *error)
{
	struct copy *copy = arg;

	records_put(copy->to, columns[0], columns[1], columns[2]);
	copy->counts[RECORDS]++;
	return !copy->to->failed;
}

static bool copy_tables(struct copy *copy, struct error *error)
{
	claim_target(copy->to);
	for (copy->table = 0; copy->table < STORE_TABLES; copy->table++) {
		char *sql =
			mem_printf("SELECT id, document FROM %s", store_table_names[copy->table]);
		database_run(copy->from,
			     &(struct statement){ sql, .row = copy_document, .arg = copy });
		free(sql);
	}
	database_run(copy->from,
		     &(struct statement){ "SELECT id, document, conference FROM records",
					  .row = copy_record, .arg = copy });
	/* The first node to start gives them their keys. */
	database_run(copy->to, &(struct statement){ "UPDATE records_indexed SET id = ''" });
	if (database_commit(copy->from))
		database_commit(copy->to);
	/* The target first, since its failure stops the reading too. */
	return (database_end_job(copy->to, error) || fail_at(error, "store.url")) &&
	       (database_end_job(copy->from, error) || fail_at(error, "the source"));
}

bool store_copy(const char *from_url, const char *to_url, FILE *report, struct error *error)
{
	struct copy copy = { 0 };

	if (!sqlite_path(from_url))
		return fail(error, "the store to copy must be given as sqlite:PATH");
	if (!postgres_is_url(to_url))
		return fail(error, "store.url must name the PostgreSQL database to copy into");
	if (postgres_url_check(to_url, error))
		copy.from = sqlite_open(sqlite_path(from_url), false, error);
	if (copy.from)
		copy.to = postgres_open(to_url, error);

	bool ok = copy.to && copy_tables(&copy, error);
	if (ok)
		fprintf(report,
			"Copied %zu conferences, %zu factories, %zu permissions, "
			"%zu Centrex groups, %zu tokens, %zu webhooks and %zu call records.\n",
			copy.counts[STORE_CONFERENCES], copy.counts[STORE_FACTORIES],
			copy.counts[STORE_PERMISSIONS], copy.counts[STORE_CENTREX_GROUPS],
			copy.counts[STORE_TOKENS], copy.counts[STORE_WEBHOOKS],
			copy.counts[RECORDS]);
	database_close(copy.from);
	database_close(copy.to);
	return ok;
}
