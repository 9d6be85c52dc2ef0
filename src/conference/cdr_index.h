/*
 * Finding CDRs by tenant, conference, group and URI. A record is filed under every combination of
 * those that it has, so that any search is one range of one index.
 */
#pragma once

#include "base/runtime/loop.h"
#include "store/records.h"

/* Each is printable, and is NULL or empty to find any. */
struct cdr_filter {
	const char *tenant, *conference, *group, *uri;
};

/* Files the records that an earlier release wrote, or still writes on another node. */
struct cdr_index {
	struct store *store;
	struct record_sweep sweep;
	struct timer next_step;
	bool complete; /* it has been through all that were there at the start */
	bool closing;
};

/* Has new records filed as they are stored, and starts on the old ones. */
void cdr_index_open(struct cdr_index *index, struct store *store);

/* Stops, before the store is closed. */
void cdr_index_close(struct cdr_index *index);

/* Writes the key that finds a filter's records. It is empty if the store needs none. */
void cdr_index_key(const struct cdr_filter *filter, char key[RECORD_KEY_SIZE]);
