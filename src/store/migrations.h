/* The SQL that builds a store, from schema/migrations. A store's version is how many it has had. */
#pragma once

extern const char *const migrations[];
extern const int migration_count;
