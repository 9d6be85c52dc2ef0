/* Who is mixed, and which encoder each listener gets. */
#include "mixer_rig.h"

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

static void the_loudest_have_the_talker_slots(void **state)
{
	struct phone *listener = join(&phones[PHONES - 1], PCMA, 0, 0);

	for (int i = 0; i < MIXER_TALKER_SLOTS + 3; i++)
		join(&phones[i], PCMA, 300 + 200 * i, 300);
	run(5);
	join(&phones[20], PCMA, 3000, 3000);
	run(1);
	assert_true(heard(listener, 3000) > 2800);

	unsigned audible = 0;
	for (int i = 0; i < MIXER_TALKER_SLOTS + 3; i++)
		audible += heard(listener, phones[i].hz) > 200;
	assert_int_equal(audible, MIXER_TALKER_SLOTS - 1);
}

/* Starting to talk moves a listener from the shared encoder to a private one, and back later. */
static void changing_encoder_keeps_the_level(void **state)
{
	for (enum format format = G722; format < FORMATS; format++) {
		join(&phones[0], PCMA, 500, 4000);
		join(&phones[1], format, 0, 0);

		struct phone *changing = join(&phones[2], format, 1500, 0);
		run(50);
		for (int tick = 0; tick < 100; tick++) {
			changing->amplitude = tick < 20 ? 2000 : 0;
			run(1);
			assert_in_range(heard(changing, 500), 2000, 6300);
			assert_in_range(heard(changing, 1500), 0, 150);
		}
		assert_ptr_equal(changing->channel.encoder, phones[1].channel.encoder);
		for (int i = 0; i < 3; i++)
			leave(&phones[i]);
	}
}

static void start_after_a_gap(struct phone *talker)
{
	talker->amplitude = 3000;
	run(15);
	talker->amplitude = 30;
	run(8);
	talker->amplitude = 3000;
	run(5);
}

static void a_lone_talker_needs_no_encoder(void **state)
{
	for (int i = 0; i < 10; i++)
		join(&phones[i], AMR_WB, 500 + 200 * i, 0);
	run(60);
	start_after_a_gap(&phones[0]);
	assert_int_equal(encoders_at_work(), 0);
	assert_memory_equal(&phones[9].channel.encoder->frame, phones[0].channel.receiver.coded,
			    sizeof(struct frame));
	assert_true(heard(&phones[9], 500) > 2000);

	/* Each of two talkers hears only the other. */
	start_after_a_gap(&phones[1]);
	assert_int_equal(encoders_at_work(), 1);
	assert_true(heard(&phones[9], 500) > 2000 && heard(&phones[9], 700) > 2000);
	assert_true(heard(&phones[0], 500) < 100 && heard(&phones[1], 700) < 100);
}

static void frames_pass_through_only_where_they_are_all_that_is_heard(void **state)
{
	for (int i = 0; i < 5; i++)
		join(&phones[i], AMR_WB, 500, 0);
	phones[1].channel.deaf = true;
	phones[2].channel.sender.amr.mode_set = 1 << 0 | 1 << 1;
	run(60);
	start_after_a_gap(&phones[0]);
	assert_true(!gets_passthrough(&phones[1]) && !gets_passthrough(&phones[2]) &&
		    gets_passthrough(&phones[3]));
	phones[0].channel.gain_db = -12;
	run(10);
	assert_false(gets_passthrough(&phones[3]));
	assert_in_range(heard(&phones[3], 500), 600, 900);
}

static void gain_does_not_clip(void **state)
{
	struct phone *talker = join(&phones[0], PCMA, 500, 1000),
		     *listener = join(&phones[1], PCMA, 0, 0);

	talker->channel.gain_db = 12;
	run(3);
	assert_in_range(heard(listener, 500), 3850, 4100);
	talker->amplitude = 20000;
	run(3);
	assert_true(heard(listener, 500) > 28000 && heard(listener, 1500) < 600);
}

static void any_coming_and_going_leaves_everyone_an_encoder(void **state)
{
	for (int round = 0; round < 1500; round++) {
		struct phone *phone = &phones[chance(14)];
		if (!phone->present)
			join(phone, chance(FORMATS), 300 + 50 * chance(50), 0);
		else if (chance(4) == 0)
			leave(phone);
		else
			phone->amplitude = chance(3) ? 100 << chance(8) : 0;
		run(1);

		const struct shared_encoder *encoder;
		unsigned listeners = 0;
		TAILQ_FOREACH(encoder, &mixer.encoders.used, link)
			listeners += encoder->listeners;
		assert_int_equal(listeners, mixer.channel_count);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_RIG(the_first_tick_of_a_quiet_voice_is_heard),
		ON_RIG(encoders_follow_talkers_not_listeners),
		ON_RIG(the_loudest_have_the_talker_slots),
		ON_RIG(changing_encoder_keeps_the_level),
		ON_RIG(a_lone_talker_needs_no_encoder),
		ON_RIG(frames_pass_through_only_where_they_are_all_that_is_heard),
		ON_RIG(gain_does_not_clip),
		ON_RIG(any_coming_and_going_leaves_everyone_an_encoder),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
