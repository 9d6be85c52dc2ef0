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

static unsigned delay_at(unsigned tick)
{
	return tick + 1 - sim.jitter.due / TICK;
}

/* Plays a tick, or two. Returns whether the first was empty. */
static bool is_hole(bool in_pause)
{
	unsigned offset;
	bool hole = !jitter_buffer_get(&sim.jitter, &offset);

	jitter_buffer_advance(&sim.jitter);
	if (jitter_buffer_should_skip(&sim.jitter, in_pause)) {
		jitter_buffer_get(&sim.jitter, &offset);
		jitter_buffer_advance(&sim.jitter);
	}
	return hole;
}

/* A talker pauses for the last 400 ms of every 2 s. */
static bool pauses_at(unsigned tick)
{
	return tick % 100 >= 80;
}

struct outcome {
	unsigned holes_in_speech, most_delay, last_delay;
};

/* `count` frames, one in every `apart`, are overtaken and come `late` ticks late. */
static struct outcome with_stragglers(unsigned count, unsigned apart, unsigned late)
{
	struct outcome outcome = { 0 };

	jitter_buffer_reset(&sim.jitter, TICK);
	for (unsigned tick = 0, sent = 0, came = 0; tick < 1200; tick++) {
		if (sent < count && tick == 110 + sent * apart)
			sent++;
		else
			put(tick, false);
		if (came < count && tick == 110 + came * apart + late)
			put(110 + came++ * apart, true);
		outcome.holes_in_speech += is_hole(pauses_at(tick)) && !pauses_at(tick);
		outcome.last_delay = delay_at(tick);
		outcome.most_delay = MAX(outcome.most_delay, outcome.last_delay);
	}
	return outcome;
}

static void a_lone_straggler_costs_its_own_frame_and_no_delay(void **state)
{
	for (unsigned late = 2; late <= 10; late += 4) {
		struct outcome outcome = with_stragglers(2, 500, late);
		assert_true(outcome.holes_in_speech == 2 && outcome.most_delay == 0);
	}
}

static void a_second_straggler_adds_delay_in_the_next_pause(void **state)
{
	struct outcome outcome = with_stragglers(4, 100, 5);

	assert_int_equal(outcome.holes_in_speech, 2);
	assert_in_range(outcome.most_delay, 5, 6);
	assert_int_equal(outcome.last_delay, 0);
}

static void many_stragglers_do_not_wait_for_a_pause(void **state)
{
	struct outcome outcome = with_stragglers(50, 5, 3);

	assert_int_equal(outcome.holes_in_speech, 4 + 3);
	assert_int_equal(outcome.last_delay, 0);
}

/* Packets of `frames` frames each, of which every other is `late` ticks late. */
static unsigned delay_with(unsigned frames, unsigned late)
{
	unsigned tick = 0;

	jitter_buffer_reset(&sim.jitter, TICK);
	for (unsigned next = 0; tick < 500; is_hole(pauses_at(tick++)))
		while (next - next % frames + next / frames % 2 * late <= tick)
			put(next++, false);
	return delay_at(tick - 1);
}

static void only_heavy_jitter_earns_headroom(void **state)
{
	assert_int_equal(delay_with(1, 1), 1);
	assert_int_equal(delay_with(12, 0), 0);
	assert_int_equal(delay_with(12, 5), 5 + 1);
}

/* Returns the first tick in which a stall's delay is shed. There are pauses of `pause` ticks. */
static unsigned first_skip_with_pauses_of(unsigned pause)
{
	unsigned tick = 0;

	jitter_buffer_reset(&sim.jitter, TICK);
	for (unsigned next = 0; tick <= 20 || delay_at(tick - 1) == 10; tick++) {
		while ((tick < 10 || tick >= 20) && next <= tick)
			put(next++, false);
		is_hole(tick % 50 >= 50 - pause);
	}
	return tick - 1;
}

static void delay_is_shed_in_the_best_pause_there_is(void **state)
{
	assert_in_range(first_skip_with_pauses_of(15), 40, 49);
	assert_in_range(first_skip_with_pauses_of(3), 197, 249);
	assert_in_range(first_skip_with_pauses_of(0), 199, 210);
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
		cmocka_unit_test(a_lone_straggler_costs_its_own_frame_and_no_delay),
		cmocka_unit_test(a_second_straggler_adds_delay_in_the_next_pause),
		cmocka_unit_test(many_stragglers_do_not_wait_for_a_pause),
		cmocka_unit_test(only_heavy_jitter_earns_headroom),
		cmocka_unit_test(delay_is_shed_in_the_best_pause_there_is),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
