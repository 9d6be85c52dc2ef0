/*
 * What a context costs its thread at worst, in nanoseconds a tick: when everybody talks at once,
 * and nothing can be passed through. This is only the arithmetic; admission.c acts on it.
 */
#pragma once

#include "media/codec/codec.h"
#include "media/costs.h"

enum {
	BOOKING_MODES = 9 /* AMR-WB has most */
};

/* What one termination adds. A zeroed one adds nothing. */
struct demand {
	const struct codec *codec; /* that it listens in; NULL without audio */
	unsigned modes;		   /* a bit for each that it may be sent */
	uint32_t line_ns;	   /* what it shares with nobody: packets, SRTP and its decoder */
	bool tone, plays, unheard; /* each gives it a private mix, and so an encoder of its own */
};

/* The demands of a context's members. A zeroed one has none. */
struct booking {
	int64_t lines_ns;
	struct codec_booking {
		unsigned listeners, private_mixes;
		unsigned by_mode[BOOKING_MODES]; /* listeners that may be sent it */
	} codecs[AUDIO_SPEECH_ENCODINGS];
};

/*
 * Sets `codec`, `modes` and `line_ns` for the stream of a valid Add or Modify. Its mode counts for
 * nothing, because a caller who is muted or on hold can come back at any time, and is not refused
 * then.
 */
void demand_set_stream(struct demand *demand, const struct plenum_command *command, bool video,
		       const struct media_costs *costs);

/* Add a member's demand, and take the same one away. */
void booking_add(struct booking *booking, const struct demand *demand);
void booking_remove(struct booking *booking, const struct demand *demand);

/* The cost of them all. */
int64_t booking_ns(const struct booking *booking, const struct media_costs *costs);
