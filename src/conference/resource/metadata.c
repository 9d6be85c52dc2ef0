#include "conference/resource/metadata.h"

#include <string.h>

#include "base/util/memory.h"

enum {
	DEPTH_MAX =
		8 /* it is read back from within other documents, by a parser that has a limit */
};

static bool is_shallow(const char *json)
{
	bool in_string = false;

	for (int depth = 0; *json; json++) {
		if (*json == '\\')
			json++;
		else if (*json == '"')
			in_string = !in_string;
		else if (!in_string && strchr("]}", *json))
			depth--;
		else if (!in_string && strchr("[{", *json) && ++depth > DEPTH_MAX)
			return false;
	}
	return true;
}

static bool decode(const struct field *field, const json_t *json, void *value,
		   struct problem *problem)
{
	char *text = json_object_size(json) ? must(json_dumps(json, JSON_COMPACT)) : NULL;

	*(char **)value = text;
	if ((json && !json_is_object(json)) ||
	    (text && (strlen(text) > field->most || !is_shallow(text))))
		return refuse(problem, PROBLEM_INVALID, field->name,
			      "must be an object of at most %u bytes and %d levels", field->most,
			      DEPTH_MAX);
	return true;
}

static json_t *encode(const struct field *field, const void *value)
{
	const char *text = *(char *const *)value;

	return text ? json_loads(text, 0, NULL) : json_object();
}

static void clear(void *value)
{
	free(*(char **)value);
}

const struct field_type field_metadata = { decode, encode, clear };
