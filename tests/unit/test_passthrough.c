/* What ends passthrough and what does not, and how little is coded meanwhile. */
#include "mixer_rig.h"

static struct sound *sentence;
static struct phone *const talker = &phones[0], *const listener = &phones[1],
			   *const other = &phones[2];

static void say_sentence(struct phone *phone)
{
	phone->speech = sentence;
	phone->speech_tick = 0;
	phone->volume = 0.5;
}

/* Three handsets, of which one is in mid-sentence and passed through. */
static void start_talking(enum format format)
{
	for (int i = 0; i < 3; i++)
		join(&phones[i], format, 500, 0)->dtx = true;
	run(60);
	say_sentence(talker);
	run(100);
	assert_true(gets_passthrough(listener));
}

static void a_talker_goes_on_after_a_pause_with_no_coding(void **state)
{
	for (enum format format = G722; format <= AMR_WB; format++) {
		start_talking(format);

		uint64_t coded = frames_coded(format);
		run((unsigned)sound_ticks(sentence) + 100);
		say_sentence(talker);
		assert_true(level_heard(listener, 100) > 300);
		assert_int_equal(frames_coded(format), coded);
		for (int i = 0; i < 3; i++)
			leave(&phones[i]);
	}
}

static void a_lost_frame_is_left_to_the_listener(void **state)
{
	start_talking(AMR);
	for (int tick = 0; tick < 100; tick++) {
		talker->lossy = tick % 20 < 2;
		run(1);
		assert_true(gets_passthrough(listener));
	}
}

static void a_line_that_dies_leaves_nobody_without_packets(void **state)
{
	start_talking(AMR_WB);
	talker->lossy = true;
	run(60);

	uint64_t packets = listener->receiver.packets;
	assert_true(level_heard(listener, 80) < 10);
	assert_int_equal(listener->receiver.packets - packets, 10);
}

static void shedding_delay_in_a_pause_does_not_end_it(void **state)
{
	struct jitter_buffer *jitter = &talker->channel.receiver.jitter;

	start_talking(AMR_WB);
	run((unsigned)sound_ticks(sentence) - 100);
	jitter->due -= 3 * (uint32_t)jitter->tick;

	uint32_t behind = talker->sender.now - jitter->due;
	for (int tick = 0; tick < 500; tick++) {
		if (tick % 100 == 0)
			say_sentence(talker);
		if (tick % 100 == 50)
			talker->speech = NULL;
		run(1);
		assert_true(gets_passthrough(listener));
	}
	assert_true(talker->sender.now - jitter->due < behind);
}

static void a_talker_is_passed_through_to_one_who_cuts_in(void **state)
{
	start_talking(AMR);
	say_sentence(listener);
	for (int tick = 0; tick < 50; tick++) {
		run(1);
		assert_true(gets_passthrough(listener));
	}
	assert_false(gets_passthrough(other));
}

static void a_breath_is_masked_and_a_quiet_word_is_not(void **state)
{
	struct phone *line = join(&phones[3], PCMA, 1000, 0);

	start_talking(AMR_WB);
	talker->speech = NULL;
	talker->amplitude = 3000;
	run(5);
	line->noise = 140;
	for (int tick = 0; tick < 15; tick++) {
		run(1);
		assert_true(gets_passthrough(listener) && !line->channel.receiver.vad.talking);
	}
	line->noise = 0;
	line->amplitude = 250;
	run(1);
	assert_non_null(line->channel.slot);
	run(3);
	assert_true(heard(listener, 1000) > 100);
}

static void a_masked_voice_is_heard_once_it_is_talking(void **state)
{
	struct phone *line = join(&phones[3], PCMA, 800, 0);

	start_talking(G722);
	talker->speech = NULL;
	talker->amplitude = 8000;
	run(5);
	line->amplitude = 150;
	run(5);
	assert_true(heard(listener, 800) > 100);
}

static void a_second_coding_is_kept_for_a_caller_in_a_car(void **state)
{
	for (int i = 0; i < 2; i++)
		join(&phones[i], AMR, 0, 0);
	talker->noise = 250;
	run(300);
	say_sentence(talker);
	run((unsigned)sound_ticks(sentence) + 100);
	say_sentence(talker);
	for (int tick = 0; tick < 100; tick++) {
		run(1);
		assert_false(gets_passthrough(listener));
	}
}

/* The frame that is repeated must suit a decoder in any state. */
static void g722_is_silent_after_any_word(void **state)
{
	join(talker, PCMA, 0, 0);
	join(listener, G722, 0, 0);
	for (unsigned word = 0; word < 100; word++) {
		say_sentence(talker);
		talker->speech_tick = 20 + word;
		run(5);
		talker->channel.receiver.mixed = false;
		mixer_update(&mixer, &talker->channel);
		run(25);
		assert_true(listener->receiver.vad.peak < 40);
		talker->channel.receiver.mixed = true;
	}
}

static int load_sentence(void **state)
{
	sentence = recorded_speech("librivox/sense_and_sensibility_01_austen_64kb-0890");
	return 0;
}

static int free_sentence(void **state)
{
	sound_release(sentence);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_RIG(a_talker_goes_on_after_a_pause_with_no_coding),
		ON_RIG(a_lost_frame_is_left_to_the_listener),
		ON_RIG(a_line_that_dies_leaves_nobody_without_packets),
		ON_RIG(shedding_delay_in_a_pause_does_not_end_it),
		ON_RIG(a_talker_is_passed_through_to_one_who_cuts_in),
		ON_RIG(a_breath_is_masked_and_a_quiet_word_is_not),
		ON_RIG(a_masked_voice_is_heard_once_it_is_talking),
		ON_RIG(a_second_coding_is_kept_for_a_caller_in_a_car),
		ON_RIG(g722_is_silent_after_any_word),
	};

	return cmocka_run_group_tests(tests, load_sentence, free_sentence);
}
