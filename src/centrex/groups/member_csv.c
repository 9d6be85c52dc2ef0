/* Turns rows into the JSON of members and back. Whether a member is valid is not its concern. */
#include "centrex/groups/member_csv.h"

#include <ctype.h>
#include <string.h>

#include "base/format/csv.h"
#include "base/format/encoding.h"
#include "base/format/spreadsheet_cell.h"
#include "base/util/memory.h"
#include "base/util/text.h"

#define FORWARD "forward."
#define KEPT "forward_kept."

enum {
	TITLE_ROWS_MAX = 20
};

enum column_kind {
	COLUMN_PROSE,
	COLUMN_CODE, /* text that a spreadsheet may have taken for a number */
	COLUMN_URI,
	COLUMN_SWITCH,
	COLUMN_COUNT,
};

static const struct column {
	const char *name;
	enum column_kind kind;
} columns[] = {
	{ "extension", COLUMN_CODE },
	{ "uri", COLUMN_URI },
	{ "name", COLUMN_PROSE },
	{ "oip", COLUMN_SWITCH },
	{ "oir", COLUMN_SWITCH },
	{ "tip", COLUMN_SWITCH },
	{ "tir", COLUMN_SWITCH },
	{ "pickup_group", COLUMN_CODE },
	{ FORWARD "always", COLUMN_CODE },
	{ FORWARD "busy", COLUMN_CODE },
	{ FORWARD "no_reply", COLUMN_CODE },
	{ FORWARD "no_reply_seconds", COLUMN_COUNT },
	{ FORWARD "not_reachable", COLUMN_CODE },
	{ KEPT "always", COLUMN_CODE },
	{ KEPT "busy", COLUMN_CODE },
	{ KEPT "no_reply", COLUMN_CODE },
	{ KEPT "not_reachable", COLUMN_CODE },
	{ "forward_media", COLUMN_CODE },
	{ "bar_outgoing", COLUMN_CODE },
	{ "bar_incoming", COLUMN_CODE },
};

struct sheet {
	struct csv_reader reader;
	struct csv_row row;
	const struct column *layout[CSV_CELLS_MAX]; /* NULL where there is no heading */
};

/* Letter case and ASCII punctuation do not count, so "Pickup group" is pickup_group. */
static bool is_heading(const char *heading, const char *name)
{
	for (; name; heading++, name++) {
		heading += strspn(heading, " _-.");
		name += strspn(name, "_.");
		if (tolower((unsigned char)*heading) != *name)
			break;
		if (!*name)
			return true;
	}
	return false;
}

static const struct column *column_named(const char *heading)
{
	for (const struct column *column = columns; column < columns + COUNT_OF(columns); column++)
		if (is_heading(heading, column->name) ||
		    is_heading(heading, text_after(column->name, FORWARD)))
			return column;
	return NULL;
}

static char *plain(char *cell)
{
	return spreadsheet_cell_text(cell, false, &(bool){ false });
}

/* Counts the cells that are not blank, or only those that name a column. */
static size_t count_cells(const struct csv_row *row, bool headings)
{
	size_t count = 0;

	for (size_t i = 0; i < row->count; i++) {
		char *copy = mem_strdup(row->cells[i]);
		const char *text = plain(copy);
		count += headings ? column_named(text) != NULL : *text != '\0';
		free(copy);
	}
	return count;
}

/* Reads up to the first row that is neither empty nor a title, and counts the columns it names. */
static size_t read_header_row(struct csv_reader *reader, struct csv_row *row)
{
	struct error error;

	for (int i = 0; i <= TITLE_ROWS_MAX && *reader->at && csv_read(reader, row, &error); i++)
		if (count_cells(row, false) > 1)
			return count_cells(row, true);
	return 0;
}

/* The separator is the one by which the most columns are named. */
static bool find_header(struct sheet *sheet, struct problem *problem)
{
	struct csv_reader best = sheet->reader;
	size_t most = 0;

	for (const char *separator = ",;\t|"; *separator && !sheet->reader.separator; separator++) {
		struct csv_reader trial = { sheet->reader.at, sheet->reader.line, *separator };
		size_t named = read_header_row(&trial, &sheet->row);
		if (named > most) {
			most = named;
			best.separator = *separator;
		}
	}

	unsigned first = sheet->reader.line;
	sheet->reader = best;
	return (best.separator && read_header_row(&sheet->reader, &sheet->row)) ||
	       refuse(problem, PROBLEM_INVALID, NULL,
		      "line %u: the file must start with a row that names its columns, such as "
		      "extension,uri,name",
		      first);
}

static bool refuse_heading(const char *heading, struct problem *problem)
{
	const char *nearest = columns[0].name;

	for (size_t i = 1; i < COUNT_OF(columns); i++)
		if (text_distance(heading, columns[i].name) < text_distance(heading, nearest))
			nearest = columns[i].name;
	return refuse(problem, PROBLEM_INVALID, heading, "is not a column; the nearest is %s",
		      nearest);
}

static bool read_layout(struct sheet *sheet, struct problem *problem)
{
	bool present[COUNT_OF(columns)] = { false };

	for (size_t i = 0; i < sheet->row.count; i++) {
		const char *heading = plain(sheet->row.cells[i]);
		const struct column *column = column_named(heading);

		if (!*heading)
			continue;
		if (!column)
			return refuse_heading(heading, problem);
		if (present[column - columns])
			return refuse(problem, PROBLEM_INVALID, column->name, "is a column twice");
		present[column - columns] = true;
		sheet->layout[i] = column;
	}
	return present[0] || refuse(problem, PROBLEM_INVALID, columns[0].name, "must be a column");
}

static json_t *uri_value(const char *text, struct error *error)
{
	char number[NUMBER_SIZE];

	if (!number_as_dialled(text, number))
		return json_string(text);
	if (number[0] == '+')
		return json_sprintf("tel:%s", number);
	fail(error,
	     "%s must start with + or be a URI: a spreadsheet drops the + unless the column is "
	     "formatted as text",
	     text);
	return NULL;
}

static json_t *switch_value(const char *text, struct error *error)
{
	bool value;

	if (spreadsheet_cell_to_switch(text, &value))
		return json_boolean(value);
	fail(error, "must be yes or no, not %s", text);
	return NULL;
}

/* Returns NULL with an error that goes on from the column's name. */
static json_t *value_of(enum column_kind kind, char *cell, struct error *error)
{
	bool marked;
	char *text = spreadsheet_cell_text(cell, kind == COLUMN_PROSE, &marked);
	uint64_t count;

	if (!*text)
		return json_null();
	if (!text_is_printable(text)) {
		fail(error, "holds a control character, or is in an unknown encoding: save the "
			    "file as CSV in UTF-8");
		return NULL;
	}
	if (kind != COLUMN_PROSE && !marked && !spreadsheet_cell_restore_number(text, error))
		return NULL;
	if (kind == COLUMN_URI)
		return uri_value(text, error);
	if (kind == COLUMN_SWITCH)
		return switch_value(text, error);
	return kind == COLUMN_COUNT && text_to_number(text, INT32_MAX, &count)
		       ? json_integer((json_int_t)count)
		       : json_string(text);
}

/* Returns the object that has a column's field, and sets the name that the field has there. */
static json_t *holder_of(json_t *member, const struct column *column, const char **name)
{
	const char *inner = strchr(column->name, '.');

	*name = inner ? inner + 1 : column->name;
	if (!inner)
		return member;
	return json_object_get(member, text_after(column->name, KEPT) ? "forward_kept" : "forward");
}

static bool read_member(struct sheet *sheet, json_t *member, struct problem *problem)
{
	for (size_t i = 0; i < CSV_CELLS_MAX; i++) {
		const struct column *column = sheet->layout[i];
		char none[] = "", *cell = i < sheet->row.count ? sheet->row.cells[i] : none;
		struct error error;
		const char *name;

		if (!column && *plain(cell))
			return refuse(problem, PROBLEM_INVALID, NULL,
				      "column %zu has a value but no heading", i + 1);
		if (!column)
			continue;

		json_t *value = value_of(column->kind, cell, &error);
		json_t *holder = holder_of(member, column, &name);
		if (!value)
			return refuse(problem, PROBLEM_INVALID, column->name, "%s", error.text);
		json_object_set_new(holder, name, value);
	}
	return true;
}

static bool read_row(struct sheet *sheet, json_t *fields, struct problem *problem)
{
	json_t *members = json_object_get(fields, "members");

	if (!count_cells(&sheet->row, false))
		return true;
	if (json_array_size(members) == GROUP_MEMBERS_MAX)
		return refuse(problem, PROBLEM_INVALID, NULL, "a group may have at most %d members",
			      GROUP_MEMBERS_MAX);

	json_t *member = json_pack("{s{} s{}}", "forward", "forward_kept");
	json_array_append_new(members, member);
	json_array_append_new(json_object_get(fields, "lines"), json_integer(sheet->row.line));
	return read_member(sheet, member, problem);
}

static bool read_sheet(struct sheet *sheet, json_t *fields, struct problem *problem)
{
	struct error error;

	if (!find_header(sheet, problem))
		return false;

	bool ok = read_layout(sheet, problem);
	while (ok && *sheet->reader.at) {
		if (!csv_read(&sheet->reader, &sheet->row, &error))
			return refuse(problem, PROBLEM_INVALID, NULL, "%s", error.text);
		ok = read_row(sheet, fields, problem);
	}
	return ok || fail_at(&problem->detail, "line %u", sheet->row.line);
}

static bool decode(struct buffer *file, const char *code_page, struct problem *problem)
{
	struct error error;

	if (!file->length)
		return refuse(problem, PROBLEM_INVALID, NULL, "the file is empty");
	if (text_after(file->data, "PK\3\4") || text_after(file->data, "\xd0\xcf\x11\xe0"))
		return refuse(problem, PROBLEM_INVALID, NULL, "this is a workbook: save it as CSV");
	if (!encoding_to_utf8_or(file, code_page, &error))
		return refuse(problem, PROBLEM_INVALID, NULL,
			      "the file is %s: save it as CSV in UTF-8", error.text);
	return strlen(file->data) == file->length ||
	       refuse(problem, PROBLEM_INVALID, NULL,
		      "the file is not text: save it as CSV in UTF-8");
}

json_t *members_from_csv(struct buffer *file, const char *code_page, struct problem *problem)
{
	if (!decode(file, code_page, problem))
		return NULL;

	struct sheet sheet = { csv_start(file->data) };
	json_t *fields = json_pack("{s[] s[]}", "members", "lines");
	bool ok = read_sheet(&sheet, fields, problem);

	csv_row_clear(&sheet.row);
	if (ok)
		return fields;
	json_decref(fields);
	return NULL;
}

static void write_value(struct buffer *file, const json_t *value)
{
	if (json_is_string(value)) {
		char *cell = spreadsheet_cell_protect(json_string_value(value));
		csv_write(file, cell);
		free(cell);
	} else if (json_is_integer(value)) {
		buffer_printf(file, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	} else if (json_is_boolean(value)) {
		csv_write(file, json_is_true(value) ? "yes" : "no");
	}
}

/* With NULL it writes the header. */
static void write_row(struct buffer *file, json_t *member)
{
	for (size_t i = 0; i < COUNT_OF(columns); i++) {
		const char *name;
		const json_t *holder = holder_of(member, &columns[i], &name);

		if (member)
			write_value(file, json_object_get(holder, name));
		else
			csv_write(file, columns[i].name);
		buffer_printf(file, i + 1 < COUNT_OF(columns) ? "," : "\r\n");
	}
}

char *members_to_csv(const struct group_entry *group)
{
	struct buffer file = { 0 };

	/* Without the mark, Excel would read it in the system's code page. */
	buffer_printf(&file, UTF8_MARK);
	write_row(&file, NULL);
	EACH_MEMBER(entry, &group->members) {
		json_t *member = member_encode(&entry->member);
		write_row(&file, member);
		json_decref(member);
	}
	return buffer_take(&file);
}
