#include "conference/media_control.h"

#include <stdio.h>
#include <string.h>

#include "base/config/folder.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"
#include "conference/directory.h"

enum {
	REPEAT_MAX = 1000
};

struct play_request {
	char *file, *participant;
	unsigned repeat;
};

struct record_request {
	char *file;
	bool silent;
};

static const struct field play_table[] = {
	{ "file", &field_text, offsetof(struct play_request, file), .most = MEDIA_NAME_MAX },
	{ "participant", &field_text, offsetof(struct play_request, participant), .most = 64 },
	{ "repeat", &field_number, offsetof(struct play_request, repeat), 1, REPEAT_MAX, 1 },
};

static const struct field record_table[] = {
	{ "file", &field_text, offsetof(struct record_request, file), .most = MEDIA_NAME_MAX },
	{ "silent", &field_switch, offsetof(struct record_request, silent) },
	/* The rest of the resource, so that what a client has read can be sent back. */
	{ .name = "state" },
	{ .name = "started_at" },
};

static const struct fields play_fields = { play_table, COUNT_OF(play_table) };
static const struct fields record_fields = { record_table, COUNT_OF(record_table) };

void media_reply_send(struct media_reply *reply, const struct problem *problem)
{
	struct media_reply owed = *reply;

	reply->done = NULL;
	if (owed.done)
		owed.done(owed.arg, problem);
}

bool media_name_resolve(const char *tenant, char **name, const char *field, struct problem *problem)
{
	if (!*name)
		return refuse(problem, PROBLEM_INVALID, field, "is needed");
	text_replace(name, folder_name_for_tenant(tenant, *name));
	if (strlen(*name) > MEDIA_NAME_MAX)
		return refuse(problem, PROBLEM_INVALID, field, "must have at most %zu bytes",
			      MEDIA_NAME_MAX -
				      (tenant && tenant[0] ? folder_tenant_length(*name) : 0));
	return folder_name_is_valid(*name, MEDIA_NAME_MAX + 1) ||
	       refuse(problem, PROBLEM_INVALID, field, FILE_NAME_RULE);
}

static bool check_audience(const struct conference *conference, const char *id,
			   struct participant **participant, struct problem *problem)
{
	*participant = id ? map_find(&conference->participants, id) : NULL;
	if (id && !*participant)
		return refuse(problem, PROBLEM_INVALID, "participant", "is not in this conference");
	if (*participant && !(*participant)->joined_at)
		return refuse(problem, PROBLEM_TOO_EARLY, "participant", "has not joined yet");
	return conference->joined ||
	       refuse(problem, PROBLEM_TOO_EARLY, NULL, "nobody is there to hear it");
}

void conference_play(struct conference *conference, json_t *fields, struct media_reply reply)
{
	struct media_control *control = conference->directory->media_control;
	struct participant *participant = NULL;
	struct play_request request = { 0 };
	struct problem problem;

	if (fields_decode(&play_fields, fields, &request, &problem) &&
	    media_name_resolve(conference->policy.tenant, &request.file, "file", &problem) &&
	    check_audience(conference, request.participant, &participant, &problem)) {
		struct plenum_signal signal = { PLENUM_PLAY, .plays = request.repeat };
		text_copy(signal.file, sizeof(signal.file), request.file);
		control->play(control, conference, participant, &signal, reply);
	} else {
		media_reply_send(&reply, &problem);
	}
	fields_clear(&play_fields, &request);
}

void conference_stop_playing(struct conference *conference, struct media_reply reply)
{
	struct media_control *control = conference->directory->media_control;

	control->play(control, conference, NULL, &(struct plenum_signal){ PLENUM_NO_SIGNAL },
		      reply);
}

static void name_file(char file[PLENUM_FILE_NAME_SIZE], const struct conference *conference,
		      const char *given)
{
	char when[sizeof("20000101T000000Z")], token[5];
	time_t now = time(NULL);
	struct tm utc;

	if (given) {
		snprintf(file, PLENUM_FILE_NAME_SIZE, "%s%s", given,
			 text_is(strrchr(given, '.'), ".wav") ? "" : ".wav");
		return;
	}
	strftime(when, sizeof(when), "%Y%m%dT%H%M%SZ", gmtime_r(&now, &utc));

	char *start = folder_name_for_tenant(conference->policy.tenant, conference->id);
	snprintf(file, PLENUM_FILE_NAME_SIZE, "%s-%s-%s.wav", start, when,
		 random_token(token, sizeof(token)));
	free(start);
}

static void start_recording(struct conference *conference, const struct record_request *request,
			    struct media_reply reply)
{
	struct recording wanted = { .part = 1, .announce = !request->silent },
			 *current = conference->recording;
	struct media_control *control = conference->directory->media_control;
	struct problem problem;

	name_file(wanted.file, conference, request->file);
	memcpy(wanted.first_file, wanted.file, sizeof(wanted.file));
	if (current && current->state != RECORDING_FAILED) {
		refuse(&problem, PROBLEM_EXISTS, "file", "differs from the one being recorded, %s",
		       current->file);
		media_reply_send(&reply, request->file && strcmp(wanted.file, current->file) != 0
						 ? &problem
						 : NULL);
		return;
	}
	recording_set(conference, &wanted);
	control->record(control, conference, reply);
}

void conference_record(struct conference *conference, json_t *fields, struct media_reply reply)
{
	struct record_request request = { 0 };
	struct problem problem;

	if (fields_decode(&record_fields, fields, &request, &problem) &&
	    (!request.file ||
	     media_name_resolve(conference->policy.tenant, &request.file, "file", &problem)))
		start_recording(conference, &request, reply);
	else
		media_reply_send(&reply, &problem);
	fields_clear(&record_fields, &request);
}

void conference_stop_recording(struct conference *conference, struct media_reply reply)
{
	struct media_control *control = conference->directory->media_control;

	recording_forget(conference);
	control->record(control, conference, reply);
}
