/* For this folder alone: the database in PostgreSQL, which servers share. No error here holds the
 * URL or its password. */
#pragma once

#include "store/database.h"

enum {
	/*
	 * A frozen node loses its locks before those who wait for them give up, and they are told
	 * so before they take the database for dead.
	 */
	POSTGRES_IDLE_MS = 1500,
	POSTGRES_LOCK_MS = 1800,
	POSTGRES_SILENCE_MS = 2000,
	POSTGRES_SLOW_MS = 30000,
};

/* Takes a lock until the end of the transaction. The upper half of each number is "Plnm". */
#define LOCK_SCHEMA "SELECT pg_advisory_xact_lock(x'506c6e6d00000001'::bigint)"
#define LOCK_DOCUMENTS "SELECT pg_advisory_xact_lock(x'506c6e6d00000002'::bigint)"
#define LOCK_TAKEOVER "SELECT pg_advisory_xact_lock(x'506c6e6d00000003'::bigint)"
#define LOCK_IDEMPOTENCY "SELECT pg_advisory_xact_lock(x'506c6e6d00000004'::bigint)"

/* The database's clock, in milliseconds since 1970. */
#define NOW_MS "(extract(epoch FROM clock_timestamp()) * 1000)::bigint"

/* Tells one run of one server from every other: its start, in microseconds since 1970. */
#define SERVER_STARTED "(extract(epoch FROM pg_postmaster_start_time()) * 1000000)::bigint"

/* Tells whether a URL has one of PostgreSQL's schemes, and whether the rest of it is sound. */
bool postgres_is_url(const char *url);
bool postgres_url_check(const char *url, struct error *error);

/* Makes a database that connects whenever a statement needs it. */
struct database *postgres_new(const char *url);

/* The same, with the URL of `database`. When one of them fails over, the others follow. */
struct database *postgres_another(struct database *database);

/* As postgres_new(), but connects now, and creates or migrates the tables. */
struct database *postgres_open(const char *url, struct error *error);
