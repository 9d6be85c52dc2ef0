#include "admin/routes/route.h"

#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/tenants.h"

static const struct route routes[] = {
	{ "GET", "/v1/conferences", list_conferences, .merge = merge_conference,
	  .for_tenants = true },
	{ "POST", "/v1/conferences", create_conference, EFFECT_PROVISIONS, .for_tenants = true },
	{ "GET", "/v1/conferences/{id}", read_conference, .for_tenants = true },
	{ "PATCH", "/v1/conferences/{id}", change_conference, EFFECT_PROVISIONS,
	  .for_tenants = true },
	{ "DELETE", "/v1/conferences/{id}", delete_conference, EFFECT_PROVISIONS,
	  .for_tenants = true },
	{ "GET", "/v1/conferences/{id}/participants", list_participants, .for_tenants = true },
	{ "POST", "/v1/conferences/{id}/participants", invite_participant, EFFECT_CHANGES_CALLS,
	  .for_tenants = true },
	{ "PATCH", "/v1/conferences/{id}/participants", change_participants, EFFECT_CHANGES_CALLS,
	  .for_tenants = true },
	{ "DELETE", "/v1/conferences/{id}/participants", remove_participants, EFFECT_CHANGES_CALLS,
	  .for_tenants = true },
	{ "GET", "/v1/conferences/{id}/participants/{pid}", read_participant, .for_tenants = true },
	{ "PATCH", "/v1/conferences/{id}/participants/{pid}", change_participant,
	  EFFECT_CHANGES_CALLS, .for_tenants = true },
	{ "DELETE", "/v1/conferences/{id}/participants/{pid}", remove_participant,
	  EFFECT_CHANGES_CALLS, .for_tenants = true },
	{ "GET", "/v1/conferences/{id}/floor", read_floor, .for_tenants = true },
	{ "PUT", "/v1/conferences/{id}/floor", grant_floor, EFFECT_CHANGES_CALLS,
	  .for_tenants = true },
	{ "DELETE", "/v1/conferences/{id}/floor", revoke_floor, EFFECT_CHANGES_CALLS,
	  .for_tenants = true },
	{ "POST", "/v1/conferences/{id}/play", start_playing, EFFECT_PLAYS, .for_tenants = true },
	{ "DELETE", "/v1/conferences/{id}/play", stop_playing, EFFECT_PLAYS, .for_tenants = true },
	{ "GET", "/v1/conferences/{id}/recording", read_recording, .for_tenants = true },
	{ "PUT", "/v1/conferences/{id}/recording", start_recording, EFFECT_CHANGES_CALLS,
	  .for_tenants = true },
	{ "DELETE", "/v1/conferences/{id}/recording", stop_recording, EFFECT_CHANGES_CALLS,
	  .for_tenants = true },
	{ "GET", "/v1/recordings", list_recordings, .for_tenants = true },
	{ "GET", "/v1/recordings/{file}", fetch_recording, .for_tenants = true,
	  .names_file = true },
	{ "DELETE", "/v1/recordings/{file}", delete_recording, .for_tenants = true,
	  .names_file = true },
	{ "GET", "/v1/sounds", list_sounds, .for_tenants = true },
	{ "GET", "/v1/sounds/{name}", fetch_sound, .for_tenants = true, .names_file = true },
	{ "PUT", "/v1/sounds/{name}", put_sound, .for_tenants = true, .body = BODY_SOUND,
	  .names_file = true },
	{ "DELETE", "/v1/sounds/{name}", delete_sound, .for_tenants = true, .names_file = true },
	{ "GET", "/v1/factories", list_conferences, .kind = KIND_FACTORY, .for_tenants = true },
	{ "POST", "/v1/factories", create_conference, EFFECT_PROVISIONS, KIND_FACTORY,
	  .for_tenants = true },
	{ "GET", "/v1/factories/{id}", read_conference, .kind = KIND_FACTORY, .for_tenants = true },
	{ "PATCH", "/v1/factories/{id}", change_conference, EFFECT_PROVISIONS, KIND_FACTORY,
	  .for_tenants = true },
	{ "DELETE", "/v1/factories/{id}", delete_conference, EFFECT_PROVISIONS, KIND_FACTORY,
	  .for_tenants = true },
	{ "GET", "/v1/centrex/groups", list_groups },
	{ "GET", "/v1/centrex/groups/{id}", read_group },
	{ "PUT", "/v1/centrex/groups/{id}", put_group, EFFECT_PROVISIONS, .body = BODY_LARGE_JSON },
	{ "PATCH", "/v1/centrex/groups/{id}", change_group, EFFECT_PROVISIONS,
	  .body = BODY_LARGE_JSON },
	{ "DELETE", "/v1/centrex/groups/{id}", delete_group, EFFECT_PROVISIONS },
	{ "GET", "/v1/centrex/groups/{id}/members", list_members },
	{ "PUT", "/v1/centrex/groups/{id}/members", replace_members, EFFECT_PROVISIONS,
	  .body = BODY_LARGE_TEXT },
	{ "POST", "/v1/centrex/groups/{id}/members", merge_members, EFFECT_PROVISIONS,
	  .body = BODY_LARGE_TEXT },
	{ "GET", "/v1/centrex/groups/{id}/members/{extension}", read_member },
	{ "PUT", "/v1/centrex/groups/{id}/members/{extension}", put_member, EFFECT_PROVISIONS },
	{ "PATCH", "/v1/centrex/groups/{id}/members/{extension}", change_member,
	  EFFECT_PROVISIONS },
	{ "DELETE", "/v1/centrex/groups/{id}/members/{extension}", delete_member,
	  EFFECT_PROVISIONS },
	{ "GET", "/v1/events", read_events, .for_tenants = true },
	{ "GET", "/v1/webhooks", list_webhooks },
	{ "POST", "/v1/webhooks", create_webhook, EFFECT_PROVISIONS },
	{ "GET", "/v1/webhooks/{id}", read_webhook },
	{ "PATCH", "/v1/webhooks/{id}", change_webhook, EFFECT_PROVISIONS },
	{ "DELETE", "/v1/webhooks/{id}", delete_webhook, EFFECT_PROVISIONS },
	{ "GET", "/v1/webhooks/{id}/status", read_webhook_status, .merge = merge_webhook_status },
	{ "GET", "/v1/records", list_records, .for_tenants = true },
	{ "GET", "/v1/trace", read_trace },
	{ "PUT", "/v1/trace", start_trace },
	{ "DELETE", "/v1/trace", delete_trace },
	{ "GET", "/v1/mrfps", list_mrfps, .merge = merge_mrfp },
	{ "GET", "/v1/nodes", list_nodes },
	{ "GET", "/v1/access", read_access, .for_tenants = true },
	{ "GET", "/v1/tokens", list_tokens },
	{ "POST", "/v1/tokens", create_token, EFFECT_PROVISIONS },
	{ "GET", "/v1/tokens/{id}", read_token },
	{ "DELETE", "/v1/tokens/{id}", delete_token, EFFECT_PROVISIONS },
	{ "GET", "/metrics", read_metrics },
	{ "GET", "/openapi.json", read_openapi, .for_tenants = true },
	{ "GET", "/healthz", read_health, .public = true },
	{ "GET", "/readyz", read_readiness, .public = true },
	{ "GET", "/", read_console, .public = true },
	{ "GET", "/console/{file}", read_console_file, .public = true },
};

static bool read_argument(const char *segment, size_t length, char argument[ROUTE_ARGUMENT_SIZE])
{
	if (!length || length >= ROUTE_ARGUMENT_SIZE)
		return false;
	text_copy(argument, length + 1, segment);
	return text_unescape(argument);
}

static bool match_path(const struct route *route, const char *path, struct api_call *call)
{
	const char *pattern = route->path;

	for (int taken = 0; *pattern;) {
		if (*pattern == '{') {
			size_t length = strcspn(path, route->names_file ? "" : "/");
			if (!read_argument(path, length, call->arguments[taken++]))
				return false;
			path += length;
			pattern += strcspn(pattern, "/");
		} else if (*pattern++ != *path++) {
			return false;
		}
	}
	return !*path || strcmp(path, "/") == 0;
}

const struct route *route_find(struct api_call *call)
{
	const char *method = call->request->method;

	if (strcmp(method, "HEAD") == 0)
		method = "GET";
	for (size_t i = 0; i < COUNT_OF(routes); i++) {
		if (strcmp(routes[i].method, method) == 0 &&
		    match_path(&routes[i], call->request->path, call)) {
			call->kind = routes[i].kind;
			return &routes[i];
		}
	}
	return NULL;
}

bool route_is_centrex(const struct route *route)
{
	return text_after(route->path, "/v1/centrex/");
}

bool route_is_for_main_token(const struct route *route)
{
	return text_after(route->path, "/v1/tokens") || text_after(route->path, "/v1/webhooks");
}

void respond_unrouted(struct api_call *call)
{
	struct buffer allow = { 0 };

	for (size_t i = 0; i < COUNT_OF(routes); i++)
		if (match_path(&routes[i], call->request->path, call))
			buffer_printf(&allow, "%s%s", allow.length ? ", " : "", routes[i].method);
	if (allow.length) {
		http_respond_problem(call->request, 405, NULL,
				     "this resource does not take that method");
		http_add_header(call->request, "Allow", allow.data);
	} else {
		http_respond_problem(call->request, 404, NULL,
				     "there is no such route; see /openapi.json");
	}
	buffer_free(&allow);
}

bool read_parameter(const struct api_call *call, const char *name, char value[ROUTE_ARGUMENT_SIZE])
{
	const char *given = http_parameter(call->request, name);

	if (!text_copy(value, ROUTE_ARGUMENT_SIZE, given ? given : "") || !text_unescape(value))
		return false;
	/* No value has a blank, so one here was a '+' that the client did not escape. */
	for (char *blank; (blank = strchr(value, ' '));)
		*blank = '+';
	return true;
}

bool read_conference_parameter(const struct api_call *call, char id[CONFERENCE_ID_SIZE])
{
	char text[ROUTE_ARGUMENT_SIZE];

	if (read_parameter(call, "conference", text) && text_copy(id, CONFERENCE_ID_SIZE, text))
		return true;
	http_respond_problem(call->request, 400, "conference", "conference must be an id");
	return false;
}

bool read_paging(const struct api_call *call, char cursor[ROUTE_ARGUMENT_SIZE], size_t *limit)
{
	const char *limit_text = http_parameter(call->request, "limit");
	uint64_t number = PAGE_SIZE_DEFAULT;

	if (limit_text && (!text_to_number(limit_text, PAGE_SIZE_MAX, &number) || !number)) {
		http_respond_problem(call->request, 400, "limit", "limit must be from 1 to 1000");
		return false;
	}
	if (!read_parameter(call, "cursor", cursor)) {
		http_respond_problem(call->request, 400, "cursor", "cursor must be a page's next");
		return false;
	}
	*limit = (size_t)number;
	return true;
}

bool find_page(const struct api_call *call, const struct map *items, const struct map_node **first,
	       size_t *limit)
{
	char cursor[ROUTE_ARGUMENT_SIZE];

	if (!read_paging(call, cursor, limit))
		return false;
	*first = map_node_after(items, cursor[0] ? cursor : NULL);
	return true;
}

void respond_page(const struct api_call *call, const struct map *items, item_encoder *encode)
{
	const struct map_node *node;
	const char *last = NULL;
	size_t limit;

	if (!find_page(call, items, &node, &limit))
		return;

	json_t *page = json_array();
	for (; node && json_array_size(page) < limit; node = map_node_after(items, last)) {
		json_array_append_new(page, encode(call->subjects, node->value));
		last = node->key;
	}
	http_respond_json(call->request, 200,
			  json_pack("{so ss?}", "items", page, "next", node ? last : NULL));
}

void respond_refusal(struct http_request *request, const struct problem *problem)
{
	static const unsigned statuses[PROBLEM_KINDS] = {
		[PROBLEM_INVALID] = 422,     [PROBLEM_EXISTS] = 409,   [PROBLEM_MISSING] = 404,
		[PROBLEM_FORBIDDEN] = 403,   [PROBLEM_FULL] = 409,     [PROBLEM_TOO_EARLY] = 409,
		[PROBLEM_OVER] = 409,	     [PROBLEM_TOO_FAST] = 429, [PROBLEM_NO_CONSENT] = 403,
		[PROBLEM_UNAVAILABLE] = 503, [PROBLEM_CHANGED] = 412,
	};

	http_respond_problem(request, statuses[problem->kind],
			     problem->field[0] ? problem->field : NULL, problem->detail.text);
}

void respond_unstored(struct http_request *request)
{
	json_t *problem =
		json_pack("{ss si ss sb}", "title", "Service Unavailable", "status", 503, "detail",
			  "this is in effect, but the store has failed: until it is back, a "
			  "restart would undo it",
			  "in_effect", true);

	http_respond(request, 503, "application/problem+json", json_finish(problem));
}

struct conference *conference_in_path(const struct api_call *call)
{
	struct conference *conference =
		map_find(tenant_share(call->subjects->directory, call->tenant, call->kind),
			 call->arguments[0]);

	if (!conference)
		http_respond_problem(call->request, 404, NULL, "there is nothing with this id");
	return conference;
}
