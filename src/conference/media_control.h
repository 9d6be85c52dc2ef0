/*
 * Media control by the operator: playing a file, starting and stopping a recording, and measuring
 * call quality. The requests are checked here, and the focus carries them out.
 */
#pragma once

#include "conference/participant.h"
#include "conference/recording_state.h"

enum {
	MEDIA_NAME_MAX = 180 /* bytes. It leaves room for a suffix and the number of a part */
};

/* Called once, and perhaps from within the call that asked. `problem` is NULL on success. */
typedef void media_done_fn(void *arg, const struct problem *problem);

struct media_reply {
	media_done_fn *done; /* NULL: nobody waits */
	void *arg;
};

/* The focus provides this to the directory. */
struct media_control {
	/* Starts a sound, or with PLENUM_NO_SIGNAL stops it, for a participant or else for all. */
	void (*play)(struct media_control *control, struct conference *conference,
		     struct participant *participant, const struct plenum_signal *signal,
		     struct media_reply reply);

	/* Starts or stops recording, as the conference's `recording` now asks. */
	void (*record)(struct media_control *control, struct conference *conference,
		       struct media_reply reply);

	/* Brings the `quality` of `count` participants up to date, from `first` on. */
	void (*measure)(struct participant *first, size_t count, struct media_reply reply);
};

/* Gives the reply, if it is still owed, and notes that it no longer is. */
void media_reply_send(struct media_reply *reply, const struct problem *problem);

/*
 * Replaces the allocated name of a sound to play or a recording to make, as a tenant gives it, by
 * its path in the media's folder, and checks that. `tenant` is NULL or empty for the operator.
 */
bool media_name_resolve(const char *tenant, char **name, const char *field,
			struct problem *problem);

/* Plays what these fields ask for, in place of what was last asked for; and stops that. */
void conference_play(struct conference *conference, json_t *fields, struct media_reply reply);
void conference_stop_playing(struct conference *conference, struct media_reply reply);

/* Starts a recording as these fields ask, unless one is under way; and ends it, if there is one. */
void conference_record(struct conference *conference, json_t *fields, struct media_reply reply);
void conference_stop_recording(struct conference *conference, struct media_reply reply);
