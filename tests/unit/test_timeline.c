/* Senders with wrong timestamps, in simulated time: every frame is played once, and in order. */
#include "support.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/bytes.h"
#include "media/audio/receiver.h"
#include "media/codec/amr_payload.h"

#define MS INT64_C(1000000)

enum {
	FRAMES = 3000,
	SETTLING_FRAMES = 250,
	PCMA_TYPE = 8,
	NOISE_TYPE = 13,
	AMR_TYPE = 96,
	EVENT_TYPE = 101,
	AMR_WB_23_85 = 8 << 3 | 4,
};

struct habits {
	bool amr;
	unsigned frames;       /* new ones in a packet; 0: one */
	unsigned repeats;      /* of earlier frames in a packet */
	double clock_error;    /* -1 keeps the timestamp constant */
	unsigned wobble;       /* in timestamp units, either way */
	unsigned step_every;   /* packets */
	unsigned splice_every; /* packets; the sequence number steps with the timestamp */
	bool pauses, unmarked, all_marked, noise;
	bool foreign_events; /* under an SSRC of their own */
	unsigned jitter_ms, loss_percent, duplicate_percent;
};

struct outcome {
	unsigned missing, misordered, gaps, most_delay_ms;
};

static struct simulation {
	struct habits habits;
	struct receiver receiver;
	struct rtp_packet header;
	uint32_t offset;
	unsigned count, since_splice;
	struct flight {
		int64_t arrival;
		size_t length;
		uint8_t bytes[RTP_HEADER_SIZE + 480];
	} flights[2 * FRAMES];
	bool delivered[FRAMES], played[FRAMES];
} sim;

static void launch(unsigned tick, const struct rtp_packet *header, const uint8_t *payload,
		   size_t length)
{
	struct flight *flight = &sim.flights[sim.count++];

	flight->arrival =
		(tick * TICK_MS + 7) * MS + chance(1000 * sim.habits.jitter_ms + 1) * 1000L;
	flight->length = RTP_HEADER_SIZE + length;
	rtp_write_header(header, flight->bytes);
	memcpy(flight->bytes + RTP_HEADER_SIZE, payload, length);
}

/* A step forward of up to three packets cannot be told from a loss, so there is none here. */
static void splice(uint32_t packet_duration)
{
	uint32_t packets = chance(2) ? 4 + chance(100) : -1 - chance(63);

	sim.header.sequence = (uint16_t)(sim.header.sequence + packets);
	sim.offset += packets * packet_duration;
	sim.since_splice = 0;
}

static void stamp(unsigned tick)
{
	const struct habits *habits = &sim.habits;
	double units = (habits->amr ? 320 : 160) * (1 + habits->clock_error);

	if (habits->step_every && !chance(habits->step_every))
		sim.offset += chance(2) ? chance(UINT32_MAX) : chance(8000) - 4000;
	if (habits->splice_every && ++sim.since_splice > 64 && !chance(habits->splice_every))
		splice((uint32_t)units * MAX(habits->frames, 1));
	sim.header.sequence++;
	sim.header.timestamp = sim.offset + (uint32_t)(tick * units) +
			       chance(2 * habits->wobble + 1) - habits->wobble;
}

/* Each frame carries its number, from its second byte. */
static size_t write_frames(unsigned first, unsigned count, uint8_t *payload)
{
	struct frame frames[PACKET_FRAMES_MAX] = { 0 };

	for (size_t i = 0; i < count; i++) {
		chance_bytes(frames[i].data, FRAME_BYTES_MAX);
		frames[i].data[0] = AMR_WB_23_85;
		write_be16(frames[i].data + 1, (uint16_t)(first + i));
		if (!sim.habits.amr)
			memcpy(payload + 160 * i, frames[i].data, 160);
	}
	return sim.habits.amr ? amr_pack((struct amr_packing){ true }, frames, count, payload)
			      : 160 * (size_t)count;
}

static void send_speech(unsigned tick, unsigned repeats, unsigned frames, bool first)
{
	uint8_t payload[480];

	stamp(tick - repeats);
	sim.header.payload_type = sim.habits.amr ? AMR_TYPE : PCMA_TYPE;
	sim.header.marker = sim.habits.all_marked || (first && !sim.habits.unmarked);
	if (chance(100) < sim.habits.loss_percent)
		return;

	size_t length = write_frames(tick - repeats, repeats + frames, payload);
	launch(tick + frames - 1, &sim.header, payload, length);
	if (sim.habits.duplicate_percent && chance(100) < sim.habits.duplicate_percent)
		launch(tick + frames + chance(30), &sim.header, payload, length);
	memset(sim.delivered + tick - repeats, true, repeats + frames);
}

static void send_noise(unsigned tick)
{
	stamp(tick);
	sim.header.payload_type = NOISE_TYPE;
	sim.header.marker = false;
	launch(tick, &sim.header, (const uint8_t[]){ 80 }, 1);
}

static void send_all(void)
{
	const struct habits *habits = &sim.habits;
	unsigned frames = MAX(habits->frames, 1), spurt = 0;

	for (unsigned tick = 0; tick + 100 < FRAMES; tick += frames) {
		send_speech(tick, MIN(habits->repeats, spurt), frames, !spurt);
		spurt += frames;
		if (habits->foreign_events && !chance(5))
			launch(tick,
			       &(struct rtp_packet){ false, EVENT_TYPE, (uint16_t)tick, 0, 77 },
			       (const uint8_t[]){ 16, 0, 0, 0 }, 4);
		if (habits->pauses && spurt > 20 && !chance(30)) {
			if (habits->noise)
				send_noise(tick + frames);
			tick += 10 + chance(60);
			spurt = 0;
		}
	}
}

static int by_arrival(const void *one, const void *other)
{
	int64_t difference =
		((const struct flight *)one)->arrival - ((const struct flight *)other)->arrival;

	return (difference > 0) - (difference < 0);
}

/* Plays the jitter buffer as the receiver does, but looks at the frames and decodes none. */
static void play(unsigned tick, unsigned *last, struct outcome *outcome)
{
	struct jitter_buffer *jitter = &sim.receiver.jitter;
	bool settled = tick > SETTLING_FRAMES, sounded = false;
	unsigned offset;

	for (const struct frame *frame; (frame = jitter_buffer_get(jitter, &offset));) {
		if (frame->kind != FRAME_SPEECH)
			continue;
		unsigned number = read_be16(frame->data + 1);
		outcome->misordered += settled && number <= *last;
		if (settled)
			outcome->most_delay_ms = MAX(outcome->most_delay_ms, (tick - number) * 20);
		sim.played[number] = sounded = true;
		*last = number;
	}
	outcome->gaps += settled && !sounded && sim.delivered[*last + 1];
	jitter_buffer_advance(jitter);
}

static struct outcome simulate(struct habits habits)
{
	static const struct plenum_descriptor local = {
		.format_count = 4,
		.formats = { { 8000, PCMA_TYPE, 1, "PCMA" },
			     { 8000, NOISE_TYPE, 1, "CN" },
			     { 16000, AMR_TYPE, 1, "AMR-WB" },
			     { 8000, EVENT_TYPE, 1, "telephone-event" } }
	};
	struct outcome outcome = { 0 };
	unsigned next = 0, last = 0;

	memset(&sim, 0, sizeof(sim));
	sim.habits = habits;
	sim.header = (struct rtp_packet){ .sequence = 65000, .ssrc = 1 };
	sim.offset = 0xffff0000;
	receiver_configure(&sim.receiver, &local, (struct receiver_use){ .mix = true });
	send_all();
	qsort(sim.flights, sim.count, sizeof(sim.flights[0]), by_arrival);
	for (unsigned tick = 0; tick < FRAMES; tick++) {
		int64_t now = (tick + 1) * MS * TICK_MS;
		for (; next < sim.count && sim.flights[next].arrival <= now; next++)
			assert_true(receiver_put(&sim.receiver, sim.flights[next].bytes,
						 sim.flights[next].length,
						 sim.flights[next].arrival, now));
		if (!sim.receiver.codec)
			continue;
		play(tick, &last, &outcome);
		if (jitter_buffer_should_skip(&sim.receiver.jitter, !sim.delivered[last + 1]))
			play(tick, &last, &outcome);
	}
	for (unsigned i = SETTLING_FRAMES; i < FRAMES; i++)
		outcome.missing += sim.delivered[i] && !sim.played[i];
	receiver_clear(&sim.receiver);
	return outcome;
}

static void expect(struct habits habits, unsigned flaws, unsigned delay_ms)
{
	struct outcome got = simulate(habits);
	bool good =
		got.missing + got.misordered + got.gaps <= flaws && got.most_delay_ms <= delay_ms;

	if (!good)
		print_error("%u missing, %u misordered, %u gaps, %u ms: amr %d x%u, clock %+.2f, "
			    "wobble %u, steps %u, pauses %d%d%d%d, jitter %u, loss %u\n",
			    got.missing, got.misordered, got.gaps, got.most_delay_ms, habits.amr,
			    habits.frames, habits.clock_error, habits.wobble, habits.step_every,
			    habits.pauses, habits.unmarked, habits.all_marked, habits.noise,
			    habits.jitter_ms, habits.loss_percent);
	assert_true(good);
}

static const double clock_errors[] = { 1, 5, -0.5, -1, 0.378, 0.01, -2.0 / 3 };

static struct habits any_correct_sender(void)
{
	struct habits habits = { .amr = chance(2), .frames = 1 + chance(3), .pauses = chance(2) };

	habits.unmarked = !chance(3);
	habits.noise = !habits.amr && chance(2);
	return habits;
}

static struct habits any_odd_sender(void)
{
	struct habits habits = any_correct_sender();

	habits.all_marked = !chance(4);
	habits.foreign_events = !chance(4);
	habits.wobble = chance(2) ? 1 + chance(chance(2) ? 3 : 60) : 0;
	habits.step_every = chance(2) ? 100 : 0;
	habits.clock_error = chance(2) ? clock_errors[chance(COUNT_OF(clock_errors))] : 0;
	return habits;
}

static void a_correct_sender_is_taken_at_its_word(void **state)
{
	for (int round = 0; round < 60; round++) {
		struct habits habits = any_correct_sender();
		habits.jitter_ms = chance(2) * 60;
		habits.loss_percent = chance(2) * 5;
		expect(habits, habits.jitter_ms / 4, 20 * habits.frames + habits.jitter_ms);
		assert_false(sim.receiver.timeline.wobbles || sim.receiver.timeline.has_run_astray);
	}
}

static void on_a_clean_network_no_habit_costs_a_frame(void **state)
{
	for (int round = 0; round < 300; round++) {
		struct habits habits = any_odd_sender();
		expect(habits, 0, 20 * habits.frames + 80);
	}
}

static void on_a_bad_network_the_habits_cost_little_more(void **state)
{
	for (int round = 0; round < 300; round++) {
		struct habits habits = any_odd_sender();
		habits.jitter_ms = chance(60);
		habits.loss_percent = chance(6);
		expect(habits, FRAMES / 50, 20 * habits.frames + 240);
	}
}

static void sequence_and_timestamp_may_step_together(void **state)
{
	for (int round = 0; round < 60; round++) {
		struct habits habits = { .amr = chance(2), .frames = 1 + chance(3) };
		habits.splice_every = 10;
		expect(habits, 0, 20 * habits.frames);
		habits.jitter_ms = chance(20); /* a packet that overtakes a step is not followed */
		expect(habits, FRAMES / 50, 20 * habits.frames + 80);
	}
}

static void a_late_duplicate_is_no_new_sound(void **state)
{
	for (int round = 0; round < 60; round++) {
		struct habits habits = any_correct_sender();
		habits.duplicate_percent = 30;
		expect(habits, 0, 20 * habits.frames);
	}
}

static void redundancy_is_played_once_and_mends_loss(void **state)
{
	for (unsigned repeats = 1; repeats <= 2; repeats++) {
		expect((struct habits){ true, 1, repeats, .pauses = true }, 0, 0);
		expect((struct habits){ true, 1, repeats, .loss_percent = 3 }, 40, 60);
	}
}

static struct placement place(struct timeline *timeline, uint32_t sequence, uint32_t timestamp,
			      uint32_t arrival)
{
	return timeline_place(timeline, &(struct timeline_packet){ sequence, timestamp, arrival,
								   160, .fingerprint = timestamp });
}

static void a_relay_that_renumbers_hides_neither_copies_nor_reordering(void **state)
{
	struct timeline timeline;

	timeline_reset(&timeline, 160);
	place(&timeline, 1, 0, 0);
	assert_true(place(&timeline, 2, 0, 5).is_copy);
	assert_int_equal(place(&timeline, 3, 320, 320).shift, 0);
	assert_true(place(&timeline, 4, 160, 330).overtaken);
	assert_int_equal(place(&timeline, 5, 480, 480).shift, 0);
}

static void step_sequence_back(uint32_t wobble)
{
	static const struct plenum_descriptor local = { .format_count = 1,
							.formats = { { 8000, 8, 1, "PCMA" } } };
	struct rtp_packet header = { .payload_type = 8 };
	uint8_t bytes[RTP_HEADER_SIZE + 160] = { 0 };

	memset(&sim, 0, sizeof(sim));
	receiver_configure(&sim.receiver, &local, (struct receiver_use){ .mix = true });
	for (int64_t tick = 0; tick < 200; tick++) {
		header.timestamp = (uint32_t)(160 * tick + tick % 2 * wobble);
		header.sequence = (uint16_t)(header.sequence + (tick == 100 ? -40 : 1));
		rtp_write_header(&header, bytes);
		receiver_put(&sim.receiver, bytes, sizeof(bytes), tick * 20 * MS, tick * 20 * MS);
		receiver_tick(&sim.receiver, true);
		assert_non_null(sim.receiver.coded);
	}
	receiver_clear(&sim.receiver);
}

static void a_sequence_that_steps_back_loses_nothing(void **state)
{
	step_sequence_back(0);
	step_sequence_back(2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_correct_sender_is_taken_at_its_word),
		cmocka_unit_test(on_a_clean_network_no_habit_costs_a_frame),
		cmocka_unit_test(on_a_bad_network_the_habits_cost_little_more),
		cmocka_unit_test(sequence_and_timestamp_may_step_together),
		cmocka_unit_test(a_late_duplicate_is_no_new_sound),
		cmocka_unit_test(redundancy_is_played_once_and_mends_loss),
		cmocka_unit_test(a_relay_that_renumbers_hides_neither_copies_nor_reordering),
		cmocka_unit_test(a_sequence_that_steps_back_loses_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
