/*
 * Pauses (TS 26.192, TS 26.193): when an encoder sends silence descriptors (SID), what they say,
 * and the comfort noise that a decoder makes of them.
 */
#pragma once

#include <stdbool.h>

#include "media/amrwb/format.h"

enum {
	DTX_FRAMES = 8 /* that a descriptor averages, and from one to the next */
};

struct noise_description {
	float isf[ORDER];
	float log_energy; /* of a sample of the excitation, as a power of 2 */
};

/* The latest frames. Zeroed, there has been none. */
struct noise_history {
	struct noise_description frames[DTX_FRAMES];
	unsigned count;
};

/* Zeroed, it is in speech. */
struct dtx_sender {
	struct noise_history history;
	unsigned background_frames; /* in a row, up to the end of the hangover */
	unsigned frames_to_update;
};

/* Zeroed, it is in speech. */
struct comfort_noise {
	struct noise_history history; /* of speech */
	struct noise_description from, to;
	unsigned frames_since_update, update_interval;
	unsigned frames_since_pause;
	bool in_pause, is_described;
};

/* Notes a frame's spectrum, and the energy of a sample of its excitation. */
void noise_history_put(struct noise_history *history, const float isf[ORDER], float energy);

/* Tells whether this frame is in a pause, and if so sets all of its indices. */
bool dtx_sender_pauses(struct dtx_sender *sender, bool background, unsigned mode,
		       struct frame_indices *indices);

/* Somebody else's frame has been sent, which was in a pause or not. */
void dtx_sender_follow(struct dtx_sender *sender, bool in_pause);

/* Tells whether a frame is in a pause, and if so describes its noise. */
bool comfort_noise_next(struct comfort_noise *state, const struct frame_indices *indices,
			struct noise_description *noise);
