/* The encoder (TS 26.190 5). */
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"
#include "media/amrwb/amrwb.h"
#include "media/amrwb/bitstream.h"
#include "media/amrwb/core_rate.h"
#include "media/amrwb/dtx.h"
#include "media/amrwb/high_band.h"
#include "media/amrwb/isf.h"
#include "media/amrwb/lp_analysis.h"
#include "media/amrwb/pitch_search.h"
#include "media/amrwb/subframe_search.h"

enum {
	WIDE_DELAY = 80,  /* from the input to the frame that is coded */
	CODEC_DELAY = 76, /* in the core's samples, with the decoder's */
	GLIDE = 2 * SUBFRAME,
	RESONANT_GAP = 154, /* 60 Hz between two ISFs */
};

struct amrwb_encoder {
	struct predictors predictors;
	float synthesis_past[ORDER], error_past[WEIGHTING_TAPS];

	struct downsampler downsampler;
	float speech[LP_WINDOW];
	float isf[ORDER], isp[ORDER]; /* not quantised */
	struct open_loop open_loop;
	float least_isf_gap, pitch_gain; /* both smoothed */
	struct dtx_sender dtx;

	bool following;
	int16_t last_pcm[WIDE_FRAME];
};

/* A frame on its way from sound to indices. */
struct analysis {
	struct lp_filter filters[SUBFRAMES];
	float weighting[SUBFRAMES][WEIGHTING_TAPS];
	float synthesis[ORDER + CORE_FRAME], error[WEIGHTING_TAPS + CORE_FRAME];
	float energies[SUBFRAMES]; /* of the excitation */
};

struct amrwb_encoder *amrwb_encoder_new(void)
{
	struct amrwb_encoder *encoder = mem_zalloc(sizeof(*encoder));

	predictors_init(&encoder->predictors);
	memcpy(encoder->isf, isf_flat, sizeof(encoder->isf));
	lp_isp_from_isf(encoder->isp, isf_flat);
	return encoder;
}

void amrwb_encoder_copy(struct amrwb_encoder *to, const struct amrwb_encoder *from)
{
	*to = *from;
}

static void take_input(struct amrwb_encoder *encoder, const int16_t *pcm)
{
	float *speech = encoder->speech;

	memcpy(speech, speech + CORE_FRAME, (LP_WINDOW - CORE_FRAME) * sizeof(*speech));
	core_from_wide(&encoder->downsampler, pcm, speech + LP_WINDOW - CORE_FRAME);
}

/* W(z) = A(z/0.92) / (1 - 0.72/z), from the spectrum before it is quantised. */
static void make_weighting(struct amrwb_encoder *encoder, float (*weighting)[WEIGHTING_TAPS])
{
	each_subframe a[WEIGHTING_TAPS] = { 0 }, tap = { 0 };
	float isp[ORDER], weight = 1;

	lp_isp_from_isf(isp, encoder->isf);
	lp_interpolate(a, encoder->isp, isp);
	memcpy(encoder->isp, isp, sizeof(isp));
	for (int i = 0; i < WEIGHTING_TAPS; i++) {
		tap = a[i] * weight + tap * 0.72F;
		weight *= 0.92F;
		for (int n = 0; n < SUBFRAMES; n++)
			weighting[n][i] = tap[n];
	}
}

static void weigh_speech(struct amrwb_encoder *encoder, float (*weighting)[WEIGHTING_TAPS])
{
	_Alignas(32) float weighted[CORE_FRAME];

	make_weighting(encoder, weighting);
	for (int n = 0; n < SUBFRAMES; n++)
		fir(weighted + n * SUBFRAME, SUBFRAME, encoder->speech + LP_LOOKBACK + n * SUBFRAME,
		    weighting[n], WEIGHTING_TAPS);
	open_loop_put(&encoder->open_loop, weighted);
}

/*
 * The listeners have heard the last frame without our delay. So this one starts that far ahead,
 * where they are, and glides back into place.
 */
static void take_over(struct amrwb_encoder *encoder, const int16_t *pcm)
{
	float *frame = encoder->speech + LP_LOOKBACK, weighting[SUBFRAMES][WEIGHTING_TAPS];

	encoder->downsampler = (struct downsampler){ 0 };
	memset(encoder->speech, 0, sizeof(encoder->speech));
	take_input(encoder, encoder->last_pcm);
	lp_analyse(encoder->speech, encoder->isf);
	weigh_speech(encoder, weighting);
	take_input(encoder, pcm);
	for (int i = -LP_LOOKBACK; i < GLIDE; i++)
		frame[i] +=
			(frame[i + CODEC_DELAY] - frame[i]) * (float)(GLIDE - MAX(i, 0)) / GLIDE;
	memset(encoder->error_past, 0, sizeof(encoder->error_past));
	encoder->following = false;
}

/* A sharp resonance under a high pitch gain would let a decoder that is a little off run away. */
static float pitch_gain_limit(const struct amrwb_encoder *encoder)
{
	return encoder->least_isf_gap < RESONANT_GAP && encoder->pitch_gain > 0.9F ? 0.95F : 1.2F;
}

static void note_resonance(struct amrwb_encoder *encoder)
{
	float gap = 2 * RESONANT_GAP;

	for (int i = 1; i < ORDER - 1; i++)
		gap = MIN(gap, encoder->isf[i] - encoder->isf[i - 1]);
	encoder->least_isf_gap += (gap - encoder->least_isf_gap) * 0.2F;
}

static struct lag_code lag_code_for(struct amrwb_encoder *encoder, unsigned mode, unsigned subframe)
{
	struct lag_code code = { mode, lag_is_absolute(mode, subframe),
				 encoder->predictors.range_start };
	unsigned span = lag_is_absolute(mode, 2) ? CORE_FRAME / 2 : CORE_FRAME;

	if (code.absolute)
		code.range_start = lag_range_around(
			open_loop_lag(&encoder->open_loop, subframe * SUBFRAME, span));
	return code;
}

static void search_subframes(struct amrwb_encoder *encoder, struct analysis *analysis,
			     struct frame_indices *indices)
{
	struct excitation excitation;

	memcpy(analysis->synthesis, encoder->synthesis_past, sizeof(encoder->synthesis_past));
	memcpy(analysis->error, encoder->error_past, sizeof(encoder->error_past));
	for (unsigned n = 0; n < SUBFRAMES; n++) {
		const struct subframe_task task = {
			.speech = encoder->speech + LP_LOOKBACK + n * SUBFRAME,
			.synthesis = analysis->synthesis + ORDER + n * SUBFRAME,
			.error = analysis->error + WEIGHTING_TAPS + n * SUBFRAME,
			.filter = &analysis->filters[n],
			.weighting = analysis->weighting[n],
			.lag_code = lag_code_for(encoder, indices->type, n),
			.pitch_gain_limit = pitch_gain_limit(encoder),
		};
		subframe_search(&task, &encoder->predictors, &excitation, &indices->subframes[n]);
		encoder->pitch_gain += (excitation.pitch_gain - encoder->pitch_gain) * 0.1F;
		analysis->energies[n] =
			energy_of(predictors_now(&encoder->predictors) - SUBFRAME, SUBFRAME);
	}
	memcpy(encoder->synthesis_past, analysis->synthesis + CORE_FRAME,
	       sizeof(encoder->synthesis_past));
	memcpy(encoder->error_past, analysis->error + CORE_FRAME, sizeof(encoder->error_past));
}

static void measure_high_band(const struct amrwb_encoder *encoder, const int16_t *pcm,
			      const struct analysis *analysis, struct frame_indices *indices)
{
	enum {
		PAST = WIDE_DELAY + BAND_PASS_PAST / 2
	};
	float line[PAST + WIDE_FRAME];

	for (int i = 0; i < PAST; i++)
		line[i] = encoder->last_pcm[WIDE_FRAME - PAST + i];
	for (int i = 0; i < WIDE_FRAME; i++)
		line[PAST + i] = pcm[i];
	for (int n = 0; n < SUBFRAMES; n++)
		indices->subframes[n].high_band_gain =
			high_band_gain_index(line + BAND_PASS_PAST + n * WIDE_SUBFRAME,
					     &analysis->filters[n], analysis->energies[n]);
}

static void encode_speech(struct amrwb_encoder *encoder, const int16_t *pcm,
			  struct frame_indices *indices)
{
	struct analysis analysis;
	float quantised[ORDER];

	weigh_speech(encoder, analysis.weighting);
	note_resonance(encoder);
	isf_encode(indices->type, encoder->isf, encoder->predictors.isf_residual, indices->isf);
	predictors_decode_spectrum(&encoder->predictors, indices, quantised, analysis.filters);
	search_subframes(encoder, &analysis, indices);
	if (indices->type == MODE_23_85)
		measure_high_band(encoder, pcm, &analysis, indices);
}

static void enter_pause(struct amrwb_encoder *encoder)
{
	predictors_pause(&encoder->predictors);
	memset(encoder->synthesis_past, 0, sizeof(encoder->synthesis_past));
	memset(encoder->error_past, 0, sizeof(encoder->error_past));
}

void amrwb_encode(struct amrwb_encoder *encoder, const int16_t *pcm, unsigned mode, bool background,
		  uint8_t *frame)
{
	struct frame_indices indices = { mode, .vad = !background };

	if (encoder->following)
		take_over(encoder, pcm);
	else
		take_input(encoder, pcm);

	float energy = lp_analyse(encoder->speech, encoder->isf);
	noise_history_put(&encoder->dtx.history, encoder->isf, energy);
	if (dtx_sender_pauses(&encoder->dtx, background, mode, &indices))
		enter_pause(encoder);
	else
		encode_speech(encoder, pcm, &indices);
	memcpy(encoder->last_pcm, pcm, sizeof(encoder->last_pcm));
	bitstream_write(&indices, frame);
}

static void follow_speech(struct amrwb_encoder *encoder, const struct frame_indices *indices)
{
	struct lp_filter filters[SUBFRAMES];
	struct excitation excitation;
	float synthesis[ORDER + CORE_FRAME], isf[ORDER];

	predictors_decode_spectrum(&encoder->predictors, indices, isf, filters);
	memcpy(synthesis, encoder->synthesis_past, sizeof(encoder->synthesis_past));
	for (unsigned n = 0; n < SUBFRAMES; n++) {
		excitation_decode(&excitation, &encoder->predictors, indices, n);
		lp_synthesise(&filters[n], excitation_finish(&excitation, &encoder->predictors),
			      synthesis + ORDER + n * SUBFRAME);
	}
	lp_bound(synthesis + ORDER);
	memcpy(encoder->synthesis_past, synthesis + CORE_FRAME, sizeof(encoder->synthesis_past));
	memcpy(encoder->isp, encoder->predictors.isp, sizeof(encoder->isp));
}

void amrwb_encoder_follow(struct amrwb_encoder *encoder, const uint8_t *frame, const int16_t *pcm)
{
	struct frame_indices indices;

	bitstream_read(&indices, frame);
	if (indices.type < MODES)
		follow_speech(encoder, &indices);
	else if (indices.type == TYPE_SID)
		enter_pause(encoder);
	if (indices.type != TYPE_NO_DATA)
		dtx_sender_follow(&encoder->dtx, indices.type == TYPE_SID);
	memcpy(encoder->last_pcm, pcm, sizeof(encoder->last_pcm));
	encoder->following = true;
}
