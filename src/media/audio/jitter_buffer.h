/*
 * An adaptive jitter buffer of coded frames. It has no clock: the caller plays one tick at a time.
 *
 * Play-out starts with no delay. A frame that comes late moves the play-out point back, so delay
 * grows at once by what the network needs. For each frame the buffer notes its margin: how much
 * later it could have come. When every margin of the last seconds would have survived it, a tick
 * is skipped, in a pause if one comes. The same two moves absorb a drifting clock.
 *
 * A change of delay is heard in a word, and not in a pause. So under heavy jitter the buffer takes
 * headroom in a pause, and for a frame that was overtaken it waits for a pause to grow in.
 *
 * A spike is a delay of over 80 ms, or an overtaken frame that is late. A lone one leaves no
 * margins. If it held up one packet, that is dropped; if it held up all, they are played, and the
 * delay is shed in the next pauses.
 */
#pragma once

#include <stdbool.h>

#include "media/codec/frame.h"

enum {
	JITTER_SPAN_TICKS = 22, /* the bound on delay; a packet of 240 ms leaves 200 for jitter */
	JITTER_FRAMES = JITTER_SPAN_TICKS + 2, /* so with packets of 10 ms the bound is 240 ms */
	JITTER_PERIODS = 3,
};

struct jitter_margins {
	int32_t least, most;
};

/* All times are RTP timestamps. */
struct jitter_buffer {
	int32_t tick; /* the duration of a tick */
	bool started;
	uint32_t due;				       /* the start of the tick to be played next */
	uint32_t taken;				       /* the end of the last frame played */
	struct jitter_margins margins[JITTER_PERIODS]; /* in this period, and in those before */
	unsigned period_ticks, ticks_since_skip, ticks_since_pause, ticks_since_spike;
	unsigned pause_ticks, ticks_since_long_pause;
	unsigned given_up; /* overtaken frames, since it last had all the delay that it wanted */
	bool spike_is_lone, noted_in_tick;
	unsigned head, count;
	struct frame frames[JITTER_FRAMES]; /* a ring, in timestamp order */
};

/* Empties the buffer. The next frame starts a new timeline. */
void jitter_buffer_reset(struct jitter_buffer *jitter, unsigned tick_duration);

/*
 * Stores a frame that arrived `waited` timestamp units before the coming tick. `reordered` says
 * that its packet was overtaken: a stale frame in any other packet is redundancy, not lateness.
 */
void jitter_buffer_put(struct jitter_buffer *jitter, const struct frame *frame, unsigned waited,
		       bool reordered);

/* Adds to every timestamp that it holds, for a sender whose own have stepped by so much. */
void jitter_buffer_shift(struct jitter_buffer *jitter, int32_t shift);

/*
 * Takes the next frame that starts within the coming tick, `*offset` units into it, or returns
 * NULL. The frame stays valid until the next jitter_buffer_put().
 */
const struct frame *jitter_buffer_get(struct jitter_buffer *jitter, unsigned *offset);

/* Ends a tick. */
void jitter_buffer_advance(struct jitter_buffer *jitter);

/*
 * To be called after each tick. Tells whether the caller should now play a second in the time of
 * that one, and counts on it. In a pause, it may instead leave the next tick empty.
 */
bool jitter_buffer_should_skip(struct jitter_buffer *jitter, bool in_pause);
