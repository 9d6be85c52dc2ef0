/* What lies behind a voice: whose background is heard, and what is not taken for talking. */
#include "mixer_rig.h"

#include "media/codec/dsp.h"

#define BOOK "librivox/sense_and_sensibility_01_austen_64kb-"

enum {
	NOISE = 200,
	NOISE_LEVEL = 160, /* its mean magnitude */
};

static const char *const names[] = { BOOK "0880", BOOK "0930", BOOK "0890", BOOK "0870",
				     BOOK "0920" };
static struct sound *clips[COUNT_OF(names)];
static struct phone *const talker = &phones[0], *const listener = &phones[1],
			   *const other = &phones[2];

/* The first two seconds of a sentence. */
static void say_something(struct phone *phone)
{
	phone->speech = clips[0];
	phone->speech_tick = 0;
	run(100);
	phone->speech = NULL;
}

static void the_latest_talkers_background_carries_on(void **state)
{
	for (enum format format = PCMA; format < FORMATS; format++) {
		join(talker, format, 0, 0)->noise = NOISE;
		join(listener, PCMA, 0, 0);
		talker->dtx = true;
		run(200);
		say_something(talker);
		run(200);
		assert_in_range(level_heard(listener, 10), NOISE_LEVEL / 4, 2 * NOISE_LEVEL);
		assert_false(talker->channel.receiver.vad.talking);
		leave(talker);
		leave(listener);
	}
}

static void it_fades_out_when_another_speaks(void **state)
{
	unsigned before = NOISE_LEVEL, fading_ticks = 0;

	join(talker, PCMA, 0, 0)->noise = NOISE;
	join(other, PCMA, 500, 0);
	run(100);
	say_something(talker);
	run(50);
	other->amplitude = 3000;
	for (int tick = 0; tick < 30; tick++) {
		unsigned level = level_heard(other, 1);
		assert_true(level + NOISE_LEVEL / 3 > before);
		fading_ticks += level > NOISE_LEVEL / 8 && level < NOISE_LEVEL * 3 / 4;
		before = level;
	}
	assert_true(fading_ticks >= 5 && before < 10);
}

static void a_clean_line_lets_the_encoders_rest(void **state)
{
	join(talker, PCMA, 0, 0)->noise = 10;
	join(listener, AMR, 0, 0);
	run(50);
	say_something(talker);
	run(110);

	uint64_t decodes = talker->channel.receiver.decodes;
	run(10);
	assert_int_equal(encoders_at_work(), 0);
	assert_int_equal(talker->channel.receiver.decodes, decodes);
}

static void pause_with_comfort_noise(struct phone *phone, uint8_t minus_dbov)
{
	struct rtp_packet header = phone->sender.next;
	uint8_t packet[RTP_HEADER_SIZE + 1] = { [RTP_HEADER_SIZE] = minus_dbov };

	header.payload_type = 13;
	header.timestamp = phone->sender.now;
	rtp_write_header(&header, packet);
	assert_true(arrive(&phone->channel.receiver, packet, sizeof(packet)));
	phone->lossy = true;
	run(50);
}

static void rfc_3389_noise_is_made_but_never_louder_than_the_line(void **state)
{
	const struct plenum_descriptor with_noise = {
		.format_count = 2, .formats = { formats[PCMA], { 8000, 13, 1, "CN" } }
	};

	join(talker, PCMA, 0, 0)->noise = NOISE;
	join(listener, PCMU, 0, 0);
	receiver_configure(&talker->channel.receiver, &with_noise,
			   (struct receiver_use){ .mix = true });
	run(100);
	say_something(talker);
	run(10);
	pause_with_comfort_noise(talker, 50);
	assert_in_range(level_heard(listener, 50), 70, 100);
	pause_with_comfort_noise(talker, 0);
	assert_in_range(level_heard(listener, 50), NOISE_LEVEL / 2, NOISE_LEVEL * 3 / 2);
	assert_false(talker->channel.receiver.vad.talking);
}

static void a_soft_held_note_is_not_cut(void **state)
{
	join(talker, PCMA, 200, 0);
	join(listener, PCMU, 0, 0);
	run(50);
	talker->amplitude = 400;
	for (int tick = 0; tick < 500; tick++) {
		run(1);
		assert_true(heard(listener, 200) > 350);
	}
}

/* The noise is about 6 dB below the voice, which is too little for `talking`. */
static void a_soft_voice_in_steady_noise_is_heard(void **state)
{
	unsigned loud = 0, mixed = 0;

	join(talker, PCMA, 0, 0)->noise = 120;
	join(listener, PCMU, 0, 0);
	talker->volume = 0.2;
	run(200);
	for (talker->speech = clips[0]; talker->speech;) {
		run(1);
		if (talker->channel.receiver.vad.level < 220)
			continue;
		loud++;
		mixed += listener->receiver.vad.level > 200;
	}
	assert_true(loud > 10);
	assert_int_equal(mixed, loud);
}

static void noise_that_swells_is_not(void **state)
{
	join(talker, PCMA, 0, 0)->noise = 100;
	run(200);
	for (; talker->noise < 400; talker->noise += talker->noise / 64) {
		run(1);
		assert_null(talker->channel.slot);
	}
}

static void muting_the_latest_talker_ends_its_background(void **state)
{
	for (enum format format = PCMA; format < FORMATS; format++) {
		join(talker, format, 0, 0)->noise = NOISE;
		join(listener, format, 0, 0);
		talker->dtx = true;
		run(200);
		say_something(talker);
		run(100);
		assert_true(level_heard(listener, 10) > NOISE_LEVEL / 4);
		talker->channel.receiver.mixed = false;
		mixer_update(&mixer, &talker->channel);
		run(30);
		talker->speech = clips[0];
		talker->speech_tick = 0;
		assert_true(level_heard(listener, 100) < NOISE_LEVEL / 4);
		leave(talker);
		leave(listener);
	}
}

static void add_voice(int32_t *sum, size_t clip, size_t tick)
{
	dsp->add(sum, sound_tick(clips[clip], tick % sound_ticks(clips[clip])), TICK_SAMPLES_MAX);
}

/* Seven readers at about -45 dBFS, and if `near`, one 18 dB above them. Returns the ticks
 * `talking`. */
static unsigned listen_to_a_crowd(struct vad *vad, size_t first, size_t ticks, bool near)
{
	unsigned talking = 0;

	for (size_t tick = first; tick < first + ticks; tick++) {
		int32_t crowd[TICK_SAMPLES_MAX] = { 0 }, voice[TICK_SAMPLES_MAX] = { 0 };
		int16_t pcm[TICK_SAMPLES_MAX];
		for (size_t reader = 0; reader < 7; reader++)
			add_voice(crowd, reader % COUNT_OF(clips), tick + 37 * reader);
		if (near)
			add_voice(voice, 2, tick - first);
		for (int i = 0; i < TICK_SAMPLES_MAX; i++)
			pcm[i] = clip_sample(crowd[i] / 30 + voice[i] * 2 / 3);
		vad_update(vad, pcm, BAND_WIDE, true);
		talking += vad->talking;
	}
	return talking;
}

static void a_crowd_is_not_talking_but_a_caller_in_it_is(void **state)
{
	struct vad vad = { 0 };

	assert_in_range(listen_to_a_crowd(&vad, 0, 3000, false), 0, 150);
	assert_in_range(listen_to_a_crowd(&vad, 3000, 250, true), 220, 250);
	listen_to_a_crowd(&vad, 3250, 100, false);
	assert_in_range(listen_to_a_crowd(&vad, 3350, 1000, false), 0, 50);
}

static void a_faint_click_is_not_audible(void **state)
{
	int16_t pcm[TICK_SAMPLES_MAX] = { [100] = 600 };
	struct vad vad = { 0 };

	for (int tick = 0; tick < 50; tick++)
		vad_update(&vad, NULL, BAND_WIDE, true);
	vad_update(&vad, pcm, BAND_WIDE, true);
	assert_false(vad.audible);
}

static void a_noisy_line_is_not_talking_when_it_joins(void **state)
{
	for (enum format format = PCMA; format < FORMATS; format++) {
		join(talker, format, 100, 300)->noise = 100;
		for (int tick = 0; tick < 100; tick++) {
			run(1);
			assert_false(talker->channel.receiver.vad.talking);
		}
		leave(talker);
	}
}

static int load_clips(void **state)
{
	for (size_t i = 0; i < COUNT_OF(clips); i++)
		clips[i] = recorded_speech(names[i]);
	return 0;
}

static int free_clips(void **state)
{
	for (size_t i = 0; i < COUNT_OF(clips); i++)
		sound_release(clips[i]);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_RIG(the_latest_talkers_background_carries_on),
		ON_RIG(it_fades_out_when_another_speaks),
		ON_RIG(a_clean_line_lets_the_encoders_rest),
		ON_RIG(rfc_3389_noise_is_made_but_never_louder_than_the_line),
		ON_RIG(a_soft_held_note_is_not_cut),
		ON_RIG(a_soft_voice_in_steady_noise_is_heard),
		ON_RIG(noise_that_swells_is_not),
		ON_RIG(muting_the_latest_talker_ends_its_background),
		cmocka_unit_test(a_crowd_is_not_talking_but_a_caller_in_it_is),
		cmocka_unit_test(a_faint_click_is_not_audible),
		ON_RIG(a_noisy_line_is_not_talking_when_it_joins),
	};

	return cmocka_run_group_tests(tests, load_clips, free_clips);
}
