#include "media/amrwb/enhancer.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "media/amrwb/tables.h"

enum {
	SPARSE = 2 /* pulses are left as they are; below that, they are spread more and more */
};

float enhancer_stability(const float last_isf[ORDER], const float isf[ORDER])
{
	float distance = 0;

	for (int i = 0; i < ORDER - 1; i++)
		distance += (isf[i] - last_isf[i]) * (isf[i] - last_isf[i]);
	return MAX(0, MIN(1.25F - distance * 0.8F / (1 << 21), 1));
}

static unsigned choose_sparseness(struct enhancer *state, const struct excitation *excitation)
{
	unsigned sparseness = (excitation->pitch_gain >= 0.6F) + (excitation->pitch_gain >= 0.9F);

	state->weak_pitch = (state->weak_pitch << 1 | !sparseness) % (1U << DISPERSION_HISTORY);
	if (excitation->code_gain > 3 * state->last_code_gain)
		sparseness = MIN(sparseness + 1, SPARSE);
	else if (__builtin_popcount(state->weak_pitch) > 2)
		sparseness = 0;
	else if (sparseness > state->last_sparseness + 1)
		sparseness--;
	state->last_code_gain = excitation->code_gain;
	state->last_sparseness = sparseness;
	return sparseness;
}

/* The two lowest modes have so few pulses that each would be heard. */
static void spread_pulses(float innovation[SUBFRAME], unsigned sparseness)
{
	_Alignas(32) float twice[2 * SUBFRAME];

	if (sparseness >= SPARSE)
		return;
	memcpy(twice, innovation, sizeof(twice) / 2);
	memcpy(twice + SUBFRAME, innovation, sizeof(twice) / 2);
	fir(innovation, SUBFRAME, twice + SUBFRAME, dispersion_responses[sparseness], SUBFRAME);
}

/* In steady noise, the code gain is kept from fluttering. */
static float smooth_gain(struct enhancer *state, const struct excitation *excitation,
			 float stability)
{
	float gain = excitation->code_gain, share = stability * (1 - excitation->voicing) / 2;

	state->steady_gain = MAX(0.84F * gain, MIN(state->steady_gain, 1.19F * gain));
	return gain + (state->steady_gain - gain) * share;
}

static void emphasise_pitch(const struct excitation *excitation, float out[SUBFRAME])
{
	float gain = excitation->pitch_gain, before = energy_of(out, SUBFRAME);

	kernels->mix(out, SUBFRAME, out, 1, excitation->adaptive, MIN(gain, 1) * gain / 32);
	kernels->mix(out, SUBFRAME, out, sqrtf(before / (energy_of(out, SUBFRAME) + 1e-9F)), out,
		     0);
}

void enhance(struct enhancer *state, const struct excitation *excitation, unsigned mode,
	     float stability, float out[SUBFRAME])
{
	float line[1 + SUBFRAME + 1], gain = smooth_gain(state, excitation, stability);
	/* In voiced sound, the innovation gives way to the pitch at low frequencies. */
	float side = -gain * (1 + excitation->voicing) / 8;

	line[0] = line[1 + SUBFRAME] = 0;
	memcpy(line + 1, excitation->innovation, sizeof(excitation->innovation));
	spread_pulses(line + 1, choose_sparseness(state, excitation) + mode);
	correlate(out, SUBFRAME, line, (const float[]){ side, gain, side }, 3);
	kernels->mix(out, SUBFRAME, out, 1, excitation->adaptive, excitation->pitch_gain);
	if (mode < MODE_12_65 && excitation->pitch_gain > 0.5F)
		emphasise_pitch(excitation, out);
}
