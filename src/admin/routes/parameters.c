#include "admin/routes/parameters.h"

#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"

enum {
	NAMES_MAX = 16,
	NAME_SIZE = 65,
};

static const unsigned char openapi[] = {
#include "schema/openapi.json.inc"
};

json_t *parameters_load(void)
{
	return must(json_loadb((const char *)openapi, sizeof(openapi), 0, NULL));
}

/* `owner` is a path or an operation. */
static bool declares(const json_t *document, const json_t *owner, const char *name)
{
	const json_t *shared =
		json_object_get(json_object_get(document, "components"), "parameters");
	const json_t *list = json_object_get(owner, "parameters");

	for (size_t i = 0; i < json_array_size(list); i++) {
		const json_t *parameter = json_array_get(list, i);
		const char *reference = json_text_of(parameter, "$ref");

		if (reference)
			parameter = json_object_get(
				shared, text_after(reference, "#/components/parameters/"));
		if (text_is(json_text_of(parameter, "in"), "query") &&
		    text_is(json_text_of(parameter, "name"), name))
			return true;
	}
	return false;
}

static void append_name(struct buffer *list, const char *name)
{
	char printable[NAME_SIZE];

	text_copy_printable(printable, sizeof(printable), name);
	buffer_printf(list, "%s", list->length ? ", " : "");
	buffer_append_escaped(list, printable, " \",");
}

void parameters_note_ignored(const json_t *document, const struct route *route,
			     struct http_request *request)
{
	const json_t *path = json_object_get(json_object_get(document, "paths"), route->path);
	char *method = text_to_lower(mem_strdup(route->method));
	json_t *query = http_query(request);
	struct buffer list = { 0 };
	unsigned count = 0;

	for (void *at = json_object_iter(query); at && count < NAMES_MAX;
	     at = json_object_iter_next(query, at)) {
		const char *name = json_object_iter_key(at);

		if (!declares(document, path, name) &&
		    !declares(document, json_object_get(path, method), name)) {
			append_name(&list, name);
			count++;
		}
	}
	text_replace(&request->ignored_parameters, list.data);
	json_decref(query);
	free(method);
}
