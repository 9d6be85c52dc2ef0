#include "store/migrations.h"

#include "base/memory.h"

static const unsigned char conferences[] = {
#include "schema/0001-conferences.sql.inc"
	, 0
};

/* Released migrations never change. Add to the end. */
const char *const migrations[] = {
	(const char *)conferences,
};

const int migration_count = COUNT_OF(migrations);
