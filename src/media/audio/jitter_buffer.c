#include "media/audio/jitter_buffer.h"

#include <stddef.h>
#include <string.h>
#include <sys/param.h>

enum {
	PERIOD_TICKS = 2 * TICKS_A_SECOND,
	PAUSE_PATIENCE_TICKS = 4 * TICKS_A_SECOND, /* people breathe sooner; music does not */
	SPEECH_TICKS_PER_SKIP = 10, /* without a pause, sound is shortened by a tenth at most */
	GUARD_MS = 4,		    /* of margin that a skip must leave */
	SPIKE_TICKS = 4,
	SPIKE_MEMORY_TICKS = JITTER_PERIODS * PERIOD_TICKS,
	BURST_TICKS = 2, /* for what was held up to have all come */
	NO_MARGIN = INT32_MAX,
};

static int32_t distance(uint32_t from, uint32_t to)
{
	return (int32_t)(to - from);
}

static struct frame *at(struct jitter_buffer *jitter, unsigned position)
{
	return &jitter->frames[(jitter->head + position) % JITTER_FRAMES];
}

static void forget_margins(struct jitter_buffer *jitter)
{
	for (int i = 0; i < JITTER_PERIODS; i++)
		jitter->least_margin[i] = NO_MARGIN;
}

static void shift_margins(struct jitter_buffer *jitter, int32_t change)
{
	for (int i = 0; i < JITTER_PERIODS; i++)
		if (jitter->least_margin[i] != NO_MARGIN)
			jitter->least_margin[i] += change;
}

void jitter_buffer_reset(struct jitter_buffer *jitter, unsigned tick_duration)
{
	memset(jitter, 0, offsetof(struct jitter_buffer, frames));
	jitter->tick = (int32_t)tick_duration;
	jitter->ticks_since_spike = SPIKE_MEMORY_TICKS;
	forget_margins(jitter);
}

static struct frame *pop(struct jitter_buffer *jitter)
{
	struct frame *frame = at(jitter, 0);

	jitter->taken = frame->timestamp + frame->duration;
	/* On a clean network this keeps reusing one slot, which stays in the cache. */
	jitter->head = --jitter->count ? (jitter->head + 1) % JITTER_FRAMES : 0;
	return frame;
}

static bool is_new_timeline(struct jitter_buffer *jitter, const struct frame *frame, bool reordered)
{
	int32_t span = JITTER_SPAN_TICKS * jitter->tick;
	uint32_t newest = jitter->count ? at(jitter, jitter->count - 1)->timestamp : jitter->due;

	if (!jitter->started || distance(newest, frame->timestamp) > span)
		return true;
	/* After a stall, a frame that far back would only be dropped again to bound the delay. */
	return !reordered && distance(jitter->due, frame->timestamp) < -2 * span;
}

/* One long delay says nothing about the next packet. A second, soon after, is how the network is.
 */
static bool is_lone_spike(struct jitter_buffer *jitter, int32_t late)
{
	if (late <= SPIKE_TICKS * jitter->tick)
		return false;
	if (jitter->ticks_since_spike > BURST_TICKS) {
		jitter->spike_is_lone = jitter->ticks_since_spike == SPIKE_MEMORY_TICKS;
		jitter->ticks_since_spike = 0;
	}
	return jitter->spike_is_lone;
}

static void grow_to_reach(struct jitter_buffer *jitter, uint32_t timestamp, bool passed)
{
	int32_t late = distance(timestamp, jitter->due);
	uint32_t newest = jitter->count ? at(jitter, jitter->count - 1)->timestamp : jitter->taken;

	if (late <= 0 || distance(timestamp, newest) > (JITTER_SPAN_TICKS - 1) * jitter->tick)
		return;
	/* Its place has been concealed, and going back would only make a hole. */
	if (is_lone_spike(jitter, late) && passed)
		return;
	late = roundup(late, jitter->tick);
	jitter->due -= (uint32_t)late;
	shift_margins(jitter, late);
}

/* A burst after a stall: the oldest sound goes, and the stall is not taken for jitter. */
static void shed_to_fit(struct jitter_buffer *jitter, const struct frame *frame)
{
	int32_t excess = distance(jitter->due, frame->timestamp + frame->duration) -
			 JITTER_SPAN_TICKS * jitter->tick;

	if (jitter->count == JITTER_FRAMES)
		excess = MAX(excess, distance(jitter->due, at(jitter, 0)->timestamp) + 1);
	if (excess > 0) {
		jitter->due += (uint32_t)roundup(excess, jitter->tick);
		forget_margins(jitter);
	}
	while (jitter->count == JITTER_FRAMES ||
	       (jitter->count && distance(jitter->due, at(jitter, 0)->timestamp) < 0))
		pop(jitter);
}

/* IR.92 3.2.5: of the copies of a frame, the one with the highest bit rate is decoded. */
static void keep_better(struct frame *kept, const struct frame *copy)
{
	if (copy->duration == kept->duration && copy->length > kept->length)
		*kept = *copy;
}

static bool insert(struct jitter_buffer *jitter, const struct frame *frame)
{
	unsigned position = jitter->count;

	while (position && distance(at(jitter, position - 1)->timestamp, frame->timestamp) < 0)
		position--;
	/* Comfort noise takes no time, so speech may start where it does. */
	if (position && at(jitter, position - 1)->timestamp == frame->timestamp &&
	    (at(jitter, position - 1)->duration || !frame->duration)) {
		keep_better(at(jitter, position - 1), frame);
		return false;
	}
	for (unsigned i = jitter->count++; i > position; i--)
		*at(jitter, i) = *at(jitter, i - 1);
	*at(jitter, position) = *frame;
	return true;
}

static void note_margin(struct jitter_buffer *jitter, uint32_t timestamp, unsigned waited)
{
	int32_t ticks_ahead = distance(jitter->due, timestamp) / jitter->tick;
	int32_t margin = ticks_ahead * jitter->tick + (int32_t)MIN(waited, (unsigned)jitter->tick);

	if (!jitter->spike_is_lone || jitter->ticks_since_spike > BURST_TICKS)
		jitter->least_margin[0] = MIN(jitter->least_margin[0], margin);
}

void jitter_buffer_put(struct jitter_buffer *jitter, const struct frame *frame, unsigned waited,
		       bool reordered)
{
	if (is_new_timeline(jitter, frame, reordered)) {
		jitter_buffer_reset(jitter, (unsigned)jitter->tick);
		jitter->started = true;
		jitter->due = jitter->taken = frame->timestamp;
	}

	bool passed = distance(jitter->taken, frame->timestamp) < 0;
	bool ancient =
		distance(jitter->due, frame->timestamp) < -2 * JITTER_SPAN_TICKS * jitter->tick;
	if (ancient || (passed && !reordered))
		return;
	grow_to_reach(jitter, frame->timestamp, passed);
	if (distance(jitter->due, frame->timestamp) < 0)
		return;
	shed_to_fit(jitter, frame);
	if (passed || insert(jitter, frame))
		note_margin(jitter, frame->timestamp, waited);
}

void jitter_buffer_shift(struct jitter_buffer *jitter, int32_t shift)
{
	jitter->due += (uint32_t)shift;
	jitter->taken += (uint32_t)shift;
	for (unsigned i = 0; i < jitter->count; i++)
		at(jitter, i)->timestamp += (uint32_t)shift;
}

const struct frame *jitter_buffer_get(struct jitter_buffer *jitter, unsigned *offset)
{
	if (!jitter->count)
		return NULL;

	int32_t start = distance(jitter->due, at(jitter, 0)->timestamp);
	if (start >= jitter->tick)
		return NULL;
	*offset = (unsigned)MAX(start, 0);
	return pop(jitter);
}

void jitter_buffer_advance(struct jitter_buffer *jitter)
{
	jitter->due += (uint32_t)jitter->tick;
	jitter->ticks_since_skip++;
	jitter->ticks_since_spike += jitter->ticks_since_spike < SPIKE_MEMORY_TICKS;
	if (++jitter->period_ticks < PERIOD_TICKS)
		return;
	jitter->period_ticks = 0;
	for (int i = JITTER_PERIODS - 1; i > 0; i--)
		jitter->least_margin[i] = jitter->least_margin[i - 1];
	jitter->least_margin[0] = NO_MARGIN;
}

static bool has_tick_to_spare(const struct jitter_buffer *jitter)
{
	int32_t least = NO_MARGIN;

	for (int i = 0; i < JITTER_PERIODS; i++)
		least = MIN(least, jitter->least_margin[i]);
	return least != NO_MARGIN && least >= jitter->tick + jitter->tick * GUARD_MS / TICK_MS;
}

bool jitter_buffer_should_skip(struct jitter_buffer *jitter, bool in_pause)
{
	jitter->ticks_since_pause =
		in_pause ? 0 : MIN(jitter->ticks_since_pause + 1, PAUSE_PATIENCE_TICKS);
	if (!in_pause && (jitter->ticks_since_pause < PAUSE_PATIENCE_TICKS ||
			  jitter->ticks_since_skip <= SPEECH_TICKS_PER_SKIP))
		return false;
	if (!has_tick_to_spare(jitter))
		return false;
	shift_margins(jitter, -jitter->tick);
	jitter->ticks_since_skip = 0;
	return true;
}
