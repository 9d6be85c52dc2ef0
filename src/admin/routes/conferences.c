/* Conferences and factories. They differ only in their kind, so one set of handlers serves both. */
#include "admin/routes/route.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/tenants.h"

static json_t *encode(const struct admin_subjects *subjects, const void *item)
{
	const struct conference *conference = item;
	json_t *resource = json_pack("{ss so}", "id", conference->id, "uri",
				     json_sprintf("sip:%s@%s", conference->id, subjects->domain));

	policy_show(&conference->policy, resource);
	if (conference->kind != KIND_FACTORY) {
		json_object_set_new(resource, "ad_hoc",
				    json_boolean(conference->kind == KIND_AD_HOC));
		json_object_set_new(resource, "participant_count",
				    json_integer((json_int_t)conference->participants.count));
		json_object_set_new(resource, "recording", encode_recording(conference->recording));
	}
	json_object_set_new(resource, "created_at", json_time(conference->created_at));
	return resource;
}

/* Returning NULL leaves it out of the page. */
static json_t *encode_if_listed(const struct admin_subjects *subjects, const void *item)
{
	return conference_is_lobby(item) ? NULL : encode(subjects, item);
}

static json_t *encode_if_active(const struct admin_subjects *subjects, const void *item)
{
	const struct conference *conference = item;

	return conference->participants.count ? encode_if_listed(subjects, conference) : NULL;
}

void list_conferences(const struct api_call *call)
{
	const char *active =
		call->kind == KIND_FACTORY ? NULL : http_parameter(call->request, "active");

	if (active && !text_is(active, "true") && !text_is(active, "false")) {
		http_respond_problem(call->request, 400, "active", "active must be true or false");
		return;
	}
	respond_page(call, tenant_share(call->subjects->directory, call->tenant, call->kind),
		     text_is(active, "true") ? encode_if_active : encode_if_listed);
}

void read_conference(const struct api_call *call)
{
	const struct conference *conference = conference_in_path(call);

	if (conference)
		http_respond_json(call->request, 200, encode(call->subjects, conference));
}

static void on_changed(void *arg, struct conference *conference, const struct problem *problem)
{
	struct http_request *request = arg;

	if (problem && conference)
		respond_unstored(request);
	else if (problem)
		respond_refusal(request, problem);
	else if (conference)
		http_respond_json(request, 200, encode(request->context, conference));
	else
		http_respond(request, 204, NULL, NULL);
}

static void on_created(void *arg, struct conference *conference, const struct problem *problem)
{
	struct http_request *request = arg;

	if (problem) {
		respond_refusal(request, problem);
		return;
	}

	char *location = mem_printf("/v1/%s/%s",
				    conference->kind == KIND_FACTORY ? "factories" : "conferences",
				    conference->id);
	http_respond_json(request, 201, encode(request->context, conference));
	http_add_header(request, "Location", location);
	free(location);
}

static void order(const struct api_call *call, enum provision_action type, provision_done_fn *done)
{
	provision_submit(
		call->subjects->provision,
		&(struct provision_request){ type, call->kind, call->arguments[0], call->body,
					     .tenant = call->tenant,
					     .if_match = http_header(call->request, "If-Match") },
		done, call->request);
}

void create_conference(const struct api_call *call)
{
	order(call, PROVISION_CREATE, on_created);
}

void change_conference(const struct api_call *call)
{
	order(call, PROVISION_CHANGE, on_changed);
}

void delete_conference(const struct api_call *call)
{
	order(call, PROVISION_DELETE, on_changed);
}
