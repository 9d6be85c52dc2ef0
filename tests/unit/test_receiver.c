/* The receiver on bad networks, in simulated time. */
#include "support.h"

#include <math.h>
#include <sys/param.h>

#include "media/receiver.h"

#define MS INT64_C(1000000)

enum {
	IN_FLIGHT_MAX = 400,
	AMPLITUDE = 8000
};

struct network {
	unsigned ptime_ms, jitter_ms, loss_percent, duplicate_percent;
	double clock_error;
	int64_t stall_until;
};

static struct simulation {
	struct receiver receiver;
	struct rtp_packet header;
	int64_t now, next_departure;
	unsigned flying, silent_ticks, rough_ticks, most_delay_ms;
	struct flight {
		int64_t arrival;
		size_t length;
		uint8_t bytes[RTP_HEADER_SIZE + 480];
	} flights[IN_FLIGHT_MAX];
} sim;

static int start(void **state)
{
	const struct plenum_descriptor local = { .format_count = 1,
						 .formats = { { 8000, 8, 1, "PCMA" } } };

	sim = (struct simulation){
		.header = { .payload_type = 8, .timestamp = 0xfffff000, .ssrc = 1 },
		.next_departure = 7 * MS
	};
	receiver_configure(&sim.receiver, &local, true);
	return 0;
}

/* A 130 Hz tone: its period does not divide a tick, so any cut in it shows. */
static void fill_payload(uint8_t *payload, unsigned samples)
{
	for (unsigned done = 0; done < samples; done += 160) {
		int16_t pcm[160];
		struct frame frame;
		for (unsigned i = 0; i < 160; i++)
			pcm[i] = (int16_t)(AMPLITUDE *
					   sin((sim.header.timestamp + 0x1000 + done + i) *
					       (2 * M_PI * 130 / 8000)));
		codec_pcma.encode(NULL, pcm, 0, false, &frame);
		for (unsigned i = 0; i < 160 && done + i < samples; i++)
			payload[done + i] = frame.data[i];
	}
}

static void depart(const struct network *network)
{
	unsigned samples = 8 * network->ptime_ms;
	unsigned copies =
		(chance(100) >= network->loss_percent) + (chance(100) < network->duplicate_percent);

	for (; copies; copies--) {
		struct flight *flight = &sim.flights[sim.flying++];
		int64_t arrival =
			sim.next_departure + chance(1000 * network->jitter_ms + 1) * INT64_C(1000);
		flight->arrival = MAX(arrival, network->stall_until);
		flight->length = RTP_HEADER_SIZE + samples;
		rtp_write_header(&sim.header, flight->bytes);
		fill_payload(flight->bytes + RTP_HEADER_SIZE, samples);
	}
	sim.header.sequence++;
	sim.header.timestamp += samples;
	sim.next_departure +=
		(int64_t)((double)(network->ptime_ms * MS) * (1 + network->clock_error));
}

static void deliver(void)
{
	for (;;) {
		unsigned first = 0;
		for (unsigned i = 1; i < sim.flying; i++)
			if (sim.flights[i].arrival < sim.flights[first].arrival)
				first = i;
		if (!sim.flying || sim.flights[first].arrival > sim.now)
			return;

		const struct flight *flight = &sim.flights[first];
		assert_true(receiver_put(&sim.receiver, flight->bytes, flight->length,
					 flight->arrival, sim.now));
		for (sim.flying--; first < sim.flying; first++)
			sim.flights[first] = sim.flights[first + 1];
	}
}

/* How old the sound is that was just played. */
static unsigned delay_ms(void)
{
	return (unsigned)MAX(0, (int32_t)(sim.header.timestamp - sim.receiver.jitter.due)) / 8;
}

static void run(struct network network, unsigned seconds)
{
	int16_t last = sim.receiver.pcm[159];

	sim.silent_ticks = sim.rough_ticks = sim.most_delay_ms = 0;
	for (unsigned tick = 0; tick < seconds * TICKS_A_SECOND; tick++) {
		for (sim.now += TICK_MS * MS; sim.next_departure <= sim.now;)
			depart(&network);
		deliver();
		receiver_tick(&sim.receiver, true);

		int step = 0;
		for (int i = 0; i < 160; last = sim.receiver.pcm[i++])
			step = MAX(step, abs(sim.receiver.pcm[i] - last));
		/* The tone itself moves by 820 a sample, and A-law adds up to 256. */
		sim.rough_ticks += step > 2000;
		sim.silent_ticks += sim.receiver.level < AMPLITUDE / 4;
		if (sim.receiver.voiced)
			sim.most_delay_ms = MAX(sim.most_delay_ms, delay_ms());
	}
}

static void a_clean_network_adds_no_delay(void **state)
{
	for (unsigned ptime = 10; ptime <= 60; ptime += 5) {
		start(NULL);
		run((struct network){ ptime }, 2);
		run((struct network){ ptime }, 20);
		assert_int_equal(sim.silent_ticks + sim.rough_ticks, 0);
		assert_in_range(sim.most_delay_ms, 0, ptime == 20 ? 0 : ptime + 20);
	}
}

static void loss_is_concealed(void **state)
{
	run((struct network){ 20 }, 1);
	run((struct network){ 20, .loss_percent = 5 }, 60);
	assert_in_range(sim.silent_ticks, 0, 3);
	assert_int_equal(sim.rough_ticks, 0);
}

static void delay_follows_jitter_and_returns(void **state)
{
	const struct network shaky = { 20, .jitter_ms = 60, .duplicate_percent = 5 };

	run(shaky, 5);
	run(shaky, 60);
	assert_int_equal(sim.silent_ticks + sim.rough_ticks, 0);
	assert_in_range(sim.most_delay_ms, 40, 80);
	run((struct network){ 20 }, 8);
	assert_int_equal(sim.silent_ticks + sim.rough_ticks + delay_ms(), 0);
}

static void a_wrong_clock_is_absorbed(void **state)
{
	for (int sign = -1; sign <= 1; sign += 2) {
		start(NULL);
		run((struct network){ 20, .clock_error = sign * 0.005 }, 600);
		assert_in_range(sim.silent_ticks, 0, 1);
		assert_in_range(sim.most_delay_ms, 0, 60);
	}
}

static void a_stall_and_its_burst_pass(void **state)
{
	run((struct network){ 20 }, 1);
	run((struct network){ 20, .stall_until = sim.now + 2000 * MS }, 3);
	assert_in_range(delay_ms(), 0, JITTER_SPAN_TICKS * TICK_MS);
	run((struct network){ 20 }, 6);
	assert_int_equal(sim.silent_ticks + delay_ms(), 0);
}

static void jumps_are_followed(void **state)
{
	for (int round = 0; round < 300; round++) {
		if (chance(3) == 0)
			sim.header.ssrc++;
		if (chance(3) == 0)
			sim.header.sequence = (uint16_t)(sim.header.sequence + chance(65536));
		if (chance(2) == 0)
			sim.header.timestamp +=
				chance(2) ? chance(UINT32_MAX) : chance(16000) - 8000;
		run((struct network){ 20 }, 2);
		run((struct network){ 20 }, 1);
		assert_int_equal(sim.silent_ticks, 0);
	}
}

static void junk_in_every_format_is_survived(void **state)
{
	const struct plenum_descriptor local = {
		.format_count = 4,
		.formats = { { 8000, 0, 1, "PCMU" },
			     { 8000, 1, 1, "G722" },
			     { 8000, 2, 1, "AMR" },
			     { 16000, 3, 1, "AMR-WB", "octet-align=1" } },
	};
	uint8_t bytes[RTP_HEADER_SIZE + 500];

	receiver_configure(&sim.receiver, &local, true);
	for (int round = 0; round < 200000; round++) {
		if (chance(200) == 0)
			sim.header.payload_type = (uint8_t)chance(5);
		sim.header.sequence = (uint16_t)(sim.header.sequence + chance(5) - 1);
		sim.header.timestamp += chance(700) - 300;
		chance_bytes(bytes, sizeof(bytes) / 4);
		rtp_write_header(&sim.header, bytes);
		receiver_put(&sim.receiver, bytes, RTP_HEADER_SIZE + chance(chance(2) ? 40 : 500),
			     0, 0);
		if (chance(2))
			receiver_tick(&sim.receiver, chance(2));
		assert_in_range(sim.receiver.jitter.count, 0, JITTER_FRAMES);
	}
	assert_true(sim.receiver.packets > 10000 && sim.receiver.discarded > 10000);
	receiver_clear(&sim.receiver);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(a_clean_network_adds_no_delay, start),
		cmocka_unit_test_setup(loss_is_concealed, start),
		cmocka_unit_test_setup(delay_follows_jitter_and_returns, start),
		cmocka_unit_test_setup(a_wrong_clock_is_absorbed, start),
		cmocka_unit_test_setup(a_stall_and_its_burst_pass, start),
		cmocka_unit_test_setup(jumps_are_followed, start),
		cmocka_unit_test_setup(junk_in_every_format_is_survived, start),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
