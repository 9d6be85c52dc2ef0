#include "store/idempotency_keys.h"

#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "store/postgres.h"
#include "store/store_private.h"

struct request {
	struct job job;
	struct key_claim *claim;
};

static void submit(struct store *store, struct request request)
{
	store_thread_submit(store_thread_for(store, THREAD_RECORDS), &request.job, sizeof(request));
}

static bool read_holder(void *arg, const char *const *columns, struct error *error)
{
	struct key_claim *claim = arg;

	claim->outcome = strcmp(columns[0], claim->fingerprint) == 0 ? KEY_OF_SAME_REQUEST
								     : KEY_OF_OTHER_REQUEST;
	claim->made = strtoll(columns[1], NULL, 10);
	text_replace(&claim->response, mem_strdup(columns[2]));
	return true;
}

/* Each new key removes more expired ones than it adds, so nothing else need do it. */
static void make_room(struct database *database, const struct key_claim *claim, int64_t serial)
{
	char number[NUMBER_SIZE];

	database_run(database, &(struct statement){ "DELETE FROM idempotency_keys WHERE id = $1",
						    { claim->id } });
	database_run(
		database,
		&(struct statement){
			"DELETE FROM idempotency_keys WHERE caller = $1 AND serial <= $2",
			{ claim->caller, database_number(serial - claim->weight_max, number) } });
	database_run(database,
		     &(struct statement){
			     "DELETE FROM idempotency_keys WHERE made <= (SELECT max(made) FROM "
			     "(SELECT made FROM idempotency_keys WHERE made < $1 "
			     "ORDER BY made LIMIT 16) AS oldest)",
			     { database_number(claim->expired, number) } });
}

static void insert(struct database *database, const struct key_claim *claim)
{
	char serial_text[NUMBER_SIZE], now[NUMBER_SIZE];
	int64_t serial = 0;

	database_run(database,
		     &(struct statement){ "SELECT serial FROM idempotency_keys WHERE caller = $1 "
					  "ORDER BY serial DESC LIMIT 1",
					  { claim->caller },
					  database_read_number,
					  &serial });
	database_wait(database);
	serial += claim->weight;
	make_room(database, claim, serial);
	database_run(
		database,
		&(struct statement){
			"INSERT INTO idempotency_keys VALUES ($1, $2, $3, $4, $5, $6, '')",
			{ claim->id, claim->caller, database_number(serial, serial_text),
			  database_number(claim->now, now), claim->attempt, claim->fingerprint } });
}

static void claim_key(struct job *job, struct database *database)
{
	struct key_claim *claim = CONTAINER_OF(job, struct request, job)->claim;

	claim->outcome = KEY_CLAIMED;
	if (database->kind->shared)
		database_run(database, &(struct statement){ LOCK_IDEMPOTENCY });
	database_run(database, &(struct statement){ "SELECT fingerprint, made, response "
						    "FROM idempotency_keys WHERE id = $1",
						    { claim->id },
						    read_holder,
						    claim });
	database_wait(database);
	if (claim->made < claim->expired)
		claim->outcome = KEY_CLAIMED;
	if (claim->outcome == KEY_CLAIMED)
		insert(database, claim);
	database_commit(database);
}

void store_claim_key(struct store *store, struct key_claim *claim, store_done_fn *done, void *arg)
{
	submit(store, (struct request){ { claim_key, NULL, done, arg }, claim });
}

static void settle_key(struct job *job, struct database *database)
{
	const struct key_claim *claim = CONTAINER_OF(job, struct request, job)->claim;
	const char *sql =
		claim->response
			? "UPDATE idempotency_keys SET response = $3 WHERE id = $1 AND attempt = $2"
			: "DELETE FROM idempotency_keys WHERE id = $1 AND attempt = $2";

	database_run(database,
		     &(struct statement){ sql, { claim->id, claim->attempt, claim->response } });
	database_commit(database);
}

void store_settle_key(struct store *store, struct key_claim *claim, store_done_fn *done, void *arg)
{
	submit(store, (struct request){ { settle_key, NULL, done, arg }, claim });
}
