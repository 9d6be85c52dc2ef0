/* A conference's participants: reading, calling, controlling, moving and removing them. */
#include <string.h>

#include "admin/routes/deferred.h"
#include "admin/routes/destination.h"
#include "base/util/memory.h"
#include "conference/invitation.h"
#include "conference/meeting.h"
#include "sip/message/target.h"

/* A slow MRFP delays a reading only this long; the figures are then the last ones known. */
enum {
	MEASURING_MS = 500
};

static json_t *encode_video(const struct line *line)
{
	if (!line->video_codec[0])
		return json_null();
	return json_pack("{ss sb sb}", "codec", line->video_codec, "sends", line->sends_video,
			 "receives", line->receives_video);
}

/* Audio matters more than video, and either more than AGC. */
static json_t *encode_warning(const struct participant *participant)
{
	enum line_medium medium =
		participant->unsignalled[LINE_AUDIO].source.any.sa_family ? LINE_AUDIO : LINE_VIDEO;
	char *warning = unsignalled_warning(participant, medium);
	json_t *fields =
		json_pack("{so ss?}", "unsignalled_source",
			  json_address(&participant->unsignalled[medium].source), "media_warning",
			  !warning && participant->lacks_agc ? AGC_WARNING : warning);

	free(warning);
	return fields;
}

/* The operator sees who a withheld caller is; `anonymous` says that the others must not. */
json_t *encode_participant(const struct admin_subjects *subjects, const void *item)
{
	static const char *const floor_states[] = {
		[FLOOR_REQUESTED] = "requested", [FLOOR_GRANTED] = "granted"
	};
	const struct participant *participant = item;
	const struct identity *identity = &participant->identity;
	const char *codec = participant->line.codec;
	json_t *resource =
		json_pack("{ss ss ss? ss sb sb so ss?}", "id", participant->id, "uri",
			  identity->uris[0], "display_name", identity->display_name, "status",
			  participant_status_name(participant_status(participant)), "dialed_out",
			  participant->dialed_out, "anonymous", identity->withheld, "joined_at",
			  json_time(participant->joined_at), "codec", codec[0] ? codec : NULL);

	fields_encode(&control_fields, &participant->controls, resource);
	json_object_update_new(
		resource,
		json_pack("{so ss? sb sb so}", "video", encode_video(&participant->line), "floor",
			  floor_states[participant->floor], "encrypted",
			  participant->line.encrypted, "talking", participant->talking, "quality",
			  json_quality(participant->measured_ms ? &participant->quality : NULL)));
	json_object_update_new(resource, encode_warning(participant));
	return resource;
}

static void respond_list(const struct api_call *call)
{
	const struct conference *conference = conference_in_path(call);

	if (conference)
		respond_page(call, &conference->participants, encode_participant);
}

void list_participants(const struct api_call *call)
{
	const struct conference *conference = conference_in_path(call);
	const struct map_node *first;
	size_t limit;

	if (!conference || !find_page(call, &conference->participants, &first, &limit))
		return;
	if (first)
		conference->directory->media_control->measure(
			first->value, limit, defer(call, respond_list, MEASURING_MS));
	else
		respond_list(call);
}

/* The body of a dial-out. */
struct order {
	char *uri, *from;
	struct controls controls;
};

static const struct field order_table[] = {
	{ "uri", &field_text, offsetof(struct order, uri), .most = URI_SIZE - 1 },
	{ "from", &field_text, offsetof(struct order, from), .most = URI_SIZE - 1 },
	{ "role", &field_choice, offsetof(struct order, controls.role), .words = role_names },
	{ "muted", &field_switch, offsetof(struct order, controls.muted) },
};

static const struct fields order_fields = { order_table, COUNT_OF(order_table) };

static bool is_given(const json_t *body, const char *field)
{
	return json_object_get(body, field) && !json_is_null(json_object_get(body, field));
}

static struct entry_terms terms_of(const json_t *body, const struct controls *controls)
{
	return (struct entry_terms){ is_given(body, "role"), is_given(body, "muted"),
				     controls->role, controls->muted };
}

static bool choose_caller(const struct api_call *call, const struct conference *conference,
			  const char *from, char number[NUMBER_SIZE], struct problem *problem)
{
	if (!number_to_global(&conference->directory->options->numbering,
			      number_without_scheme(from), number))
		return refuse(problem, PROBLEM_INVALID, "from",
			      "must be a telephone number, such as +15550100");
	return invitation_may_show(conference->directory, call->tenant[0] ? call->tenant : NULL,
				   number) ||
	       refuse(problem, PROBLEM_FORBIDDEN, "from",
		      "is not among this tenant's numbers in dial_out.tenant_numbers");
}

static bool check_callee(const char *uri, struct problem *problem)
{
	struct target target;
	struct error error;

	if (!uri)
		return refuse(problem, PROBLEM_INVALID, "uri", "is needed");
	if (!target_parse(&target, uri, &error) || strchr(uri, '?') ||
	    strcmp(target.method, "INVITE") != 0)
		return refuse(problem, PROBLEM_INVALID, "uri",
			      "must be a sip: or tel: URI without a method or headers");
	return true;
}

static bool invite(const struct api_call *call, struct conference *conference, struct order *order,
		   struct participant **participant, struct problem *problem)
{
	const char *unready_reason = call->subjects->unready_reason(call->subjects->arg);

	if (!fields_decode(&order_fields, call->body, order, problem) ||
	    !check_callee(order->uri, problem))
		return false;

	struct entry_terms terms = terms_of(call->body, &order->controls);

	if (order->from && !choose_caller(call, conference, order->from, terms.from, problem))
		return false;
	if (unready_reason)
		return refuse(problem, PROBLEM_UNAVAILABLE, NULL, "%s", unready_reason);
	return invitations_authorise(conference, NULL, (const char *const *)&order->uri, 1,
				     problem) &&
	       invitation_issue(conference, order->uri, &terms, NULL, participant, problem);
}

void invite_participant(const struct api_call *call)
{
	struct conference *conference = conference_in_path(call);
	struct participant *participant = NULL;
	struct problem problem;
	struct order order = { 0 };

	if (!conference)
		return;
	if (!invite(call, conference, &order, &participant, &problem)) {
		respond_refusal(call->request, &problem);
	} else if (participant) {
		char *location = mem_printf("/v1/conferences/%s/participants/%s", conference->id,
					    participant->id);
		http_respond_json(call->request, 202,
				  encode_participant(call->subjects, participant));
		http_add_header(call->request, "Location", location);
		free(location);
	} else {
		http_respond_json(call->request, 202,
				  json_pack("{ss ss}", "uri", order.uri, "consent",
					    consent_name(CONSENT_PENDING)));
	}
	fields_clear(&order_fields, &order);
}

static struct participant *participant_in_path(const struct api_call *call)
{
	const struct conference *conference = conference_in_path(call);

	if (!conference)
		return NULL;

	struct participant *participant = map_find(&conference->participants, call->arguments[1]);
	if (!participant)
		http_respond_problem(call->request, 404, NULL, "there is no such participant");
	return participant;
}

static void respond_participant(const struct api_call *call)
{
	const struct participant *participant = participant_in_path(call);

	if (participant)
		http_respond_json(call->request, 200,
				  encode_participant(call->subjects, participant));
}

void read_participant(const struct api_call *call)
{
	struct participant *participant = participant_in_path(call);

	if (participant)
		participant->conference->directory->media_control->measure(
			participant, 1, defer(call, respond_participant, MEASURING_MS));
}

/* Reads what a body, less its `conference`, makes of a participant's controls. */
static bool read_controls(const struct participant *participant, json_t *body,
			  struct controls *controls, struct problem *problem)
{
	json_t *merged = fields_merge(&control_fields, &participant->controls, body);

	json_object_del(merged, "conference");

	bool ok = fields_decode(&control_fields, merged, controls, problem);

	json_decref(merged);
	return ok;
}

/* Changes nothing unless it can change everything. `destination` may be NULL. */
static bool change(struct participant *participant, json_t *body, struct conference *destination,
		   struct problem *problem)
{
	struct controls controls = { 0 };

	if (!read_controls(participant, body, &controls, problem))
		return false;
	if (destination && destination != participant->conference) {
		const struct entry_terms terms = terms_of(body, &controls);

		if (!meeting_move(participant, destination, &terms, problem))
			return false;
		/* What the body leaves out is as the move has made it. */
		controls = (struct controls){ 0 };
		read_controls(participant, body, &controls, problem);
	}
	participant_set_controls(participant, &controls);
	return true;
}

static void change_and_respond(const struct api_call *call, struct conference *destination)
{
	struct participant *participant = participant_in_path(call);
	struct problem problem;

	if (!participant)
		return;
	if (change(participant, call->body, destination, &problem))
		http_respond_json(call->request, 200,
				  encode_participant(call->subjects, participant));
	else
		respond_refusal(call->request, &problem);
}

void change_participant(const struct api_call *call)
{
	if (!is_given(call->body, "conference"))
		change_and_respond(call, NULL);
	else if (participant_in_path(call))
		claim_destination(call, change_and_respond);
}

void change_participants(const struct api_call *call)
{
	static const struct field table[] = { { "muted", &field_switch } };
	struct conference *conference = conference_in_path(call);
	struct problem problem;
	bool muted = false;

	if (!conference)
		return;
	if (!fields_decode(&(struct fields){ table, COUNT_OF(table) }, call->body, &muted,
			   &problem)) {
		respond_refusal(call->request, &problem);
	} else if (!is_given(call->body, "muted")) {
		http_respond_problem(call->request, 422, "muted", "muted is needed");
	} else {
		meeting_mute_all(conference, muted);
		http_respond_json(call->request, 200, json_pack("{sb}", "muted", muted));
	}
}

void remove_participants(const struct api_call *call)
{
	struct conference *conference = conference_in_path(call);

	if (!conference)
		return;
	conference_remove_all(conference, "the operator has ended the meeting");
	http_respond(call->request, 204, NULL, NULL);
}

void remove_participant(const struct api_call *call)
{
	struct participant *participant = participant_in_path(call);

	if (!participant)
		return;
	participant_remove(participant, BOOTED, "removed by the operator");
	http_respond(call->request, 204, NULL, NULL);
}
