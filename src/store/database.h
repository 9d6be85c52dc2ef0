/*
 * For this folder alone: one connection to SQLite or PostgreSQL, for one thread at a time. The
 * first statement begins a transaction. The first failure is kept, and nothing more is run until
 * database_end_job().
 */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "base/util/error.h"

enum {
	PARAMETERS_MAX = 6,
	COLUMNS_MAX = 6,
	NUMBER_SIZE = sizeof("-9223372036854775808"),
};

/* Gets a row, in which NULL is an empty text. Returns false, with an error, to fail. */
typedef bool database_row_fn(void *arg, const char *const *columns, struct error *error);

struct statement {
	const char *sql; /* one of a fixed set, since each is kept prepared */
	const char *parameters[PARAMETERS_MAX]; /* $1 and so on, up to the first NULL */
	database_row_fn *row;
	void *arg;
	bool slow; /* its work grows with a table, so it gets more time */
};

struct database {
	const struct database_kind *kind;
	bool in_transaction, has_slow;

	/* Set by the user, until database_end_job(). */
	bool unsynced;	     /* the transaction need not outlast a crash of the machine */
	int64_t deadline_ms; /* or 0 */

	atomic_bool closing; /* set by any thread: slow statements get no more time than others */

	bool failed;
	bool timed_out; /* so the next request would probably wait in vain too */
	bool stale;	/* the connection had died while unused, so a new one may work */
	struct error error;
};

struct database_kind {
	bool shared;
	void (*run)(struct database *database, const struct statement *statement);
	void (*wait)(struct database *database);
	void (*settle)(struct database *database);
	void (*close)(struct database *database);
};

/* Runs a statement, now or by the next wait: `statement->arg` must last until then. */
void database_run(struct database *database, const struct statement *statement);

/* Waits for all statements so far, and tells whether they succeeded. */
bool database_wait(struct database *database);

/* The same, and commits. A failure may leave it unknown whether the commit took place. */
bool database_commit(struct database *database);

/* Ends a piece of work. After a failure, rolls back and returns false with its error. */
bool database_end_job(struct database *database, struct error *error);

/* Fails the transaction, unless it has failed already. Returns false. */
bool database_fail(struct database *database, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Rolls back what is not committed. `database` may be NULL. */
void database_close(struct database *database);

/* Writes a number as a parameter, and returns `text`. */
const char *database_number(int64_t number, char text[NUMBER_SIZE]);

/* Reads the first column into an int64_t. */
database_row_fn database_read_number;

/* Appends a key, a document and a label, which may be empty or missing, to a struct rows. */
database_row_fn database_read_row;
