/* The store in a SQLite file. Every call blocks; one thread at a time may make them. */
#pragma once

#include "store/records.h"

struct sqlite_file {
	struct sqlite3 *db;
	int lock; /* a descriptor whose flock keeps a second server out */
};

/* Opens and migrates. Call sqlite_close() whether or not this succeeds. */
bool sqlite_open(struct sqlite_file *file, const char *path, struct error *error);
void sqlite_close(struct sqlite_file *file);

/* Calls `row` for each document of a table. */
bool sqlite_read(struct sqlite_file *file, const char *table, store_row_fn *row, void *arg,
		 struct error *error);

/* As the functions of store/records.h. All the rows are added, or none. */
bool sqlite_add_records(struct sqlite_file *file, const struct rows *rows, struct error *error);
bool sqlite_find_records(struct sqlite_file *file, const struct record_query *query,
			 struct rows *rows, struct error *error);
bool sqlite_remove_records(struct sqlite_file *file, const struct record_query *query,
			   struct error *error);

/* Stores a document, or with NULL removes the key, and returns when that is on disk. */
bool sqlite_write(struct sqlite_file *file, const char *table, const char *key,
		  const char *document, struct error *error);
