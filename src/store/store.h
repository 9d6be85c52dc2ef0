/* What lasts: documents under a key, in tables. Writes reach the disk on a thread of their own. */
#pragma once

#include "base/error.h"

enum store_table {
	STORE_CONFERENCES,
	STORE_FACTORIES,
	STORE_PERMISSIONS,
	STORE_TABLES
};

struct store;

/* Gets one stored document. Returns false, with an error, to stop. */
typedef bool store_row_fn(void *arg, const char *key, const char *document, struct error *error);

/* `failure` is NULL once the write is on disk. */
typedef void store_done_fn(void *arg, const struct error *failure);

/* Tells whether a URL names a kind of store that exists. */
bool store_url_check(const char *url, struct error *error);

/* Opens or creates a store, and migrates it. Refuses one that is in use, or from a later release.
 */
struct store *store_open(const char *url, struct error *error);

/* Finishes and answers the writes under way, and closes the store. */
void store_close(struct store *store);

/* Reads a whole table. This blocks: it is for start-up, before the first write. */
bool store_load(struct store *store, enum store_table table, store_row_fn *row, void *arg,
		struct error *error);

/* Stores a document, or with NULL removes the key. Writes complete later, and in order. */
void store_write(struct store *store, enum store_table table, const char *key, const char *document,
		 store_done_fn *done, void *arg);
