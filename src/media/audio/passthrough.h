/*
 * Passthrough, without transcoding: a shared encoder whose listeners hear one talker alone, in
 * their own codec, sends that talker's frames in place of its own. They cost no coding and suffer
 * none. It starts where the listeners' decoders can change over unheard, and ends as soon as those
 * frames are not all that they should hear.
 */
#pragma once

#include "media/audio/talker_slot.h"

/* The talker slots of a mixer that are taken. */
struct talkers {
	const struct talker_slot *const *slots;
	unsigned count;
};

/* Of one shared encoder. Zeroed, it is coding for itself. */
struct passthrough {
	uint64_t serial; /* of the slot whose frame was sent last; 0: none */
	bool is_new;	 /* the listeners have been sent nothing yet */

	/* This tick. */
	bool considered;
	const struct talker_slot *source; /* the one talker that they hear, or NULL */
	const struct frame *frame;	  /* its frame, if each of them can take that */
};

/* Call it in each tick for each listener of the encoder, with the mixer's talkers. */
void passthrough_consider(struct passthrough *passthrough, const struct audio_channel *listener,
			  struct talkers talkers);

/*
 * Then tells whether they are sent `frame` in place of `heard`. `paused` says that their decoders
 * are making comfort noise.
 */
bool passthrough_decide(struct passthrough *passthrough, const struct mix_signal *heard,
			bool paused);
