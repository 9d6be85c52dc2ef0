#include "media/amrwb/high_band.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"
#include "base/util/random.h"
#include "media/amrwb/tables.h"

enum {
	NOISE_STARTS = 2048,
	SHAPING_TAPS = 12, /* of 1/A(z/0.6), whose response has died away by then */
};

static float noise[NOISE_STARTS + WIDE_SUBFRAME];

__attribute__((constructor)) static void make_noise(void)
{
	uint32_t seed = 1;

	for (size_t i = 0; i < COUNT_OF(noise); i++)
		noise[i] = (float)((int32_t)random_noise(&seed) * sqrt(3) / INT32_MAX);
}

const float *white_noise(uint32_t *seed)
{
	return noise + (random_noise(seed) >> 16) % NOISE_STARTS;
}

float high_band_guessed_gain(float tilt, bool background)
{
	return MAX(0.1F, MIN((1 - tilt) * (background ? 1.25F : 1), 1));
}

float high_band_sent_gain(unsigned index)
{
	return (float)high_band_gains[index] / HIGH_BAND_GAIN_UNIT;
}

static void make_shaping(float taps[SHAPING_TAPS], const struct lp_filter *filter)
{
	float weight = 1;

	for (int i = 0; i < SHAPING_TAPS; i++) {
		taps[i] = filter->response.samples[i] * weight;
		weight *= 0.6F;
	}
}

void high_band_put(struct high_band *state, unsigned subframe, const struct lp_filter *filter,
		   float energy)
{
	float line[ORDER + WIDE_SUBFRAME], taps[SHAPING_TAPS];
	const float *white = white_noise(&state->seed);

	memcpy(line, state->noise_past, sizeof(state->noise_past));
	kernels->mix(line + ORDER, WIDE_SUBFRAME, white,
		     sqrtf(energy / energy_of(white, WIDE_SUBFRAME)), white, 0);
	memcpy(state->noise_past, line + WIDE_SUBFRAME, sizeof(state->noise_past));
	make_shaping(taps, filter);
	fir(state->line + BAND_PASS_PAST + subframe * WIDE_SUBFRAME, WIDE_SUBFRAME, line + ORDER,
	    taps, SHAPING_TAPS);
}

void high_band_add(struct high_band *state, float wide[WIDE_FRAME])
{
	kernels->sum_rows(
		wide, WIDE_FRAME, wide,
		&(struct weighted_rows){ state->line, 1, band_pass_6_to_7_khz, BAND_PASS_TAPS });
	memcpy(state->line, state->line + WIDE_FRAME, BAND_PASS_PAST * sizeof(*wide));
}

/* The share of white noise's energy that the shaping and the band-pass filter let through. */
static float noise_gain(const struct lp_filter *filter)
{
	float line[SHAPING_TAPS + 3 * BLOCK] = { 0 }, taps[SHAPING_TAPS], response[3 * BLOCK];

	memcpy(line + SHAPING_TAPS, band_pass_6_to_7_khz, sizeof(band_pass_6_to_7_khz));
	make_shaping(taps, filter);
	fir(response, COUNT_OF(response), line + SHAPING_TAPS, taps, SHAPING_TAPS);
	return energy_of(response, COUNT_OF(response));
}

unsigned high_band_gain_index(const float *wide, const struct lp_filter *filter, float energy)
{
	float band[WIDE_SUBFRAME];
	unsigned index = 0;

	fir(band, WIDE_SUBFRAME, wide, band_pass_6_to_7_khz, BAND_PASS_TAPS);

	float gain = sqrtf(energy_of(band, WIDE_SUBFRAME) / (energy * noise_gain(filter) + 1e-3F));
	for (unsigned i = 1; i < COUNT_OF(high_band_gains); i++)
		index += 2 * gain > high_band_sent_gain(i - 1) + high_band_sent_gain(i);
	return index;
}
