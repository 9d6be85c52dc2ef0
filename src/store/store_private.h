/* What the files of this folder share. */
#pragma once

#include "store/lane.h"

enum lane_name {
	LANE_DOCUMENTS,
	LANE_LIVE,
	LANE_LEASE,
	LANE_RECORDS,
	LANES
};

struct follower {
	store_change_fn *changed;
	void *arg;
};

/* How far we have come in the log of changes. The numbers are revisions. */
struct following {
	/* The control thread's. */
	struct follower followers[STORE_TABLES];
	int64_t told;

	/* The lane's. */
	int64_t read;
	int64_t outdating; /* the last that was read and that a checked write must know of */
	bool lost;
};

struct store {
	bool shared;
	struct answers answers;
	struct lane lanes[LANES]; /* only the first, unless it is shared */
	struct following following;
};

extern const char *const store_table_names[STORE_TABLES];

/* Returns the lane that does this kind of work. */
struct lane *store_lane(struct store *store, enum lane_name name);

/* Starts following a shared store from its latest change. */
bool documents_start(struct store *store, struct error *error);

/* Stores a document, or with NULL removes the key. It does not log the change. */
void documents_put(struct database *database, enum store_table table, const char *key,
		   const char *document);

/* Adds a call record, unless it is there already. */
void records_put(struct database *database, const char *id, const char *document,
		 const char *conference);

/* Fails the transaction if the node has been taken over, and else prevents that until its end. */
void nodes_fence(struct database *database, const char *node);
