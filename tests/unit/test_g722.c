/* Our G.722 against spandsp's, bit for bit, in each set of loops that this processor can run. */
#include "mixer_rig.h"

#include <spandsp.h>

#include "media/codec/dsp.h"

enum {
	BIT_RATE = 64000,
	TICKS = 600,
};

static struct {
	void *encoder, *decoder;
	g722_encode_state_t *reference_encoder;
	g722_decode_state_t *reference_decoder;
	unsigned clipped; /* samples */
} pair;

static int open_pair(void **state)
{
	dsp = *state;
	pair.encoder = codec_g722.encoder_new();
	pair.decoder = codec_g722.decoder_new();
	pair.reference_encoder = g722_encode_init(NULL, BIT_RATE, 0);
	pair.reference_decoder = g722_decode_init(NULL, BIT_RATE, 0);
	pair.clipped = 0;
	return 0;
}

static int close_pair(void **state)
{
	codec_g722.encoder_free(pair.encoder);
	codec_g722.decoder_free(pair.decoder);
	g722_encode_free(pair.reference_encoder);
	g722_decode_free(pair.reference_decoder);
	return 0;
}

/* Where the output overloads, G.722 clips it, and spandsp 0.0.6 lets it wrap around. */
static void check_decoding(const struct frame *frame)
{
	int16_t ours[TICK_SAMPLES_MAX], theirs[TICK_SAMPLES_MAX];

	codec_g722.decode(pair.decoder, frame, ours);
	g722_decode(pair.reference_decoder, theirs, frame->data, frame->length);
	for (unsigned i = 0; i < 2U * frame->length; i++) {
		if (ours[i] == INT16_MAX || ours[i] == INT16_MIN)
			pair.clipped++;
		else
			assert_int_equal(ours[i], theirs[i]);
	}
}

static void check_coding(const int16_t *pcm)
{
	uint8_t theirs[FRAME_BYTES_MAX];
	struct frame frame;

	codec_g722.encode(pair.encoder, pcm, 0, false, &frame);
	assert_int_equal(frame.length,
			 g722_encode(pair.reference_encoder, theirs, pcm, TICK_SAMPLES_MAX));
	assert_memory_equal(frame.data, theirs, frame.length);
	check_decoding(&frame);
}

static void speech_is_coded_alike(void **state)
{
	struct sound *speech = recorded_speech("cards/005");

	for (size_t tick = 0; sound_tick(speech, tick); tick++)
		check_coding(sound_tick(speech, tick));
	sound_release(speech);
}

static void noise_of_every_level_is_coded_alike(void **state)
{
	int16_t pcm[TICK_SAMPLES_MAX];

	for (unsigned tick = 0; tick < TICKS; tick++) {
		unsigned range = 1U << tick / 10 % 17;
		for (int i = 0; i < TICK_SAMPLES_MAX; i++)
			pcm[i] = (int16_t)(chance(range) - range / 2);
		check_coding(pcm);
	}
}

/* The longest periods drive the predictors to their limits. */
static void square_waves_at_full_scale_are_coded_alike(void **state)
{
	int16_t pcm[TICK_SAMPLES_MAX];

	for (unsigned tick = 0, at = 0, half_period = 1; tick < TICKS; tick++) {
		for (int i = 0; i < TICK_SAMPLES_MAX; i++)
			pcm[i] = at++ / half_period % 2 ? INT16_MIN : INT16_MAX;
		check_coding(pcm);
		if (tick % 10 == 9)
			half_period = 1 + chance(2U << chance(11));
	}
	assert_true(pair.clipped);
}

/* Few different bytes, in long runs, reach states that no encoder would. */
static void junk_of_any_length_is_decoded_alike(void **state)
{
	uint8_t bytes[256];
	struct frame frame;

	for (unsigned tick = 0, kinds = 1; tick < 10 * TICKS; tick++) {
		if (tick % 20 == 0) {
			chance_bytes(bytes, sizeof(bytes));
			kinds = 1U << chance(9);
		}
		frame.length = (uint8_t)(1 + chance(FRAME_BYTES_MAX));
		for (unsigned i = 0; i < frame.length; i++)
			frame.data[i] = bytes[chance(kinds)];
		check_decoding(&frame);
	}
}

/* After a silent frame was sent again and again, the far decoder must be where the encoder is. */
static void an_encoder_follows_the_frames_that_were_repeated(void **state)
{
	int16_t pcm[TICK_SAMPLES_MAX] = { 0 };
	void *twin = codec_g722.encoder_new();
	struct frame frame, again;

	for (unsigned tick = 0; tick < 20; tick++) {
		codec_g722.encode(pair.encoder, pcm, 0, true, &frame);
		codec_g722.encoder_repeat(twin, &frame);
	}
	chance_bytes(pcm, sizeof(pcm));
	codec_g722.encode(pair.encoder, pcm, 0, false, &frame);
	codec_g722.encode(twin, pcm, 0, false, &again);
	assert_memory_equal(frame.data, again.data, frame.length);
	codec_g722.encoder_free(twin);
}

#define IN_SET(test) cmocka_unit_test_prestate_setup_teardown(test, open_pair, close_pair, state)

static int run_in(const struct dsp *set)
{
	void *state = (void *)set;
	const struct CMUnitTest tests[] = {
		IN_SET(speech_is_coded_alike),
		IN_SET(noise_of_every_level_is_coded_alike),
		IN_SET(square_waves_at_full_scale_are_coded_alike),
		IN_SET(junk_of_any_length_is_decoded_alike),
		IN_SET(an_encoder_follows_the_frames_that_were_repeated),
	};

	return cmocka_run_group_tests_name(set->name, tests, NULL, NULL);
}

int main(void)
{
	return run_in(&dsp_plain) + (dsp_avx2() ? run_in(dsp_avx2()) : 0);
}
