#include "store/sqlite.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "store/migrations.h"

enum {
	APPLICATION_ID = 0x506c6e6d, /* "Plnm" */
	BUSY_TIMEOUT_MS = 2000,	     /* for an operator's own session on the file */
};

static bool failed(const struct sqlite_file *file, struct error *error)
{
	return fail(error, "%s", sqlite3_errmsg(file->db));
}

static bool execute(const struct sqlite_file *file, const char *sql, struct error *error)
{
	return sqlite3_exec(file->db, sql, NULL, NULL, NULL) == SQLITE_OK || failed(file, error);
}

static bool read_number(const struct sqlite_file *file, const char *sql, int *number,
			struct error *error)
{
	sqlite3_stmt *statement;
	bool ok = sqlite3_prepare_v2(file->db, sql, -1, &statement, NULL) == SQLITE_OK &&
		  sqlite3_step(statement) == SQLITE_ROW;

	*number = ok ? sqlite3_column_int(statement, 0) : 0;
	if (!ok)
		failed(file, error);
	sqlite3_finalize(statement);
	return ok;
}

static bool read_version(const struct sqlite_file *file, int *version, struct error *error)
{
	int application, tables;

	if (!read_number(file, "PRAGMA application_id", &application, error) ||
	    !read_number(file, "SELECT count(*) FROM sqlite_master", &tables, error) ||
	    !read_number(file, "PRAGMA user_version", version, error))
		return false;
	if ((tables || *version) && (application != APPLICATION_ID || *version < 0))
		return fail(error, "this database belongs to another program");
	if (*version > migration_count)
		return fail(error, "version %d is from a later release; this one reads up to %d",
			    *version, migration_count);
	return true;
}

static bool migrate(const struct sqlite_file *file, int version, struct error *error)
{
	char *sql = mem_printf("BEGIN IMMEDIATE; %s\n; PRAGMA application_id = %d; "
			       "PRAGMA user_version = %d; COMMIT",
			       migrations[version], APPLICATION_ID, version + 1);
	bool ok = execute(file, sql, error) || fail_at(error, "migration %d", version + 1);

	free(sql);
	return ok;
}

bool sqlite_open(struct sqlite_file *file, const char *path, struct error *error)
{
	int version;

	file->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (file->lock < 0)
		return fail(error, "%s", strerror(errno));
	if (flock(file->lock, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
		return fail(error, "another server is using it");

	/* With "./" before it, no path is taken for ":memory:" or a URI. */
	char *plain = mem_printf("%s%s", path[0] == '/' ? "" : "./", path);
	int result = sqlite3_open_v2(plain, &file->db, SQLITE_OPEN_READWRITE, NULL);
	free(plain);
	if (result != SQLITE_OK)
		return failed(file, error);
	sqlite3_busy_timeout(file->db, BUSY_TIMEOUT_MS);
	if (!read_version(file, &version, error) ||
	    !execute(file, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL", error))
		return false;
	if (version && version < migration_count)
		log_info(NULL, "migrating the store from version %d to %d", version,
			 migration_count);
	for (; version < migration_count; version++)
		if (!migrate(file, version, error))
			return false;
	return true;
}

void sqlite_close(struct sqlite_file *file)
{
	/* In this order: closing any descriptor of the file drops SQLite's own locks on it. */
	sqlite3_close(file->db);
	if (file->lock >= 0)
		close(file->lock);
}

/* Takes `sql` over. Returns NULL on failure. */
static sqlite3_stmt *prepare(const struct sqlite_file *file, char *sql, struct error *error)
{
	sqlite3_stmt *statement = NULL;

	if (sqlite3_prepare_v2(file->db, sql, -1, &statement, NULL) != SQLITE_OK)
		failed(file, error);
	free(sql);
	return statement;
}

static const char *column(sqlite3_stmt *statement, int index)
{
	const char *text = (const char *)sqlite3_column_text(statement, index);

	return text ? text : "";
}

bool sqlite_read(struct sqlite_file *file, const char *table, store_row_fn *row, void *arg,
		 struct error *error)
{
	sqlite3_stmt *select =
		prepare(file, mem_printf("SELECT id, document FROM %s", table), error);
	bool ok = select;

	for (int step; ok && (step = sqlite3_step(select)) != SQLITE_DONE;)
		ok = step == SQLITE_ROW ? row(arg, column(select, 0), column(select, 1), error)
					: failed(file, error);
	sqlite3_finalize(select);
	return ok;
}

static bool insert_records(struct sqlite_file *file, const struct rows *rows, struct error *error)
{
	sqlite3_stmt *insert = prepare(file,
				       mem_strdup("INSERT OR IGNORE INTO records (id, conference, "
						  "document) VALUES (?1, ?2, ?3)"),
				       error);
	bool ok = insert;

	for (size_t i = 0; ok && i < rows->count; i++) {
		sqlite3_bind_text(insert, 1, rows->items[i].key, -1, SQLITE_STATIC);
		sqlite3_bind_text(insert, 2, rows->items[i].label, -1, SQLITE_STATIC);
		sqlite3_bind_text(insert, 3, rows->items[i].document, -1, SQLITE_STATIC);
		ok = sqlite3_step(insert) == SQLITE_DONE || failed(file, error);
		sqlite3_reset(insert);
	}
	sqlite3_finalize(insert);
	return ok;
}

bool sqlite_add_records(struct sqlite_file *file, const struct rows *rows, struct error *error)
{
	if (execute(file, "BEGIN IMMEDIATE", error) && insert_records(file, rows, error) &&
	    execute(file, "COMMIT", error))
		return true;
	execute(file, "ROLLBACK", &(struct error){ "" });
	return false;
}

/* `format` has a %s for the query's clauses. */
static sqlite3_stmt *prepare_query(struct sqlite_file *file, const char *format,
				   const struct record_query *query, struct error *error)
{
	char *clauses = mem_printf("FROM records WHERE id > ?1 AND id < ?2 %s ORDER BY id LIMIT ?3",
				   query->conference[0] ? "AND conference = ?4" : "");
	sqlite3_stmt *statement = prepare(file, mem_printf(format, clauses), error);

	free(clauses);
	if (!statement)
		return NULL;
	sqlite3_bind_text(statement, 1, query->after, -1, SQLITE_STATIC);
	sqlite3_bind_text(statement, 2, query->before, -1, SQLITE_STATIC);
	sqlite3_bind_int64(statement, 3, (sqlite3_int64)query->limit);
	if (query->conference[0])
		sqlite3_bind_text(statement, 4, query->conference, -1, SQLITE_STATIC);
	return statement;
}

bool sqlite_find_records(struct sqlite_file *file, const struct record_query *query,
			 struct rows *rows, struct error *error)
{
	sqlite3_stmt *select =
		prepare_query(file, "SELECT id, conference, document %s", query, error);
	int step = SQLITE_ERROR;

	while (select && (step = sqlite3_step(select)) == SQLITE_ROW)
		rows_add(rows,
			 (struct row){ mem_strdup(column(select, 0)), mem_strdup(column(select, 2)),
				       mem_strdup(column(select, 1)) });

	bool ok = select && (step == SQLITE_DONE || failed(file, error));
	sqlite3_finalize(select);
	return ok;
}

bool sqlite_remove_records(struct sqlite_file *file, const struct record_query *query,
			   struct error *error)
{
	sqlite3_stmt *removal =
		prepare_query(file, "DELETE FROM records WHERE id IN (SELECT id %s)", query, error);
	bool ok = removal && (sqlite3_step(removal) == SQLITE_DONE || failed(file, error));

	sqlite3_finalize(removal);
	return ok;
}

bool sqlite_write(struct sqlite_file *file, const char *table, const char *key,
		  const char *document, struct error *error)
{
	char *sql =
		document ? mem_printf("INSERT INTO %s (id, document) VALUES (?1, ?2) ON CONFLICT "
				      "(id) DO UPDATE SET document = excluded.document",
				      table)
			 : mem_printf("DELETE FROM %s WHERE id = ?1", table);
	sqlite3_stmt *statement = prepare(file, sql, error);

	if (!statement)
		return false;
	sqlite3_bind_text(statement, 1, key, -1, SQLITE_STATIC);
	if (document)
		sqlite3_bind_text(statement, 2, document, -1, SQLITE_STATIC);

	bool ok = sqlite3_step(statement) == SQLITE_DONE || failed(file, error);
	sqlite3_finalize(statement);
	return ok;
}
