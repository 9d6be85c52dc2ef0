/* Our AMR-WB codec against the standard's: vo-amrwbenc, opencore and ffmpeg. */
#include "mixer_rig.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "media/amrwb/bitstream.h"
#include "media/amrwb/kernels.h"
#include "media/amrwb/pitch_lag.h"
#include "media/amrwb/pulses.h"
#include "media/codec/amr_payload.h"

enum {
	TICKS = 200,
	SAMPLES = TICKS * WIDE_FRAME,
	DELAY = 95,
};

static const struct codec *const ours = &codec_amr_wb, *const library = &codec_amr_wb_library;
static int16_t speech[SAMPLES], input[SAMPLES], expected[SAMPLES], played[SAMPLES];
static struct frame frames[TICKS];

static void encode_all(const struct codec *codec, const int16_t *pcm, unsigned mode, bool silent)
{
	void *encoder = codec->encoder_new();

	for (int i = 0; i < TICKS; i++)
		codec->encode(encoder, pcm + i * WIDE_FRAME, mode, silent, &frames[i]);
	codec->encoder_free(encoder);
}

static void decode_all(const struct codec *codec, int16_t *pcm)
{
	void *decoder = codec->decoder_new();

	for (int i = 0; i < TICKS; i++)
		codec->decode(decoder, &frames[i], pcm + i * WIDE_FRAME);
	codec->decoder_free(decoder);
}

static void decode_by_ffmpeg(int16_t *pcm)
{
	char path[] = "/tmp/plenum-amrwb-XXXXXX";
	FILE *file = fdopen(mkstemp(path), "w");

	fputs("#!AMR-WB\n", file);
	for (int i = 0; i < TICKS; i++)
		fwrite(frames[i].data, 1, frames[i].length, file);
	fclose(file);

	char *command =
		mem_printf("ffmpeg -v error -xerror -c:a amrwb -i %s -f s16le - 2>&1", path);
	FILE *output = popen(command, "r");
	assert_int_equal(fread(pcm, sizeof(*pcm), SAMPLES, output), SAMPLES);
	assert_int_equal(fgetc(output), EOF);
	assert_int_equal(pclose(output), 0);
	unlink(path);
	free(command);
}

static double level_db(const int16_t *pcm, int count)
{
	double sum = 1;

	for (int i = 0; i < count; i++)
		sum += pcm[i] * pcm[i];
	return 10 * log10(sum / count);
}

/* Decoders fill 6 to 7 kHz with noise of their own, so this has a zero at 6.5 kHz. */
static double core_of(const int16_t *pcm)
{
	return pcm[0] + 1.66 * pcm[1] + pcm[2];
}

static double snr_db(const int16_t *wanted, const int16_t *got, int count)
{
	double signal = 1, noise = 1;

	for (int i = 0; i < count - 2; i++) {
		signal += pow(core_of(wanted + i), 2);
		noise += pow(core_of(wanted + i) - core_of(got + i), 2);
	}
	return 10 * log10(signal / noise);
}

/* The codec's high-pass filters turn the phase, so the input is passed through them too. */
static void pass_high(const int16_t *in, int16_t *out)
{
	double x[2][2] = { 0 }, y[2][2] = { 0 };

	for (int i = 0; i < SAMPLES; i++) {
		double value = i < DELAY ? 0 : in[i - DELAY];
		for (int k = 0; k < 2; k++) {
			double next = 0.99159 * (value - 2 * x[k][0] + x[k][1]) +
				      1.98311 * y[k][0] - 0.98327 * y[k][1];
			x[k][1] = x[k][0];
			x[k][0] = value;
			y[k][1] = y[k][0];
			y[k][0] = value = next;
		}
		out[i] = (int16_t)value;
	}
}

static void every_codevector_has_an_index(void **state)
{
	for (int round = 0; round < 20000; round++) {
		unsigned mode = 1 + chance(MODES - 1), spread = 1 + chance(TRACK_POSITIONS);
		unsigned start = chance(TRACK_POSITIONS + 1 - spread);
		float sent[SUBFRAME] = { 0 }, got[SUBFRAME];
		uint32_t indices[TRACKS];
		for (unsigned i = 0; i < pulses_in_subframe(mode); i++) {
			float *sum = &sent[TRACKS * (start + chance(spread)) + i % TRACKS];
			*sum += *sum > 0 || (*sum == 0 && chance(2)) ? 1 : -1;
		}
		pulses_to_indices(mode, sent, indices);
		for (unsigned track = 0; track < TRACKS; track++)
			assert_false(indices[track] >>
				     pulses_index_bits(pulses_in_track(mode, track)));
		pulses_from_indices(mode, indices, got);
		for (int i = 0; i < SUBFRAME; i++)
			assert_int_equal((int)got[i], (int)sent[i]);
	}
}

static void every_lag_index_comes_back(void **state)
{
	for (unsigned mode = MODE_8_85; mode <= MODE_12_65; mode++) {
		for (unsigned subframe = 0; subframe < 2; subframe++) {
			struct lag_code code = { mode, !subframe, lag_range_around(LAG_MAX) };
			for (unsigned index = 0; index < 1U << lag_index_bits(mode, subframe);
			     index++) {
				unsigned lag = lag_from_index(&code, index);
				assert_in_range(lag / 4, LAG_MIN, LAG_MAX);
				assert_int_equal(lag_to_index(&code, lag), index);
			}
		}
	}
}

static void every_bit_of_a_frame_has_its_place(void **state)
{
	for (int round = 0; round < 1000; round++) {
		struct frame frame, again;
		struct frame_indices indices;
		unsigned type = chance(MODES);
		int bits = amr_frame_bits(true, type);
		chance_bytes(frame.data, AMR_FRAME_BYTES_MAX);
		frame.data[0] = (uint8_t)(type << 3 | 4);
		frame.data[1 + (bits - 1) / 8] &= (uint8_t)(0xff << (7 - (bits - 1) % 8));
		bitstream_read(&indices, frame.data);
		bitstream_write(&indices, again.data);
		amr_frame_describe(&frame, true);
		assert_memory_equal(frame.data, again.data, frame.length);
	}
}

static void we_decode_what_opencore_does(void **state)
{
	for (unsigned mode = 0; mode < MODES; mode++) {
		encode_all(library, speech, mode, false);
		decode_all(library, expected);
		for (unsigned rank = 0; (kernels = kernels_runnable(rank)); rank++) {
			decode_all(ours, played);
			assert_true(snr_db(expected, played, SAMPLES) > 33);
		}
	}
	kernels = kernels_runnable(0);
}

static void we_code_as_closely_as_the_library(void **state)
{
	pass_high(speech, expected);
	for (unsigned mode = 0; mode < MODES; mode++) {
		encode_all(library, speech, mode, false);
		decode_all(library, played);

		double theirs = snr_db(expected, played, SAMPLES);
		for (unsigned rank = 0; (kernels = kernels_runnable(rank)); rank++) {
			encode_all(ours, speech, mode, false);
			decode_all(library, played);
			print_message("mode %u in %s code: %.1f dB, the library %.1f\n", mode,
				      kernels->name, snr_db(expected, played, SAMPLES), theirs);
			assert_true(theirs > 6 && snr_db(expected, played, SAMPLES) > theirs - 0.5);
		}
	}
	kernels = kernels_runnable(0);
}

/* ffmpeg is not bit-exact either, so it is held to how it does on the library's frames. */
static void ffmpeg_decodes_every_mode(void **state)
{
	pass_high(speech, expected);
	for (unsigned mode = 0; mode < MODES; mode++) {
		encode_all(library, speech, mode, false);
		decode_by_ffmpeg(played);

		double theirs = snr_db(expected, played, SAMPLES);
		encode_all(ours, speech, mode, false);
		decode_by_ffmpeg(played);
		assert_true(theirs > 5 && snr_db(expected, played, SAMPLES) > theirs - 1);
	}
}

static void the_mode_may_change_at_every_frame(void **state)
{
	void *encoder = ours->encoder_new();

	for (int i = 0; i < TICKS; i++)
		ours->encode(encoder, speech + i * WIDE_FRAME, chance(MODES), false, &frames[i]);
	ours->encoder_free(encoder);
	pass_high(speech, expected);
	decode_all(library, played);
	assert_true(snr_db(expected, played, SAMPLES) > 10);
}

/* A steady tone has a pitch gain near 1, under which a decoder that is a little off could drift. */
static void tones_keep_their_level(void **state)
{
	static const double tones[][2] = {
		{ 100, 8000 }, { 425, 8000 }, { 700, 32000 }, { 3100, 300 }
	};

	for (size_t n = 0; n < COUNT_OF(tones); n++) {
		for (int i = 0; i < SAMPLES; i++)
			input[i] = (int16_t)(tones[n][1] * sin(2 * M_PI * tones[n][0] * i / 16000));
		encode_all(ours, input, n % 2 ? MODE_12_65 : MODE_23_85, false);
		decode_all(library, played);
		for (int at = 16000; at < SAMPLES; at += 1600)
			assert_true(fabs(level_db(played + at, 1600) - level_db(input, 1600)) <
				    1.5);
	}
}

static void a_pause_has_descriptors_of_its_noise(void **state)
{
	for (int i = 1; i < SAMPLES; i++)
		input[i] = (int16_t)(0.8 * input[i - 1] + chance(401) - 200);
	encode_all(library, input, MODE_12_65, true);
	decode_all(library, expected);
	decode_all(ours, played);
	assert_int_not_equal(frames[TICKS - 1].kind, FRAME_SPEECH);

	double level = level_db(expected + SAMPLES / 2, SAMPLES / 2);
	assert_true(fabs(level_db(played + SAMPLES / 2, SAMPLES / 2) - level) < 1);
	encode_all(ours, input, MODE_12_65, true);
	for (int i = 0; i < TICKS; i++) {
		bool describes = i == 7 || (i >= 10 && i % 8 == 2);
		assert_int_equal(frames[i].kind == FRAME_SPEECH, i < 7);
		assert_int_equal(frames[i].kind == FRAME_SILENCE_DESCRIPTOR, describes);
	}
	decode_all(library, played);
	assert_true(fabs(level_db(played + SAMPLES / 2, SAMPLES / 2) - level) < 1.5);
}

static void speech_after_a_pause_is_in_step(void **state)
{
	void *encoder = ours->encoder_new();

	for (int i = 0; i < TICKS; i++)
		ours->encode(encoder, speech + i * WIDE_FRAME, MODE_12_65, i % 40 >= 20,
			     &frames[i]);
	ours->encoder_free(encoder);
	pass_high(speech, expected);
	decode_all(library, played);
	for (int at = 40 * WIDE_FRAME; at < SAMPLES; at += 40 * WIDE_FRAME)
		assert_true(fabs(level_db(played + at, 960) - level_db(expected + at, 960)) < 3);
}

static void loss_is_bridged_and_then_fades(void **state)
{
	const struct frame lost = { .kind = FRAME_NO_DATA };

	for (int i = 0; i < SAMPLES; i++)
		input[i] = (int16_t)(i % 100 * 100 - 5000);
	encode_all(library, input, MODE_12_65, false);
	decode_all(ours, expected);
	for (int i = 20; i < 30; i++)
		frames[i] = lost;
	decode_all(ours, played);
	assert_true(snr_db(expected + 20 * WIDE_FRAME, played + 20 * WIDE_FRAME, WIDE_FRAME / 2) >
		    6);
	assert_true(level_db(played + 29 * WIDE_FRAME, WIDE_FRAME) < level_db(input, SAMPLES) - 30);

	encode_all(library, speech, MODE_12_65, false);
	decode_all(ours, expected);
	frames[TICKS / 2 - 20] = frames[TICKS / 2 - 21] = lost;
	decode_all(ours, played);
	assert_true(snr_db(expected + SAMPLES / 2, played + SAMPLES / 2, SAMPLES / 2) > 30);
}

/* The mean over takeovers at many frames, each from where the encoder has glided into place. */
static double takeover_snr_db(bool follows)
{
	double sum = 0;
	int count = 0;

	encode_all(library, speech, MODE_12_65, false);
	decode_all(ours, input);
	pass_high(input, expected);
	for (int takeover = 10; takeover < TICKS - 2; takeover += 7) {
		void *encoder = ours->encoder_new(), *decoder = library->decoder_new();
		for (int i = 0; i < takeover + 2; i++) {
			struct frame frame = frames[i];
			if (i >= takeover)
				ours->encode(encoder, input + i * WIDE_FRAME, MODE_12_65, false,
					     &frame);
			else if (follows)
				ours->encoder_follow(encoder, &frame, input + i * WIDE_FRAME);
			library->decode(decoder, &frame, played + i * WIDE_FRAME);
		}
		sum += snr_db(expected + takeover * WIDE_FRAME + WIDE_FRAME / 2,
			      played + takeover * WIDE_FRAME + WIDE_FRAME / 2, WIDE_FRAME);
		count++;
		ours->encoder_free(encoder);
		library->decoder_free(decoder);
	}
	return sum / count;
}

static void an_encoder_that_has_followed_takes_over_at_any_frame(void **state)
{
	double followed = takeover_snr_db(true), cold = takeover_snr_db(false);

	print_message("%.1f dB, and %.1f without following\n", followed, cold);
	assert_true(followed > 9 && followed > cold + 4);
}

static void junk_leaves_no_trace(void **state)
{
	void *encoder = ours->encoder_new(), *decoder = ours->decoder_new();
	struct frame frame;

	for (int round = 0; round < 4000; round++) {
		/* Often the same again, which is how gains and resonances build up. */
		if (!round || !chance(round < 2000 ? 100 : 1))
			chance_bytes(frame.data, AMR_FRAME_BYTES_MAX);
		amr_frame_describe(&frame, true);
		ours->decode(decoder, &frame, played);
		ours->encoder_follow(encoder, &frame, played);
		if (!chance(10))
			ours->encode(encoder, played, chance(MODES), chance(2), frames);
	}
	for (int i = 0; i < TICKS; i++) {
		ours->encode(encoder, speech + i * WIDE_FRAME, MODE_12_65, false, &frame);
		ours->decode(decoder, &frame, played + i * WIDE_FRAME);
	}
	pass_high(speech, expected);
	assert_true(snr_db(expected + SAMPLES / 2, played + SAMPLES / 2, SAMPLES / 2) > 8);
	ours->encoder_free(encoder);
	ours->decoder_free(decoder);
}

static int load_speech(void **state)
{
	struct sound *sound = recorded_speech("librivox/sense_and_sensibility_01_austen_64kb-0870");

	for (size_t i = 0; i < TICKS; i++)
		memcpy(speech + i * WIDE_FRAME, sound_tick(sound, i), WIDE_FRAME * sizeof(*speech));
	sound_release(sound);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_codevector_has_an_index),
		cmocka_unit_test(every_lag_index_comes_back),
		cmocka_unit_test(every_bit_of_a_frame_has_its_place),
		cmocka_unit_test(we_decode_what_opencore_does),
		cmocka_unit_test(we_code_as_closely_as_the_library),
		cmocka_unit_test(ffmpeg_decodes_every_mode),
		cmocka_unit_test(the_mode_may_change_at_every_frame),
		cmocka_unit_test(tones_keep_their_level),
		cmocka_unit_test(a_pause_has_descriptors_of_its_noise),
		cmocka_unit_test(speech_after_a_pause_is_in_step),
		cmocka_unit_test(loss_is_bridged_and_then_fades),
		cmocka_unit_test(an_encoder_that_has_followed_takes_over_at_any_frame),
		cmocka_unit_test(junk_leaves_no_trace),
	};

	return cmocka_run_group_tests(tests, load_speech, NULL);
}
