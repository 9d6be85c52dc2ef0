/* Automatic gain control, judged by what a listener decodes of recorded speech. */
#include "mixer_rig.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#define BOOK "librivox/sense_and_sensibility_01_austen_64kb-"

enum {
	NOMINAL = -26,
	TICKS_MAX = 1000,
	CLIPS = 3,
	FULL_SCALE = 32768,
};

static const char *const voices[][CLIPS] = { { BOOK "0870", BOOK "0890", BOOK "0920" },
					     { "cards/005", "cards/002", "cards/003" } };

static struct phone *const talker = &phones[0], *const listener = &phones[1];
static struct agc agc;

/* Tick by tick. */
static struct record {
	unsigned ticks, passed_through, peak;
	double heard[TICKS_MAX]; /* powers */
	float correction_db[TICKS_MAX];
} record;

static double power_of(const int16_t *pcm, unsigned count)
{
	double sum = 0;

	for (unsigned i = 0; pcm && i < count; i++)
		sum += (double)pcm[i] * pcm[i];
	return sum / count / FULL_SCALE / FULL_SCALE;
}

/* In dBov, of the ticks within 30 dB of the loudest. */
static double active_level(const double *powers, size_t count)
{
	double most = 0, sum = 0, active = 0;

	for (size_t i = 0; i < count; i++)
		most = MAX(most, powers[i]);
	for (size_t i = 0; i < count; i++) {
		sum += powers[i] > most / 1000 ? powers[i] : 0;
		active += powers[i] > most / 1000;
	}
	return 10 * log10(sum / active);
}

static double level_of(const struct sound *sound)
{
	double powers[TICKS_MAX] = { 0 };

	for (size_t i = 0; i < sound_ticks(sound); i++)
		powers[i] = power_of(sound_tick(sound, i), TICK_SAMPLES_MAX);
	return active_level(powers, sound_ticks(sound));
}

static void call(enum format format, bool with_agc)
{
	if (talker->present) {
		leave(talker);
		leave(listener);
	}
	agc = (struct agc){ 0 };
	join(talker, format, 0, 0)->channel.agc = with_agc ? &agc : NULL;
	join(listener, format, 0, 0);
	talker->noise = 5;
	run(25);
}

static void listen_for(size_t ticks)
{
	const struct vad *ear = &listener->receiver.vad;

	for (record = (struct record){ 0 }; record.ticks < ticks; record.ticks++) {
		run(1);
		record.heard[record.ticks] = power_of(ear->pcm, tick_samples(ear->band));
		record.correction_db[record.ticks] = agc.correction_db;
		record.passed_through += gets_passthrough(listener);
		record.peak = MAX(record.peak, ear->peak);
	}
}

/* Returns the level at which it was heard. */
static double say(const char *name, double dbov)
{
	struct sound *sound = recorded_speech(name);

	talker->speech = sound;
	talker->speech_tick = 0;
	talker->volume = pow(10, (dbov - level_of(sound)) / 20);
	listen_for(sound_ticks(sound));
	talker->speech = NULL;
	sound_release(sound);
	return active_level(record.heard, record.ticks);
}

static void expect_near(double value, double wanted, double margin)
{
	assert_true(isfinite(value));
	assert_float_equal(value, wanted, margin);
}

static void talkers_27_db_apart_are_heard_alike_after_a_sentence(void **state)
{
	static const enum format tried[] = { PCMA, G722, AMR_WB };

	for (size_t i = 0; i < COUNT_OF(tried) * COUNT_OF(voices); i++) {
		for (int dbov = -45; dbov < -10; dbov += 27) {
			call(tried[i / COUNT_OF(voices)], true);
			for (int clip = 0; clip < 2; clip++) {
				double heard = say(voices[i % COUNT_OF(voices)][clip], dbov);
				expect_near(heard, NOMINAL, clip ? 3 : 10);
			}
		}
	}
}

static void a_nominal_talker_is_passed_through_as_without(void **state)
{
	for (size_t voice = 0; voice < COUNT_OF(voices); voice++) {
		unsigned passed[2] = { 0 };
		for (int with_agc = 0; with_agc < 2; with_agc++) {
			call(G722, with_agc);
			for (int clip = 0; clip < CLIPS; clip++) {
				int dbov = NOMINAL + 2 * (clip - 1);
				expect_near(say(voices[voice][clip], dbov), dbov, 0.5);
				passed[with_agc] += record.passed_through;
				for (unsigned i = 0; i < record.ticks; i++)
					assert_true(record.correction_db[i] == 0);
			}
		}
		assert_true(passed[false] > 100);
		/* The noise differs from run to run, and so do the gaps. */
		assert_true(10 * passed[true] > 9 * passed[false]);
	}
}

static void the_gain_is_steady_and_outlasts_a_pause(void **state)
{
	call(G722, true);
	say(voices[0][0], -42);

	float settled_db = agc.correction_db;
	run(500);
	assert_false(talker_slot_is_mixed(talker->channel.slot));
	say(voices[0][1], -42);
	assert_int_equal(record.passed_through, 0);
	for (unsigned i = 0; i < record.ticks; i++)
		expect_near(record.correction_db[i], settled_db, 1.5);
}

static double background_after_speech(bool with_agc)
{
	call(G722, with_agc);
	talker->noise = 50;
	run(100);
	say(voices[0][0], -38);
	run(10);
	listen_for(1);
	return 10 * log10(record.heard[0] + 1e-10);
}

static void background_is_not_raised_in_a_pause(void **state)
{
	double without = background_after_speech(false);

	assert_true(background_after_speech(true) < MAX(without, -62) + 2);
	assert_true(agc.correction_db > 8);
}

static void noise_and_clicks_earn_no_gain(void **state)
{
	call(PCMA, true);
	for (int i = 0; i < 200; i++) {
		talker->noise = i % 2 ? 200 : 8;
		run(i % 2 ? 2 : 10);
	}
	talker->noise = 150;
	run(300);
	assert_int_equal(agc.remembered, 0);
	assert_true(agc_gain_db(&agc) == 0);
}

static void a_loud_talker_after_a_quiet_one_does_not_clip(void **state)
{
	call(PCMA, true);
	say(voices[0][0], -47);
	assert_true(say(voices[1][0], -20) < -19);
	assert_true(record.peak < 32000);
	expect_near(say(voices[0][1], -20), NOMINAL, 4);
	for (int i = 0; i < 2; i++)
		say(voices[0][0], -47);
	expect_near(say(voices[0][2], -47), NOMINAL, 3);
}

static void a_participants_gain_is_added(void **state)
{
	call(PCMA, true);
	talker->channel.gain_db = -9;
	say(voices[0][0], -40);
	expect_near(say(voices[0][1], -40), NOMINAL - 9, 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_RIG(talkers_27_db_apart_are_heard_alike_after_a_sentence),
		ON_RIG(a_nominal_talker_is_passed_through_as_without),
		ON_RIG(the_gain_is_steady_and_outlasts_a_pause),
		ON_RIG(background_is_not_raised_in_a_pause),
		ON_RIG(noise_and_clicks_earn_no_gain),
		ON_RIG(a_loud_talker_after_a_quiet_one_does_not_clip),
		ON_RIG(a_participants_gain_is_added),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
