#include "media/audio/jitter_buffer.h"

#include <stddef.h>
#include <string.h>
#include <sys/param.h>

enum {
	PERIOD_TICKS = 2 * TICKS_A_SECOND,
	PAUSE_PATIENCE_TICKS = 4 * TICKS_A_SECOND, /* people breathe sooner; music does not */
	LONG_PAUSE_TICKS = 6, /* beyond which it is no soft syllable, and no stop within a word */
	SPEECH_TICKS_PER_SKIP = 10, /* without a pause, sound is shortened by a tenth at most */
	GUARD_MS = 4,		    /* of margin that a skip must leave */
	JITTER_PER_HEADROOM = 4,
	GIVEN_UP_MOST = 2, /* frames, while it waits for a pause to grow in */
	SPIKE_TICKS = 4,
	SPIKE_MEMORY_TICKS = JITTER_PERIODS * PERIOD_TICKS,
	BURST_TICKS = 2, /* for what was held up to have all come */
};

static const struct jitter_margins no_margins = { INT32_MAX, INT32_MIN };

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
		jitter->margins[i] = no_margins;
	jitter->noted_in_tick = false;
}

static void shift_margins(struct jitter_buffer *jitter, int32_t change)
{
	for (int i = 0; i < JITTER_PERIODS; i++) {
		if (jitter->margins[i].least == no_margins.least)
			continue;
		jitter->margins[i].least += change;
		jitter->margins[i].most += change;
	}
}

static void grow(struct jitter_buffer *jitter, int32_t delay)
{
	jitter->due -= (uint32_t)delay;
	shift_margins(jitter, delay);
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

static bool is_out_of_reach(struct jitter_buffer *jitter, uint32_t timestamp)
{
	uint32_t newest = jitter->count ? at(jitter, jitter->count - 1)->timestamp : jitter->taken;

	return distance(jitter->due, timestamp) < -2 * JITTER_SPAN_TICKS * jitter->tick ||
	       (distance(jitter->due, timestamp) < 0 &&
		distance(timestamp, newest) > (JITTER_SPAN_TICKS - 1) * jitter->tick);
}

/* One spike says nothing about the next packet. A second, soon after, is how the network is. */
static void note_spike(struct jitter_buffer *jitter)
{
	if (jitter->ticks_since_spike <= BURST_TICKS)
		return;
	jitter->spike_is_lone = jitter->ticks_since_spike == SPIKE_MEMORY_TICKS;
	jitter->ticks_since_spike = 0;
}

static void note_margin(struct jitter_buffer *jitter, uint32_t timestamp, unsigned waited)
{
	int32_t ahead = distance(jitter->due, timestamp);
	int32_t ticks = ahead < 0 ? -howmany(-ahead, jitter->tick) : ahead / jitter->tick;
	int32_t margin = ticks * jitter->tick + (int32_t)MIN(waited, (unsigned)jitter->tick);

	if (jitter->spike_is_lone && jitter->ticks_since_spike <= BURST_TICKS)
		return;
	jitter->margins[0].least = MIN(jitter->margins[0].least, margin);
	/* The later frames of a long packet are early by design, which is no jitter. */
	if (!jitter->noted_in_tick)
		jitter->margins[0].most = MAX(jitter->margins[0].most, margin);
	jitter->noted_in_tick = true;
}

/* Its place has been concealed and later frames played, so going back would only make a hole. */
static bool gives_up_overtaken(struct jitter_buffer *jitter)
{
	return jitter->spike_is_lone ||
	       (!jitter->pause_ticks && jitter->given_up++ < GIVEN_UP_MOST);
}

static void grow_to_reach(struct jitter_buffer *jitter, uint32_t timestamp, bool passed)
{
	int32_t late = distance(timestamp, jitter->due);

	if (late <= 0)
		return;
	if (passed || late > SPIKE_TICKS * jitter->tick)
		note_spike(jitter);
	if (!passed || !gives_up_overtaken(jitter))
		grow(jitter, roundup(late, jitter->tick));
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
static bool keep_better(struct frame *kept, const struct frame *copy)
{
	bool better = copy->duration == kept->duration && copy->length > kept->length;

	if (better)
		*kept = *copy;
	return better;
}

static bool insert(struct jitter_buffer *jitter, const struct frame *frame)
{
	unsigned position = jitter->count;

	while (position && distance(at(jitter, position - 1)->timestamp, frame->timestamp) < 0)
		position--;
	/* Comfort noise takes no time, so speech may start where it does. */
	if (position && at(jitter, position - 1)->timestamp == frame->timestamp &&
	    (at(jitter, position - 1)->duration || !frame->duration))
		return keep_better(at(jitter, position - 1), frame);
	for (unsigned i = jitter->count++; i > position; i--)
		*at(jitter, i) = *at(jitter, i - 1);
	*at(jitter, position) = *frame;
	return true;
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
	if (is_out_of_reach(jitter, frame->timestamp) || (passed && !reordered))
		return;
	grow_to_reach(jitter, frame->timestamp, passed);
	if (!passed)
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
	jitter->noted_in_tick = false;
	jitter->ticks_since_skip++;
	jitter->ticks_since_spike += jitter->ticks_since_spike < SPIKE_MEMORY_TICKS;
	if (++jitter->period_ticks < PERIOD_TICKS)
		return;
	jitter->period_ticks = 0;
	for (int i = JITTER_PERIODS - 1; i > 0; i--)
		jitter->margins[i] = jitter->margins[i - 1];
	jitter->margins[0] = no_margins;
}

/* The worst delay seen is seldom the worst there is, so heavy jitter earns some headroom. */
static int32_t spare_delay(const struct jitter_buffer *jitter)
{
	struct jitter_margins all = no_margins;

	for (int i = 0; i < JITTER_PERIODS; i++) {
		all.least = MIN(all.least, jitter->margins[i].least);
		all.most = MAX(all.most, jitter->margins[i].most);
	}
	if (all.least == no_margins.least)
		return 0;

	int32_t heavy = MAX(all.most - all.least - jitter->tick, 0);
	return all.least - MIN(heavy / JITTER_PER_HEADROOM, jitter->tick);
}

/* The best that the sound has had of late: a long pause, any pause, or none. */
static bool is_time_to_adapt(struct jitter_buffer *jitter, bool in_pause)
{
	jitter->pause_ticks = in_pause ? jitter->pause_ticks + 1 : 0;
	jitter->ticks_since_pause = in_pause ? 0 : jitter->ticks_since_pause + 1;
	if (jitter->pause_ticks > LONG_PAUSE_TICKS) {
		jitter->ticks_since_long_pause = 0;
		return true;
	}
	if (++jitter->ticks_since_long_pause < PAUSE_PATIENCE_TICKS)
		return false;
	return in_pause || (jitter->ticks_since_pause >= PAUSE_PATIENCE_TICKS &&
			    jitter->ticks_since_skip > SPEECH_TICKS_PER_SKIP);
}

bool jitter_buffer_should_skip(struct jitter_buffer *jitter, bool in_pause)
{
	if (!is_time_to_adapt(jitter, in_pause))
		return false;

	int32_t spare = spare_delay(jitter);
	if (in_pause && spare < 0)
		grow(jitter, jitter->tick);
	else if (in_pause)
		jitter->given_up = 0;
	if (spare < jitter->tick + jitter->tick * GUARD_MS / TICK_MS)
		return false;
	shift_margins(jitter, -jitter->tick);
	jitter->ticks_since_skip = 0;
	return true;
}
