#include "store/migrations.h"

#include "base/runtime/log.h"
#include "base/util/memory.h"

static const unsigned char conferences[] = {
#include "schema/0001-conferences.sql.inc"
	, 0
};

static const unsigned char factories_and_permissions[] = {
#include "schema/0002-factories-and-permissions.sql.inc"
	, 0
};

static const unsigned char records[] = {
#include "schema/0003-records.sql.inc"
	, 0
};

static const unsigned char live_rows_nodes_and_changes[] = {
#include "schema/0004-live-rows-nodes-and-changes.sql.inc"
	, 0
};

static const unsigned char centrex_groups[] = {
#include "schema/0005-centrex-groups.sql.inc"
	, 0
};

static const unsigned char tokens_and_webhooks[] = {
#include "schema/0006-tokens-and-webhooks.sql.inc"
	, 0
};

static const unsigned char record_keys_and_idempotency[] = {
#include "schema/0007-record-keys-and-idempotency.sql.inc"
	, 0
};

/* Released migrations never change. Add to the end. */
const char *const migrations[] = {
	(const char *)conferences,
	(const char *)factories_and_permissions,
	(const char *)records,
	(const char *)live_rows_nodes_and_changes,
	(const char *)centrex_groups,
	(const char *)tokens_and_webhooks,
	(const char *)record_keys_and_idempotency,
};

const int migration_count = COUNT_OF(migrations);

bool migrations_know(int version, struct error *error)
{
	return version <= migration_count ||
	       fail(error, "version %d is from a later release; this one reads up to %d", version,
		    migration_count);
}

void migrations_announce(int version)
{
	if (version && version < migration_count)
		log_info(NULL, "migrating the store from version %d to %d", version,
			 migration_count);
}
