/* The driver's commands as the actions of H.248 transactions. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"
#include "h248/descriptor.h"
#include "h248/signal.h"
#include "h248/unsignalled.h"
#include "h248/video.h"
#include "mrfp/pool.h"

enum {
	AUDIO_STREAM_ID = 1,
	VIDEO_STREAM_ID = 2
};

enum h248_token request_verb(enum plenum_verb verb)
{
	static const enum h248_token verbs[] = {
		[PLENUM_ADD] = H248_ADD,	   [PLENUM_MODIFY] = H248_MODIFY,
		[PLENUM_SUBTRACT] = H248_SUBTRACT, [PLENUM_MOVE] = H248_MOVE,
		[PLENUM_AUDIT] = H248_AUDIT_VALUE, [PLENUM_SIGNAL] = H248_MODIFY,
	};

	return verbs[verb];
}

static bool is_unknown(const struct held *held)
{
	return held && held->adopted;
}

/* Local is repeated only when it changes, so that a vendor's MRFP has no cause to choose again. */
static void add_local(struct h248_node *stream, struct job *job, const struct held *held)
{
	struct plenum_descriptor local = job->command.audio.local;

	local.rtp = (union plenum_address){ .any.sa_family = local.rtp.any.sa_family };
	free(job->local);
	job->local = h248_sdp_text(H248_LOCAL, &job->command, &local);
	if (held && held->local && strcmp(held->local, job->local) == 0)
		return;
	if (held && held->rtp.any.sa_family == local.rtp.any.sa_family)
		local.rtp = held->rtp;
	h248_add_sdp(stream, H248_LOCAL, &job->command, &local);
}

static void add_properties_of_version_5(struct h248_node *control,
					const struct plenum_command *wanted,
					const struct held *held)
{
	if (wanted->latch)
		h248_add_word(control, "plenum/latch",
			      wanted->latch == PLENUM_LATCH_YES ? "yes" : "receive");
	if (!wanted->video.present && (is_unknown(held) || wanted->agc != (held && held->agc)))
		h248_add_word(control, "plenum/agc", wanted->agc ? "yes" : "no");
	if (wanted->restored)
		h248_add_word(control, "plenum/restored", "yes");
}

static void add_properties(struct h248_node *control, const struct job *job,
			   const struct held *held)
{
	static const struct plenum_video fresh;
	const struct plenum_command *wanted = &job->command;
	char gain[12];

	snprintf(gain, sizeof(gain), "%d", wanted->gain_db);
	if (wanted->video.present)
		h248_add_video(control, &wanted->video, held ? held->video : &fresh);
	else if (job->member->packages.plenum >= 2 &&
		 (is_unknown(held) || wanted->gain_db != (held ? held->gain_db : 0)))
		h248_add_word(control, "plenum/gain", gain);
	if (job->member->packages.plenum >= 5)
		add_properties_of_version_5(control, wanted, held);
}

static void add_media(struct h248_node *command, struct job *job, const struct held *held)
{
	const struct plenum_stream *audio = &job->command.audio;
	const struct packages *packages = &job->member->packages;
	struct h248_node *stream =
		h248_add_number(h248_add(command, H248_MEDIA, NULL), H248_STREAM,
				job->command.video.present ? VIDEO_STREAM_ID : AUDIO_STREAM_ID);
	struct h248_node *control = h248_add(stream, H248_LOCAL_CONTROL, NULL);
	/* Elsewhere a topology does not hold for later arrivals, so the deaf are sent nothing. */
	bool unsent = audio->deaf && !packages->plenum;

	h248_add_choice(control, H248_MODE,
			h248_mode_token(unsent ? audio->mode & PLENUM_RECEIVE_ONLY : audio->mode));
	h248_add(control, H248_RESERVED_VALUE, "ON");
	add_properties(control, job, held);
	add_local(stream, job, held);
	if (held || audio->remote.rtp.any.sa_family)
		h248_add_sdp(stream, H248_REMOTE, &job->command, &audio->remote);
}

struct watching request_watching(const struct job *job, const struct held *held)
{
	const struct plenum_command *command = &job->command;
	struct watching watching = held ? held->watching : (struct watching){ 0 };

	if (command->verb == PLENUM_SIGNAL) {
		watching.tone = false;
		watching.signal = command->signal.kind;
		watching.serial = command->signal.serial;
	} else {
		watching.events = command->events;
		watching.talk = command->report_talk;
		watching.refresh = command->video.present;
		watching.source = !command->auxiliary;
		watching.tone = command->tone;
		watching.signal &= !command->tone;
	}
	return watching;
}

static struct h248_node *add_event(struct h248_node *events, const char *name)
{
	struct h248_node *event = h248_add_word(events, name, NULL);

	h248_add(event, H248_KEEP_ACTIVE, NULL);
	return event;
}

/* The request id comes back with each event, and so tells which signal has ended. */
static void add_events(struct h248_node *command, const struct packages *packages,
		       struct watching watching)
{
	bool stream = watching.events.inactivity_ms && packages->stream_watch;
	bool keys = watching.events.keys && packages->keys;
	bool talk = watching.talk && packages->plenum >= 2;
	bool source = watching.source && packages->plenum >= 5;
	bool completion = watching.tone || watching.signal;
	struct h248_node *events =
		stream || keys || talk || source || completion || watching.refresh
			? h248_add_number(command, H248_EVENTS, FIRST_REQUEST_ID + watching.serial)
			: h248_add(command, H248_EVENTS, NULL);

	if (stream) {
		struct h248_node *event = add_event(events, "adid/ipstop");
		h248_add_parameter(event, "dt", howmany(watching.events.inactivity_ms, 1000));
		/* Quoted, because IN is also a keyword. */
		h248_add_word(event, "dir", "\"IN\"");
	}
	if (keys)
		h248_add_word(add_event(events, "dd/etd"), "tl", "*");
	if (talk)
		add_event(events, "plenum/talk");
	if (watching.refresh)
		add_event(events, H248_REFRESH_EVENT);
	if (source)
		add_event(events, H248_SOURCE_EVENT);
	if (completion)
		add_event(events, "g/sc");
}

static void add_descriptors(struct h248_node *command, struct job *job, const struct held *held)
{
	const struct plenum_command *wanted = &job->command;

	if (wanted->verb == PLENUM_SUBTRACT || wanted->verb == PLENUM_AUDIT)
		h248_add(h248_add(command, H248_AUDIT, NULL), H248_STATISTICS, NULL);
	if (wanted->verb > PLENUM_MODIFY && wanted->verb != PLENUM_SIGNAL)
		return;
	if (wanted->verb != PLENUM_SIGNAL && !wanted->auxiliary)
		add_media(command, job, held);
	add_events(command, &job->member->packages, request_watching(job, held));
	if (wanted->verb == PLENUM_SIGNAL)
		h248_add_signal(command, &wanted->signal);
	else if (wanted->tone || (held && held->watching.tone) ||
		 (is_unknown(held) && !held->watching.signal && !wanted->video.present))
		h248_add_tone(command, wanted->tone, wanted->tone_ms);
}

struct h248_node *request_build(struct job *job, const struct held *held)
{
	const struct plenum_command *wanted = &job->command;
	uint32_t context = wanted->verb == PLENUM_MOVE ? wanted->destination.number
						       : wanted->id.context.number;
	const char *name = held ? held->id.name : wanted->auxiliary ? "aux/$" : "$";
	char number[12];

	snprintf(number, sizeof(number), "%" PRIu32, context);

	struct h248_node *action, *actions = h248_actions_in(context ? number : "$", &action);
	if (wanted->verb <= PLENUM_MODIFY && job->member->packages.plenum &&
	    !wanted->video.present &&
	    (is_unknown(held) || wanted->audio.deaf != (held && held->deaf))) {
		struct h248_node *topology = h248_add(action, H248_TOPOLOGY, NULL);
		h248_add_word(topology, name, NULL);
		h248_add_word(topology, "*", NULL);
		h248_add(topology, wanted->audio.deaf ? H248_ONEWAY : H248_BOTHWAY, NULL);
	}
	add_descriptors(h248_add(action, request_verb(wanted->verb), name), job, held);
	return actions;
}

bool request_is_possible(const struct job *job)
{
	const struct plenum_command *command = &job->command;
	const struct packages *packages = &job->member->packages;

	if (command->verb == PLENUM_SIGNAL)
		return packages->sounds;
	if (command->verb <= PLENUM_MODIFY && command->video.present)
		return packages->plenum >= 4;
	return command->verb > PLENUM_MODIFY || ((!command->tone || packages->tones) &&
						 (!command->auxiliary || packages->plenum >= 2));
}
