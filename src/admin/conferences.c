#include "admin/route.h"
#include "base/memory.h"

static json_t *encode(const struct admin_subjects *subjects, const void *item)
{
	const struct conference *conference = item;
	json_t *resource = json_pack("{ss so}", "id", conference->id, "uri",
				     json_sprintf("sip:%s@%s", conference->id, subjects->domain));

	fields_encode(&policy_fields, &conference->policy, resource);
	json_object_set_new(resource, "participant_count",
			    json_integer((json_int_t)conference->participants.count));
	json_object_set_new(resource, "created_at", json_time(conference->created_at));
	return resource;
}

static const void *after(const void *directory, const char *id, const char **next_id)
{
	const struct conference *conference = directory_after(directory, id);

	*next_id = conference ? conference->id : NULL;
	return conference;
}

void list_conferences(const struct api_call *call)
{
	respond_page(call, &(struct listing){ call->subjects->directory, after, encode });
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

	if (problem)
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

	char *location = mem_printf("/v1/conferences/%s", conference->id);
	http_respond_json(request, 201, encode(request->context, conference));
	http_add_header(request, "Location", location);
	free(location);
}

void create_conference(const struct api_call *call)
{
	provision_order(call->subjects->provision, ORDER_CREATE, NULL, call->body, on_created,
			call->request);
}

void change_conference(const struct api_call *call)
{
	provision_order(call->subjects->provision, ORDER_CHANGE, call->arguments[0], call->body,
			on_changed, call->request);
}

void delete_conference(const struct api_call *call)
{
	provision_order(call->subjects->provision, ORDER_DELETE, call->arguments[0], NULL,
			on_changed, call->request);
}
