#include "conference/resource/etag.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/format/json.h"
#include "base/util/hash.h"
#include "base/util/memory.h"
#include "base/util/text.h"

struct etag etag_of(json_t *state)
{
	char *text = json_finish(state);
	struct etag etag;

	snprintf(etag.text, sizeof(etag.text), "\"%016" PRIx64 "\"", hash_text(text));
	free(text);
	return etag;
}

/* A weak tag never matches. One whose quotes a shell has eaten does. */
static bool is_listed(const char *if_match, const char *etag)
{
	char *list = mem_strdup(if_match), *rest = list;
	size_t bare_length = strlen(etag) - 2;
	bool found = false;

	for (const char *item; !found && (item = text_field(&rest, ","));)
		found = strcmp(item, "*") == 0 || strcmp(item, etag) == 0 ||
			(strlen(item) == bare_length && strncmp(item, etag + 1, bare_length) == 0);
	free(list);
	return found;
}

bool etag_check(const char *if_match, struct etag current, struct problem *problem)
{
	if (!if_match)
		return true;
	if (!current.text[0])
		return refuse(problem, PROBLEM_CHANGED, NULL,
			      "If-Match fails, because there is no ETag here");
	return is_listed(if_match, current.text) ||
	       refuse(problem, PROBLEM_CHANGED, NULL,
		      "If-Match does not have the current ETag: read the resource again");
}
