/* Call records in the store. Each request is done on the store's thread, after those before it. */
#pragma once

#include <stddef.h>

#include "store/store.h"

struct record_row {
	char *id, *conference, *document;
};

/* A zeroed list is empty. */
struct record_rows {
	struct record_row *items;
	size_t count, capacity;
};

enum {
	RECORD_ID_SIZE = 24,
	RECORD_CONFERENCE_SIZE = 65
};

/* Those whose id lies between the two, in the order of their ids. */
struct record_query {
	char after[RECORD_ID_SIZE], before[RECORD_ID_SIZE];
	char conference[RECORD_CONFERENCE_SIZE]; /* empty: of any */
	size_t limit;
};

/* Append a copy of a row, and free a list. */
void record_rows_add(struct record_rows *rows, const char *id, const char *conference,
		     const char *document);
void record_rows_clear(struct record_rows *rows);

/* In these, `rows` belongs to the store until `done` is called. */
void store_add_records(struct store *store, const struct record_rows *rows, store_done_fn *done,
		       void *arg);
void store_find_records(struct store *store, const struct record_query *query,
			struct record_rows *rows, store_done_fn *done, void *arg);

/* Removes the first `limit` of those that a query for any conference finds. */
void store_remove_records(struct store *store, const struct record_query *query,
			  store_done_fn *done, void *arg);
