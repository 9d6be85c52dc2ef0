/* What lasts: documents under a key, in tables. Writes reach the disk on a thread of their own. */
#pragma once

#include "base/util/error.h"

enum store_table {
	STORE_CONFERENCES,
	STORE_FACTORIES,
	STORE_PERMISSIONS,
	STORE_CENTREX_GROUPS,
	STORE_TOKENS,
	STORE_WEBHOOKS,
	STORE_TABLES
};

struct store;

/* Gets one stored document. Returns false, with an error, to stop. */
typedef bool store_row_fn(void *arg, const char *key, const char *document, struct error *error);

/* `failure` is NULL once the write is on disk. */
typedef void store_done_fn(void *arg, const struct error *failure);

/* Tells whether a URL names a kind of store that exists. */
bool store_url_check(const char *url, struct error *error);

/* Opens or creates a store, and migrates it. Refuses one that is in use or from a later release. */
struct store *store_open(const char *url, struct error *error);

/* Finishes and answers the writes under way, and closes the store. */
void store_close(struct store *store);

/* Reads a whole table. This blocks: it is for start-up, before the first write. */
bool store_load(struct store *store, enum store_table table, store_row_fn *row, void *arg,
		struct error *error);

/* Stores a document, or with NULL removes the key. Writes complete later, and in order. */
void store_write(struct store *store, enum store_table table, const char *key, const char *document,
		 store_done_fn *done, void *arg);

/* Tells whether other servers may use the store too. */
bool store_is_shared(const struct store *store);

/* Gets a document that another server has written, or NULL for one that it has removed. */
typedef void store_change_fn(void *arg, enum store_table table, const char *key,
			     const char *document);

/*
 * Names who is told of others' writes to a table since the store was opened, in their order. Of
 * several writes to one Centrex group, which may be large, only the last may be told.
 *
 * If the store has lost writes, or we have missed too many, the subscriber is told of each document
 * that differs from what it has loaded, written or been told: removals first, and some twice.
 */
void store_subscribe(struct store *store, enum store_table table, store_change_fn *changed,
		     void *arg);

/* Has the subscribers told of every write so far, before `done` is called. */
void store_catch_up(struct store *store, store_done_fn *done, void *arg);

/*
 * As store_write(), for a document that was checked against all that the subscribers had been told
 * by the time of this call. If there was more, nothing is written: the subscribers are told, and
 * `done` gets &store_outdated. Others then wait for our next write or catch-up, so we are not
 * starved.
 */
void store_write_checked(struct store *store, enum store_table table, const char *key,
			 const char *document, store_done_fn *done, void *arg);

extern const struct error store_outdated;
