#include "focus/media_control.h"

#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "focus/call/call.h"
#include "focus/call/playlist.h"
#include "focus/ivr/announcer.h"
#include "focus/ivr/playback.h"
#include "focus/ivr/recording.h"

/* However often they are asked for, an MRFP is asked for a line's figures only so often. */
enum {
	FRESH_MS = 500
};

struct measurement {
	struct conference *conference; /* a reference */
	unsigned waiting;
	struct media_reply reply;
};

struct reading {
	struct measurement *measurement;
	char id[PARTICIPANT_ID_SIZE];
};

static struct live_conference *live_conference_for(struct media_control *media_control,
						   struct conference *conference)
{
	return live_conference_of(CONTAINER_OF(media_control, struct focus, media_control),
				  conference);
}

static void play(struct media_control *media_control, struct conference *conference,
		 struct participant *participant, const struct plenum_signal *signal,
		 struct media_reply reply)
{
	struct live_conference *live = live_conference_for(media_control, conference);

	if (participant) {
		playback_start(call_playlist(participant->call), conference, participant, signal,
			       reply);
	} else if (signal->kind) {
		playback_start(announcer_playlist(announcer_for_operator(live)), conference, NULL,
			       signal, reply);
	} else {
		announcer_stop(announcer_for_operator(live));
		media_reply_send(&reply, NULL);
	}
	live_conference_release(live);
}

static void record(struct media_control *media_control, struct conference *conference,
		   struct media_reply reply)
{
	struct live_conference *live = live_conference_for(media_control, conference);

	if (conference->recording)
		recording_start(live, reply);
	else
		recording_stop(live, reply);
	live_conference_release(live);
}

static void measurement_release(struct measurement *measurement)
{
	if (--measurement->waiting)
		return;
	media_reply_send(&measurement->reply, NULL);
	conference_release(measurement->conference);
	free(measurement);
}

static void on_statistics(void *arg, const struct plenum_statistics *statistics)
{
	struct reading *reading = arg;
	struct participant *participant =
		map_find(&reading->measurement->conference->participants, reading->id);

	if (participant && statistics) {
		participant->quality = *statistics;
		participant->measured_ms = clock_ms();
	}
	measurement_release(reading->measurement);
	free(reading);
}

static void read_line(struct measurement *measurement, const struct participant *participant)
{
	const struct call *call = participant->call;

	if (!call || (participant->measured_ms && clock_ms() - participant->measured_ms < FRESH_MS))
		return;

	struct reading *reading = mem_zalloc(sizeof(*reading));
	reading->measurement = measurement;
	text_copy(reading->id, sizeof(reading->id), participant->id);
	if (mrfp_termination_audit(call_termination(call), on_statistics, reading))
		measurement->waiting++;
	else
		free(reading);
}

static void measure(struct participant *first, size_t count, struct media_reply reply)
{
	struct measurement *measurement = mem_zalloc(sizeof(*measurement));

	*measurement = (struct measurement){ conference_hold(first->conference), 1, reply };
	for (const struct participant *at = first; at && count; at = participant_next(at), count--)
		read_line(measurement, at);
	measurement_release(measurement);
}

const struct media_control focus_media_control = { play, record, measure };
