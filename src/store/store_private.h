/* What the files of this folder share. */
#pragma once

#include "store/digests.h"
#include "store/records.h"
#include "store/store_thread.h"

enum thread_role {
	THREAD_DOCUMENTS,
	THREAD_LIVE,
	THREAD_LEASE,
	THREAD_RECORDS,
	STORE_THREADS
};

struct change_subscriber {
	store_change_fn *changed;
	void *arg;
};

/* An entry of the log of changes. Before the first, the revision is 0. */
struct log_place {
	int64_t revision;
	char mark[2 * NUMBER_SIZE]; /* tells it from another that has had its revision */
};

/* How far we have come in that log. The numbers count changes, since revisions can go back. */
struct change_feed {
	/* The control thread's. */
	struct change_subscriber subscribers[STORE_TABLES];
	int64_t delivered;

	/* The store thread's. */
	struct log_place read;
	int64_t learnt;
	int64_t outdating; /* the last that was learnt and that a checked write must know of */
	bool lost;	   /* the log does not go on from `read`, so a reload is due */
	struct digests digests[STORE_TABLES];
};

struct store {
	record_keys_fn *record_keys; /* or NULL */
	bool shared;
	struct answers answers;
	struct store_thread threads[STORE_THREADS]; /* only the first, unless it is shared */
	struct change_feed feed;
};

extern const char *const store_table_names[STORE_TABLES];

/* Returns the store thread that does this kind of work. */
struct store_thread *store_thread_for(struct store *store, enum thread_role name);

/* Starts reading the changes to a shared store from its latest change. */
bool changes_start(struct store *store, struct error *error);

/* Stores a document, or with NULL removes the key. It does not log the change. */
void documents_put(struct database *database, enum store_table table, const char *key,
		   const char *document);

/* Adds a call record, unless it is there already. */
void records_put(struct database *database, const char *id, const char *document,
		 const char *conference);

/* Fails the transaction if the node has been taken over, and else prevents that until its end. */
void nodes_fence(struct database *database, const char *node);
