/* What one termination plays: prompts one after another, and when there is none, its background. */
#pragma once

#include "conference/media_control.h"
#include "conference/policy.h"
#include "mrfp/client.h"

enum {
	PLAYLIST_QUEUE_MAX = 8
};

/* `completed` says that the sound was played to its end. */
typedef void playlist_end_fn(void *arg, bool completed);

/* Its owner sets the first four fields, and passes on the termination's news. */
struct playlist {
	struct mrfp_termination *termination;
	void (*finished)(void *owner); /* the last prompt is over, played or not; it may not free
					  the playlist */
	void *owner;
	const struct policy *policy; /* whose language the prompts and the background are in */

	enum {
		PLAYLIST_SILENT,
		PLAYLIST_PROMPT,
		PLAYLIST_BACKGROUND
	} state;
	const char *background;
	const char *prompt; /* that is playing, if it came from the queue */
	const char *plain;  /* to play if the sound just asked for is not there in that language */
	bool ended_early;   /* before `reply` could be given */
	const char *queue[PLAYLIST_QUEUE_MAX];
	unsigned count;
	struct media_reply reply;
	playlist_end_fn *on_end;
	void *on_end_arg;
};

/* Queues the sound of this name, which is static, unless it waits already or too many do. */
void playlist_add(struct playlist *playlist, const char *name);

/* Queues a number, digit by digit. */
void playlist_add_number(struct playlist *playlist, unsigned number);

/* Plays a signal in place of all prompts. `reply` is given when it has started or failed. */
void playlist_play(struct playlist *playlist, const struct plenum_signal *signal,
		   struct media_reply reply);

/* Has `on_end` called once, when the signal just given to playlist_play() is over or has failed. */
void playlist_await_end(struct playlist *playlist, playlist_end_fn *on_end, void *arg);

/* Drops all prompts, without calling `finished`. */
void playlist_interrupt(struct playlist *playlist);

/* Does that, and then queues the sound of this name. */
void playlist_replace(struct playlist *playlist, const char *name);

/* Drops the prompt of this name, whether it waits or is playing. */
void playlist_withdraw(struct playlist *playlist, const char *name);

/* Sets the static name of the sound to repeat, or NULL for none. */
void playlist_set_background(struct playlist *playlist, const char *name);

/* The termination's signal has started or failed; and it has ended; and it was lost with the MRFP.
 */
void playlist_signalled(struct playlist *playlist, enum plenum_status status);
void playlist_ended(struct playlist *playlist);
void playlist_lost(struct playlist *playlist);

/* Forgets everything, before the termination is released. `problem` is for a reply that is owed. */
void playlist_clear(struct playlist *playlist, const struct problem *problem);
