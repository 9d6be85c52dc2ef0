/*
 * Call detail records (CDRs) in the store. Each request is done on a store thread, after those
 * before it.
 */
#pragma once

#include <stddef.h>

#include "journal/rows.h"
#include "store/store.h"

enum {
	RECORD_ID_SIZE = 24,
	RECORD_CONFERENCE_SIZE = 65,
	RECORD_KEY_SIZE = 512,
};

/* Those whose id lies between the two, in the order of their ids. */
struct record_query {
	char after[RECORD_ID_SIZE], before[RECORD_ID_SIZE];
	char conference[RECORD_CONFERENCE_SIZE]; /* empty: of any */
	size_t limit;
	char key[RECORD_KEY_SIZE]; /* unless it is empty, this chooses them, and not `conference` */
	bool descending;
};

/* Adds a row for each key by which a record is found. It runs on a store thread. */
typedef void record_keys_fn(const char *document, struct rows *keys);

/* Names what gives records their keys from now on. No key may be the start of another. */
void store_key_records_by(struct store *store, record_keys_fn *keys_of);

/* A pass over the records that may lack their keys, such as those of an earlier release. */
struct record_sweep {
	char reached[RECORD_ID_SIZE]; /* empty before the pass, and again after it */
	char settled[RECORD_ID_SIZE]; /* no more records will come before this, so the next pass
					 skips them */
};

/* Takes the pass a short step further. `sweep` is the store's until `done` is called. */
void store_sweep_records(struct store *store, struct record_sweep *sweep, store_done_fn *done,
			 void *arg);

/*
 * In these, a row's label is its conference, and `rows` is the store's until `done` is called. A
 * row that is found by a key has no label, and an empty document if an earlier release has removed
 * it.
 */
void store_add_records(struct store *store, const struct rows *rows, store_done_fn *done,
		       void *arg);
void store_find_records(struct store *store, const struct record_query *query, struct rows *rows,
			store_done_fn *done, void *arg);

/* Removes the first `limit` of those that a query for any conference finds. */
void store_remove_records(struct store *store, const struct record_query *query,
			  store_done_fn *done, void *arg);
