/* A conference's participants: reading, calling, controlling and removing them. */
#include <string.h>

#include "admin/routes/deferred.h"
#include "base/util/memory.h"
#include "conference/invitation.h"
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

static bool invite(const struct api_call *call, struct conference *conference, char **uri,
		   struct participant **participant, struct problem *problem)
{
	static const struct field table[] = { { "uri", &field_text, .most = URI_SIZE - 1 } };
	const char *unready_reason = call->subjects->unready_reason(call->subjects->arg);
	struct target target;
	struct error error;

	if (!fields_decode(&(struct fields){ table, COUNT_OF(table) }, call->body, uri, problem))
		return false;
	if (!*uri)
		return refuse(problem, PROBLEM_INVALID, "uri", "is needed");
	if (!target_parse(&target, *uri, &error) || strchr(*uri, '?') ||
	    strcmp(target.method, "INVITE") != 0)
		return refuse(problem, PROBLEM_INVALID, "uri",
			      "must be a sip: or tel: URI without a method or headers");
	if (unready_reason)
		return refuse(problem, PROBLEM_UNAVAILABLE, NULL, "%s", unready_reason);
	return invitations_authorise(conference, NULL, (const char *const *)uri, 1, problem) &&
	       invitation_issue(conference, *uri, NULL, participant, problem);
}

void invite_participant(const struct api_call *call)
{
	struct conference *conference = conference_in_path(call);
	struct participant *participant = NULL;
	struct problem problem;
	char *uri = NULL;

	if (!conference)
		return;
	if (!invite(call, conference, &uri, &participant, &problem)) {
		respond_refusal(call->request, &problem);
	} else if (participant) {
		char *location = mem_printf("/v1/conferences/%s/participants/%s", conference->id,
					    participant->id);
		http_respond_json(call->request, 202,
				  encode_participant(call->subjects, participant));
		http_add_header(call->request, "Location", location);
		free(location);
	} else {
		http_respond_json(
			call->request, 202,
			json_pack("{ss ss}", "uri", uri, "consent", consent_name(CONSENT_PENDING)));
	}
	free(uri);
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

void change_participant(const struct api_call *call)
{
	struct participant *participant = participant_in_path(call);
	struct controls controls = { 0 };
	struct problem problem;

	if (!participant)
		return;

	json_t *merged = fields_merge(&control_fields, &participant->controls, call->body);
	if (fields_decode(&control_fields, merged, &controls, &problem)) {
		participant_set_controls(participant, &controls);
		http_respond_json(call->request, 200,
				  encode_participant(call->subjects, participant));
	} else {
		respond_refusal(call->request, &problem);
	}
	json_decref(merged);
}

void remove_participant(const struct api_call *call)
{
	struct participant *participant = participant_in_path(call);

	if (!participant)
		return;
	participant_remove(participant, BOOTED, "removed by the operator");
	http_respond(call->request, 204, NULL, NULL);
}
