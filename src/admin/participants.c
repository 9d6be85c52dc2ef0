#include "admin/route.h"

/* The operator sees who a withheld caller is; `anonymous` says that the others must not. */
static json_t *encode(const struct admin_subjects *subjects, const void *item)
{
	const struct participant *participant = item;
	const struct identity *identity = &participant->identity;
	const struct line *line = &participant->line;

	return json_pack("{ss ss ss? ss ss sb sb so ss?}", "id", participant->id, "uri",
			 identity->uris[0], "display_name", identity->display_name, "status",
			 participant_status_name(line->status), "role",
			 role_name(participant->role), "muted", false, "anonymous",
			 identity->withheld, "joined_at", json_time(participant->joined_at),
			 "codec", line->codec[0] ? line->codec : NULL);
}

static const void *after(const void *source, const char *id, const char **next_id)
{
	const struct conference *conference = source;
	const struct participant *participant = map_after(&conference->participants, id);

	*next_id = participant ? participant->id : NULL;
	return participant;
}

void list_participants(const struct api_call *call)
{
	const struct conference *conference = conference_in_path(call);

	if (conference)
		respond_page(call, &(struct listing){ conference, after, encode });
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

void read_participant(const struct api_call *call)
{
	const struct participant *participant = participant_in_path(call);

	if (participant)
		http_respond_json(call->request, 200, encode(call->subjects, participant));
}
