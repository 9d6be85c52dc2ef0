/*
 * The jitter buffer against the two criteria of TS 26.114 8.2.3.2: under 1% of speech is concealed
 * or dropped because of jitter, and nine frames in ten wait at most 60 ms longer than a reference
 * that knows the future. The six channels are models of that clause's profiles, not its files.
 */
#include "support.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "media/audio/jitter_buffer.h"

enum {
	FRAMES = 7500,
	TICK = 320,
	UNITS_A_MS = TICK / TICK_MS,
	LOST = -1,
	REFERENCE_LOOKBACK = 200, /* frames */
	SLACK_MS = 60,
};

struct channel {
	unsigned jitter_ms[4]; /* in each quarter of the time */
	unsigned loss_per_mille, frames_a_packet;
	unsigned spike_ms, spike_every; /* frames */
};

/* No buffer can foresee a spike, so theirs are kept to half of the 1%. */
static const struct channel channels[] = {
	{ { 20, 20, 20, 20 }, 0, 1 },
	{ { 150, 130, 150, 140 }, 2, 1 },
	{ { 20, 140, 140, 20 }, 5, 1 },
	{ { 20, 140, 20, 140 }, 24, 1 },
	{ { 50, 50, 50, 50 }, 59, 2, 150, 1875 },
	{ { 50, 50, 50, 50 }, 1, 1, 350, 3750 },
};

static struct simulation {
	bool speech[FRAMES];
	int arrival_ms[FRAMES], waited_ms[FRAMES], reference_ms[FRAMES];
	unsigned played, flaws;
	struct jitter_buffer jitter;
} sim;

static void plan_talkspurts(void)
{
	bool speech = true;

	for (unsigned i = 0; i < FRAMES; i++) {
		sim.speech[i] = speech;
		speech ^= !chance(speech ? 100 : 60);
	}
}

/* Most packets are quick and a few are slow. A spike holds up all that is sent while it lasts. */
static void plan_arrivals(const struct channel *channel)
{
	int stalled_until = 0;

	for (unsigned i = 0; i < FRAMES; i += channel->frames_a_packet) {
		unsigned jitter = channel->jitter_ms[4 * i / FRAMES] + 1;
		int sent = (int)(i + channel->frames_a_packet - 1) * TICK_MS;
		int arrival = sent + (int)(chance(jitter) * chance(jitter) / jitter);
		bool lost = chance(1000) < channel->loss_per_mille;

		if (channel->spike_ms && i % channel->spike_every == channel->spike_every / 2)
			stalled_until = sent + (int)channel->spike_ms;
		for (unsigned j = 0; j < channel->frames_a_packet; j++)
			sim.arrival_ms[i + j] = lost ? LOST : MAX(arrival, stalled_until);
	}
}

/* After annex D: the reference plays as late as the slowest frame of the last four seconds. */
static int reference_wait(int number)
{
	int slowest = 0;

	for (int i = MAX(0, number - REFERENCE_LOOKBACK); i <= number; i++)
		slowest = MAX(slowest, sim.arrival_ms[i] - i * TICK_MS);
	return slowest - (sim.arrival_ms[number] - number * TICK_MS);
}

static void deliver(int now_ms, int *highest)
{
	for (int ms = now_ms - TICK_MS + 1; ms <= now_ms; ms++) {
		for (int i = MAX(0, ms / TICK_MS - 30); i < FRAMES && i * TICK_MS <= ms; i++) {
			if (!sim.speech[i] || sim.arrival_ms[i] != ms)
				continue;
			jitter_buffer_put(&sim.jitter, &(struct frame){ (uint32_t)i * TICK, TICK },
					  (unsigned)(now_ms - ms) * UNITS_A_MS, i < *highest);
			*highest = MAX(*highest, i);
		}
	}
}

/* Returns whether the tick was in a talkspurt. */
static bool play(int now_ms)
{
	unsigned due = sim.jitter.due / TICK, offset;
	const struct frame *frame = jitter_buffer_get(&sim.jitter, &offset);
	bool speech = due < FRAMES && sim.speech[due];

	if (frame) {
		sim.waited_ms[sim.played] = now_ms - sim.arrival_ms[due];
		sim.reference_ms[sim.played++] = reference_wait((int)due);
	}
	sim.flaws += speech && !frame && sim.arrival_ms[due] != LOST;
	jitter_buffer_advance(&sim.jitter);
	return speech;
}

static int ascending(const void *one, const void *other)
{
	return *(const int *)one - *(const int *)other;
}

static void check_channel(const struct channel *channel)
{
	int highest = 0, excess = INT_MIN;

	memset(&sim, 0, sizeof(sim));
	plan_talkspurts();
	plan_arrivals(channel);
	jitter_buffer_reset(&sim.jitter, TICK);
	for (int now_ms = 7; now_ms < FRAMES * TICK_MS; now_ms += TICK_MS) {
		deliver(now_ms, &highest);
		if (sim.jitter.started && jitter_buffer_should_skip(&sim.jitter, !play(now_ms)))
			sim.flaws += play(now_ms);
	}
	qsort(sim.waited_ms, sim.played, sizeof(int), ascending);
	qsort(sim.reference_ms, sim.played, sizeof(int), ascending);
	for (unsigned i = 0; i < sim.played * 9 / 10; i++)
		excess = MAX(excess, sim.waited_ms[i] - sim.reference_ms[i]);
	print_message("profile %td: %.2f%% concealed or dropped, %d ms over the reference\n",
		      channel - channels + 1, 100.0 * sim.flaws / sim.played, excess);
	assert_in_range(sim.played, FRAMES / 2, FRAMES);
	assert_true(100 * sim.flaws < sim.played && excess <= SLACK_MS);
}

static void put(unsigned number, bool reordered)
{
	jitter_buffer_put(&sim.jitter, &(struct frame){ number * TICK, TICK }, TICK / 2, reordered);
}

/* Frames 100 and `second` come 200 ms late. Returns the ticks in which nothing was played. */
static unsigned holes_with_stragglers(unsigned second)
{
	unsigned holes = 0, offset;

	jitter_buffer_reset(&sim.jitter, TICK);
	for (unsigned tick = 0; tick < 700; tick++) {
		if (tick != 100 && tick != second)
			put(tick, false);
		if (tick == 110 || tick == second + 10)
			put(tick - 10, true);
		holes += !jitter_buffer_get(&sim.jitter, &offset);
		jitter_buffer_advance(&sim.jitter);
	}
	return holes;
}

static void a_straggler_costs_its_own_frame_unless_another_follows(void **state)
{
	assert_int_equal(holes_with_stragglers(600), 2);
	assert_int_equal(sim.jitter.count, 0);
	holes_with_stragglers(200);
	assert_int_equal(sim.jitter.count, 10);
}

static void each_profile_meets_both_criteria(void **state)
{
	for (size_t i = 0; i < COUNT_OF(channels); i++)
		check_channel(&channels[i]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_profile_meets_both_criteria),
		cmocka_unit_test(a_straggler_costs_its_own_frame_unless_another_follows),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
