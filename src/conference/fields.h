/* Structures to and from JSON objects, by a table of their fields. */
#pragma once

#include <jansson.h>

#include "conference/problem.h"

struct field;

struct field_type {
	/* Sets a zeroed `value` from `json`, which is NULL where the field is absent or null. */
	bool (*decode)(const struct field *field, const json_t *json, void *value,
		       struct problem *problem);
	json_t *(*encode)(const void *value);
	void (*clear)(void *value); /* NULL if there is nothing to free */
};

struct field {
	const char *name;
	const struct field_type *type; /* NULL: read-only, so accepted and ignored */
	size_t offset;
	unsigned least, most; /* of a number, of a text's characters, or of a list's items */
	unsigned fallback;    /* of a number */
};

struct fields {
	const struct field *table;
	size_t count;
};

/* char *, NULL if absent; unsigned; struct identity_set. */
extern const struct field_type field_text, field_number, field_identities;

/* Fills a zeroed structure. An unknown field is refused. Call fields_clear() in either case. */
bool fields_decode(const struct fields *fields, json_t *object, void *values,
		   struct problem *problem);

/* Adds every field to `object`. */
void fields_encode(const struct fields *fields, const void *values, json_t *object);

/* Frees what the structure holds. */
void fields_clear(const struct fields *fields, void *values);
