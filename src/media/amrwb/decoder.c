/* The decoder (TS 26.190 6). */
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"
#include "media/amrwb/amrwb.h"
#include "media/amrwb/bitstream.h"
#include "media/amrwb/concealment.h"
#include "media/amrwb/core_rate.h"
#include "media/amrwb/dtx.h"
#include "media/amrwb/enhancer.h"
#include "media/amrwb/high_band.h"
#include "media/amrwb/isf.h"

enum {
	BACKGROUND_FRAMES = 3 /* without voice activity, after which a loss is not faded */
};

struct amrwb_decoder {
	struct predictors predictors;
	float isf[ORDER], synthesis_past[ORDER];
	unsigned mode, inactive_frames;
	struct enhancer enhancer;
	struct concealment concealment;
	struct comfort_noise comfort_noise;
	struct upsampler upsampler;
	struct high_band high_band;
};

/* A frame on its way from indices to sound. */
struct playback {
	struct lp_filter filters[SUBFRAMES];
	float synthesis[ORDER + CORE_FRAME];
	float energies[SUBFRAMES]; /* of the excitation */
};

struct amrwb_decoder *amrwb_decoder_new(void)
{
	struct amrwb_decoder *decoder = mem_zalloc(sizeof(*decoder));

	predictors_init(&decoder->predictors);
	memcpy(decoder->isf, isf_flat, sizeof(decoder->isf));
	concealment_note_spectrum(&decoder->concealment, isf_flat);
	return decoder;
}

static void synthesise(struct playback *playback, unsigned subframe, const float *excitation)
{
	playback->energies[subframe] = energy_of(excitation, SUBFRAME);
	lp_synthesise(&playback->filters[subframe], excitation,
		      playback->synthesis + ORDER + subframe * SUBFRAME);
}

static void play_noise(struct amrwb_decoder *decoder, const struct noise_description *noise,
		       struct playback *playback)
{
	float level = exp2f(noise->log_energy / 2), excitation[SUBFRAME], isp[ORDER];

	memcpy(decoder->isf, noise->isf, sizeof(decoder->isf));
	lp_isp_from_isf(isp, noise->isf);
	lp_filters(playback->filters, isp, isp);
	for (unsigned n = 0; n < SUBFRAMES; n++) {
		const float *white = white_noise(&decoder->concealment.seed);
		kernels->mix(excitation, SUBFRAME, white, level, white, 0);
		synthesise(playback, n, excitation);
	}
	predictors_pause(&decoder->predictors);
	concealment_pause(&decoder->concealment);
	decoder->enhancer = (struct enhancer){ 0 };
}

/* Returns the spectrum's stability. */
static float set_spectrum(struct amrwb_decoder *decoder, const struct frame_indices *indices,
			  struct lp_filter *filters)
{
	struct predictors *predictors = &decoder->predictors;
	float last[ORDER];

	memcpy(last, decoder->isf, sizeof(last));
	if (decoder->concealment.is_lost) {
		isf_conceal(decoder->isf, decoder->concealment.recent_isf,
			    predictors->isf_residual);
		predictors_move_to(predictors, decoder->isf, filters);
	} else {
		predictors_decode_spectrum(predictors, indices, decoder->isf, filters);
		concealment_note_spectrum(&decoder->concealment, decoder->isf);
	}
	return enhancer_stability(last, decoder->isf);
}

static void play_speech(struct amrwb_decoder *decoder, const struct frame_indices *indices,
			struct playback *playback)
{
	float stability = set_spectrum(decoder, indices, playback->filters), energy = 0;
	_Alignas(32) float enhanced[SUBFRAME];
	struct excitation excitation;

	for (unsigned n = 0; n < SUBFRAMES; n++) {
		if (decoder->concealment.is_lost) {
			concealment_excite(&decoder->concealment, &decoder->predictors, &excitation,
					   decoder->inactive_frames == BACKGROUND_FRAMES);
		} else {
			excitation_decode(&excitation, &decoder->predictors, indices, n);
			concealment_note_excitation(&decoder->concealment, &excitation);
		}
		energy += energy_of(excitation_finish(&excitation, &decoder->predictors), SUBFRAME);
		enhance(&decoder->enhancer, &excitation, decoder->mode, stability, enhanced);
		synthesise(playback, n, enhanced);
	}
	noise_history_put(&decoder->comfort_noise.history, decoder->isf, energy / CORE_FRAME);
}

static void add_high_band(struct amrwb_decoder *decoder, const struct frame_indices *indices,
			  const struct playback *playback, const float *tilts, float *wide)
{
	for (unsigned n = 0; n < SUBFRAMES; n++) {
		float gain = indices->type == MODE_23_85
				     ? high_band_sent_gain(indices->subframes[n].high_band_gain)
				     : high_band_guessed_gain(tilts[n], decoder->inactive_frames);
		high_band_put(&decoder->high_band, n, &playback->filters[n],
			      playback->energies[n] * gain * gain);
	}
	high_band_add(&decoder->high_band, wide);
}

static void round_to_pcm(int16_t *restrict pcm, const float *restrict wide)
{
	/* Raised above zero, so that cutting off the fraction rounds the same way everywhere. */
	for (int i = 0; i < WIDE_FRAME; i++) {
		float raised = wide[i] + 32768.5F;
		raised = raised > 0 ? raised : 0;
		pcm[i] = (int16_t)((int32_t)(raised < UINT16_MAX ? raised : UINT16_MAX) - 32768);
	}
}

void amrwb_decode(struct amrwb_decoder *decoder, const uint8_t *frame, int16_t *pcm)
{
	struct frame_indices indices;
	struct noise_description noise;
	struct playback playback;
	float wide[WIDE_FRAME], tilts[SUBFRAMES];

	bitstream_read(&indices, frame);
	memcpy(playback.synthesis, decoder->synthesis_past, sizeof(decoder->synthesis_past));
	if (indices.type < MODES) {
		decoder->mode = indices.type;
		decoder->inactive_frames =
			indices.vad ? 0 : MIN(decoder->inactive_frames + 1, BACKGROUND_FRAMES);
	}
	if (comfort_noise_next(&decoder->comfort_noise, &indices, &noise)) {
		play_noise(decoder, &noise, &playback);
	} else {
		concealment_start_frame(&decoder->concealment, indices.type == TYPE_NO_DATA);
		play_speech(decoder, &indices, &playback);
	}
	lp_bound(playback.synthesis + ORDER);
	memcpy(decoder->synthesis_past, playback.synthesis + CORE_FRAME,
	       sizeof(decoder->synthesis_past));
	core_to_wide(&decoder->upsampler, playback.synthesis + ORDER, wide, tilts);
	add_high_band(decoder, &indices, &playback, tilts, wide);
	round_to_pcm(pcm, wide);
}
