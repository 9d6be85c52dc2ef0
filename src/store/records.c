#include "store/records.h"

#include <sys/param.h>

#include "base/memory.h"

void record_rows_add(struct record_rows *rows, const char *id, const char *conference,
		     const char *document)
{
	if (rows->count == rows->capacity) {
		rows->capacity = MAX(2 * rows->capacity, 16);
		rows->items = mem_resize(rows->items, rows->capacity, sizeof(*rows->items));
	}
	rows->items[rows->count++] =
		(struct record_row){ mem_strdup(id), mem_strdup(conference), mem_strdup(document) };
}

void record_rows_clear(struct record_rows *rows)
{
	for (size_t i = 0; i < rows->count; i++) {
		free(rows->items[i].id);
		free(rows->items[i].conference);
		free(rows->items[i].document);
	}
	free(rows->items);
	*rows = (struct record_rows){ 0 };
}
