#include "admin/routes/preconditions.h"

#include <string.h>

#include "admin/webhooks/webhooks.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/groups/group_provision.h"

static const struct etag none;

static const struct conference *conference_of(const struct api_call *call)
{
	return directory_find(call->subjects->directory, call->arguments[0]);
}

static struct etag tag_conference(const struct api_call *call)
{
	const struct conference *conference = conference_of(call);

	return conference ? policy_etag(&conference->policy, conference->created_at) : none;
}

static struct etag tag_created(const struct api_call *call)
{
	json_t *resource = json_loads(call->request->text, 0, NULL);
	struct api_call named = *call;

	json_copy_text(named.arguments[0], ROUTE_ARGUMENT_SIZE, resource, "id");
	json_decref(resource);
	return tag_conference(&named);
}

/* Only what a write can change: the rest changes with every packet. */
static struct etag tag_participant(const struct api_call *call)
{
	const struct conference *conference = conference_of(call);
	const struct participant *participant =
		conference ? map_find(&conference->participants, call->arguments[1]) : NULL;

	if (!participant)
		return none;

	json_t *state = json_pack("{ss}", "id", participant->id);
	fields_encode(&control_fields, &participant->controls, state);
	return etag_of(state);
}

static struct etag tag_floor(const struct api_call *call)
{
	const struct conference *conference = conference_of(call);

	if (!conference)
		return none;

	const struct participant *holder = conference->floor.holder;
	json_t *state = json_pack("[s?]", holder ? holder->id : NULL);

	for (const struct participant *p = floor_first(conference); p; p = floor_next(p))
		json_array_append_new(state, json_string(p->id));
	return etag_of(state);
}

static struct etag tag_recording(const struct api_call *call)
{
	const struct conference *conference = conference_of(call);

	return conference && conference->recording
		       ? etag_of(encode_recording(conference->recording))
		       : none;
}

static struct etag tag_group(const struct api_call *call)
{
	return groups_etag(call->subjects->groups, call->arguments[0], NULL);
}

static struct etag tag_member(const struct api_call *call)
{
	return groups_etag(call->subjects->groups, call->arguments[0], call->arguments[1]);
}

static struct etag tag_webhook(const struct api_call *call)
{
	return webhook_etag(map_find(webhooks_by_id(), call->arguments[0]));
}

static const struct resource {
	const char *path;
	struct etag (*tag)(const struct api_call *call); /* NULL if its handlers add the ETag */
	bool checks_later; /* its handlers see to If-Match; else it is part of a conference */
} resources[] = {
	{ "/v1/conferences/{id}", tag_conference, true },
	{ "/v1/conferences/{id}/participants/{pid}", tag_participant },
	{ "/v1/conferences/{id}/floor", tag_floor },
	{ "/v1/conferences/{id}/recording", tag_recording },
	{ "/v1/factories/{id}", tag_conference, true },
	{ "/v1/centrex/groups/{id}", tag_group, true },
	{ "/v1/centrex/groups/{id}/members", tag_group, true },
	{ "/v1/centrex/groups/{id}/members/{extension}", tag_member, true },
	{ "/v1/webhooks/{id}", tag_webhook, true },
	{ "/v1/recordings/{file}", NULL, true },
	{ "/v1/sounds/{name}", NULL, true },
};

static const struct resource *resource_of(const struct route *route)
{
	for (size_t i = 0; i < COUNT_OF(resources); i++)
		if (strcmp(resources[i].path, route->path) == 0)
			return &resources[i];
	return NULL;
}

bool route_has_etag(const struct route *route)
{
	const struct resource *resource = resource_of(route);

	return resource && resource->tag;
}

bool preconditions_check(const struct route *route, const struct api_call *call)
{
	const char *if_match = http_header(call->request, "If-Match");
	const struct resource *resource = resource_of(route);
	struct problem problem;

	if (!if_match || text_is(route->method, "GET") ||
	    (resource ? resource->checks_later : text_is(if_match, "*")))
		return true;
	/* First, or a 412 would tell a tenant of another's conference. */
	if (resource && !conference_in_path(call))
		return false;
	if (etag_check(if_match, resource ? resource->tag(call) : none, &problem))
		return true;
	respond_refusal(call->request, &problem);
	return false;
}

void preconditions_add_etag(const struct route *route, const struct api_call *call)
{
	const struct resource *resource = resource_of(route);
	unsigned status = call->request->status;
	struct etag etag = none;

	if (status == 201 && route->handle == create_conference)
		etag = tag_created(call);
	else if (resource && resource->tag && (status == 200 || status == 201))
		etag = resource->tag(call);
	if (etag.text[0])
		http_add_header(call->request, "ETag", etag.text);
}
