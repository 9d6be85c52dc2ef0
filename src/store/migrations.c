#include "store/migrations.h"

#include "base/memory.h"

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

/* Released migrations never change. Add to the end. */
const char *const migrations[] = {
	(const char *)conferences,
	(const char *)factories_and_permissions,
	(const char *)records,
};

const int migration_count = COUNT_OF(migrations);
