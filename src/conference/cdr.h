/*
 * Call detail records (CDR), of conferences and of Centrex: one for each leg. Each is drafted when
 * its leg ends, stored in a batch, and removed when it is old enough.
 */
#pragma once

#include "conference/cdr_index.h"
#include "conference/participant.h"

enum {
	RECORD_MARK_SIZE = 6
};

struct cdr_options {
	unsigned keep_days; /* 0: none is written */
};

struct cdr_writer {
	const struct cdr_options *options;
	struct store *store;
	struct cdr_index index;
	struct rows waiting, writing;
	struct timer next_write, next_expiry;
	bool busy; /* the store has `writing` */
	bool failing, closing;
	char mark[RECORD_MARK_SIZE]; /* ends each id, where other nodes write records too */
};

/* What SIP knows of a leg. The texts may be NULL. */
struct cdr_leg {
	const char *call_id, *icid, *orig_ioi, *term_ioi;
	int status; /* SIP's: 200 if the call was answered */
	const char *reason;
};

/* Whose leg it was, and how it went. */
struct cdr_user {
	const char *conference, *participant; /* ids */
	const struct identity *identity;
	enum departure cause;
	bool dialed_out;
	const struct line *line;	 /* NULL where the media did not come to us */
	int64_t started_ms, answered_ms; /* on the wall clock; the second is 0 without an answer */
	int64_t answered_monotonic_ms;	 /* the same moment, or 0 to go by the wall clock */
	const char *dialled, *tenant;	 /* either may be NULL */
};

/* Starts a writer, which `options` must outlive. */
void cdr_writer_open(struct cdr_writer *writer, const struct cdr_options *options,
		     struct store *store);

/* Hands what is left to the store, before that is closed; and lets go of the rest, afterwards. */
void cdr_writer_close(struct cdr_writer *writer);
void cdr_writer_clear(struct cdr_writer *writer);

/* Returns the record of a leg that is ending, or NULL if none is kept. */
json_t *cdr_draft(const struct cdr_writer *writer, const struct cdr_user *user,
		  const struct cdr_leg *leg);

/* Returns a peer's text as a value for a record. It need not be UTF-8, and may be NULL. */
json_t *cdr_text(const char *text);

/* Takes a draft over, and stores it with the line's last figures, which may be NULL. */
void cdr_write(struct cdr_writer *writer, json_t *draft, const struct plenum_statistics *quality);

/* Finds records, the latest included, as store_find_records() does. */
void cdr_find(struct cdr_writer *writer, const struct record_query *query, struct rows *rows,
	      store_done_fn *done, void *arg);

/* Writes what sorts before the id of each record from this time on, and after all earlier ones. */
void cdr_id_bound(time_t when, char id[RECORD_ID_SIZE]);
