/* The mixer with phones that are a sender and a receiver each, joined without a network. */
#include "support.h"

#include <math.h>
#include <string.h>

#include "media/mixer.h"

enum {
	PHONES = 40
};

static const struct plenum_format formats[] = {
	{ 8000, 8, 1, "PCMA" }, { 8000, 0, 1, "PCMU" },	    { 8000, 9, 1, "G722" },
	{ 8000, 97, 1, "AMR" }, { 16000, 98, 1, "AMR-WB" },
};
enum {
	PCMA,
	PCMU,
	G722,
	AMR,
	AMR_WB
};

static struct mixer mixer;
static unsigned ticks;
static struct phone {
	bool present;
	double hz, amplitude;
	void *encoder;
	struct sender mouth;
	struct receiver ear;
	struct party party;
} phones[PHONES];

static void deliver(void *receiver, const uint8_t *packet, size_t length)
{
	assert_true(receiver_put(receiver, packet, length, 0, 0));
}

static struct phone *join(struct phone *phone, int format, double hz, double amplitude)
{
	struct plenum_descriptor descriptor = { .format_count = 1, .formats = { formats[format] } };
	const struct codec *codec = codec_for(&formats[format]);

	memset(phone, 0, sizeof(*phone));
	phone->present = true;
	phone->hz = hz;
	phone->amplitude = amplitude;
	phone->encoder = codec->encoder_new ? codec->encoder_new() : NULL;
	sender_init(&phone->mouth, deliver, &phone->party.receiver);
	sender_init(&phone->party.sender, deliver, &phone->ear);
	sender_configure(&phone->mouth, &descriptor);
	sender_configure(&phone->party.sender, &descriptor);
	receiver_configure(&phone->ear, &descriptor, true);
	receiver_configure(&phone->party.receiver, &descriptor, true);
	mixer_add(&mixer, &phone->party);
	return phone;
}

static void leave(struct phone *phone)
{
	mixer_remove(&mixer, &phone->party);
	receiver_clear(&phone->ear);
	receiver_clear(&phone->party.receiver);
	if (phone->encoder)
		phone->mouth.codec->encoder_free(phone->encoder);
	phone->present = false;
}

static void speak(struct phone *phone)
{
	const struct codec *codec = phone->mouth.codec;
	unsigned count = tick_samples(codec->band);
	int16_t pcm[TICK_SAMPLES_MAX];
	struct frame frame;

	for (unsigned i = 0; i < count; i++)
		pcm[i] = (int16_t)(phone->amplitude *
				   sin(2 * M_PI * phone->hz * (ticks + (double)i / count) /
				       TICKS_A_SECOND));
	codec->encode(phone->encoder, pcm, phone->mouth.mode, phone->amplitude < 1, &frame);
	sender_tick(&phone->mouth, &frame);
}

static void run(unsigned count)
{
	for (; count; count--, ticks++) {
		for (struct phone *phone = phones; phone < phones + PHONES; phone++)
			if (phone->present)
				speak(phone);
		mixer_tick(&mixer);
		for (struct phone *phone = phones; phone < phones + PHONES; phone++)
			if (phone->present)
				receiver_tick(&phone->ear, true);
	}
}

/* The amplitude of a tone, a multiple of 50 Hz, in the last tick. */
static unsigned heard(const struct phone *phone, double hz)
{
	unsigned count = tick_samples(phone->mouth.codec->band);
	double in_phase = 0, across = 0;

	for (unsigned i = 0; phone->ear.sounding && i < count; i++) {
		double angle = 2 * M_PI * hz * i / count / TICKS_A_SECOND;
		in_phase += phone->ear.pcm[i] * cos(angle);
		across += phone->ear.pcm[i] * sin(angle);
	}
	return (unsigned)(2 * hypot(in_phase, across) / count);
}

static unsigned encoders_at_work(void)
{
	const struct feed *feed;
	unsigned count = 0;

	TAILQ_FOREACH(feed, &mixer.feeds.all, link)
		count += feed->listeners && !feed->resting;
	return count;
}

static int open_room(void **state)
{
	mixer_init(&mixer);
	return 0;
}

static int close_room(void **state)
{
	for (struct phone *phone = phones; phone < phones + PHONES; phone++)
		if (phone->present)
			leave(phone);
	mixer_clear(&mixer);
	return 0;
}

static void the_first_tick_of_a_quiet_voice_is_heard(void **state)
{
	struct phone *talker = join(&phones[0], PCMA, 500, 0),
		     *listener = join(&phones[1], PCMU, 0, 0);

	run(40);
	talker->amplitude = 150;
	run(1);
	assert_in_range(heard(listener, 500), 135, 165);
	assert_in_range(heard(talker, 500), 0, 1);
}

static void encoders_follow_talkers_not_listeners(void **state)
{
	for (int i = 0; i < PHONES; i++)
		join(&phones[i], i % 2 ? AMR_WB : PCMA, 500 + 200 * i, 0);
	run(60);
	assert_int_equal(encoders_at_work(), 0);
	phones[0].amplitude = 3000;
	run(10);
	assert_int_equal(encoders_at_work(), 2);
	phones[1].amplitude = 3000;
	run(10);
	assert_int_equal(encoders_at_work(), 4);
	assert_true(heard(&phones[PHONES - 1], 500) > 2000 &&
		    heard(&phones[PHONES - 1], 700) > 2000);
}

static void the_loudest_have_the_seats(void **state)
{
	struct phone *listener = join(&phones[PHONES - 1], PCMA, 0, 0);

	for (int i = 0; i < MIXER_SEATS + 3; i++)
		join(&phones[i], PCMA, 300 + 200 * i, 300);
	run(5);
	join(&phones[20], PCMA, 3000, 3000);
	run(1);
	assert_true(heard(listener, 3000) > 2800);

	unsigned audible = 0;
	for (int i = 0; i < MIXER_SEATS + 3; i++)
		audible += heard(listener, phones[i].hz) > 200;
	assert_int_equal(audible, MIXER_SEATS - 1);
}

/* Starting to talk moves a listener from the shared encoder to a private one, and back later. */
static void changing_encoder_keeps_the_level(void **state)
{
	for (int format = G722; format <= AMR_WB; format++) {
		join(&phones[0], PCMA, 500, 4000);
		join(&phones[1], format, 0, 0);

		struct phone *changing = join(&phones[2], format, 1500, 0);
		run(50);
		for (int tick = 0; tick < 100; tick++) {
			changing->amplitude = tick < 20 ? 2000 : 0;
			run(1);
			assert_in_range(heard(changing, 500), 2000, 5600);
			assert_in_range(heard(changing, 1500), 0, 150);
		}
		assert_ptr_equal(changing->party.feed, phones[1].party.feed);
		for (int i = 0; i < 3; i++)
			leave(&phones[i]);
	}
}

static void any_coming_and_going_leaves_everyone_a_feed(void **state)
{
	for (int round = 0; round < 1500; round++) {
		struct phone *phone = &phones[chance(14)];
		if (!phone->present)
			join(phone, (int)chance(COUNT_OF(formats)), 300 + 50 * chance(50), 0);
		else if (chance(4) == 0)
			leave(phone);
		else
			phone->amplitude = chance(3) ? 100 << chance(8) : 0;
		run(1);

		const struct feed *feed;
		unsigned listeners = 0;
		TAILQ_FOREACH(feed, &mixer.feeds.all, link)
			listeners += feed->listeners;
		assert_int_equal(listeners, mixer.party_count);
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, open_room, close_room)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(the_first_tick_of_a_quiet_voice_is_heard),
		TEST(encoders_follow_talkers_not_listeners),
		TEST(the_loudest_have_the_seats),
		TEST(changing_encoder_keeps_the_level),
		TEST(any_coming_and_going_leaves_everyone_a_feed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
