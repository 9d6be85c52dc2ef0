/* Importing and exporting the members of a Centrex group. */
#include <string.h>

#include "admin/routes/route.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/groups/group_provision.h"
#include "centrex/groups/member_csv.h"

enum {
	CHARSET_SIZE = 32
};

/* Returns where a word is in a header, or NULL. */
static const char *find_in_header(const struct api_call *call, const char *name, const char *word)
{
	const char *value = http_header(call->request, name);

	return value ? strcasestr(value, word) : NULL;
}

bool respond_members_as_csv(const struct api_call *call, const struct group_entry *group)
{
	if (!find_in_header(call, "Accept", "text/csv"))
		return false;

	char *disposition = mem_printf("attachment; filename=\"%s.csv\"", group->group.id);
	http_respond(call->request, 200, "text/csv; charset=utf-8", members_to_csv(group));
	http_add_header(call->request, "Content-Disposition", disposition);
	free(disposition);
	return true;
}

/* Many clients say UTF-8 of whatever they send, so that tells nothing about a file that is not. */
static const char *code_page_of(const struct api_call *call, char charset[CHARSET_SIZE])
{
	const char *parameter = find_in_header(call, "Content-Type", "charset=");
	const char *value = parameter ? strchr(parameter, '=') + 1 : "";

	text_copy(charset, CHARSET_SIZE, value + (*value == '"'));
	charset[strcspn(charset, "\"; ")] = '\0';
	return *charset && text_has_only(charset, "-_") && !text_after(charset, "utf") ? charset
										       : NULL;
}

static void on_imported(void *arg, const struct group_outcome *outcome,
			const struct problem *problem)
{
	if (problem)
		respond_refusal(arg, problem);
	else
		http_respond_json(arg, 200,
				  json_pack("{si si si si}", "added", (int)outcome->added,
					    "updated", (int)outcome->updated, "removed",
					    (int)outcome->removed, "member_count",
					    (int)outcome->group->members.count));
}

/* Any type but JSON's is read as CSV: curl and browsers each send a wrong one of their own. */
static void import(const struct api_call *call, enum group_action type)
{
	char charset[CHARSET_SIZE];
	struct problem problem;

	if (find_in_header(call, "Content-Type", "json")) {
		http_respond_problem(
			call->request, 415, NULL,
			"this takes text/csv; JSON goes to the group, or to one member");
		return;
	}

	json_t *fields =
		members_from_csv(&call->request->body, code_page_of(call, charset), &problem);
	if (fields)
		groups_submit(call->subjects->groups,
			      &(struct group_request){
				      type, call->arguments[0], NULL, fields,
				      .if_match = http_header(call->request, "If-Match") },
			      on_imported, call->request);
	else
		respond_refusal(call->request, &problem);
	json_decref(fields);
}

void replace_members(const struct api_call *call)
{
	import(call, MEMBERS_REPLACE);
}

void merge_members(const struct api_call *call)
{
	import(call, MEMBERS_MERGE);
}
