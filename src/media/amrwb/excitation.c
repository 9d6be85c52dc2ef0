#include "media/amrwb/excitation.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "media/amrwb/isf.h"
#include "media/amrwb/pulses.h"
#include "media/amrwb/tables.h"

static const float powers_of_2_a_db = 0.1660964F, pitch_sharpening = 0.85F;

void predictors_init(struct predictors *predictors)
{
	*predictors = (struct predictors){ 0 };
	for (int i = 0; i < GAIN_PREDICTION_ORDER; i++)
		predictors->gain_errors[i] = -14 * powers_of_2_a_db;
}

void predictors_pause(struct predictors *predictors)
{
	memset(predictors->line, 0, sizeof(predictors->line));
	memset(predictors->isf_residual, 0, sizeof(predictors->isf_residual));
	predictors->tilt = 0;
	predictors->has_isp = false;
}

void predictors_move_to(struct predictors *predictors, const float isf[ORDER],
			struct lp_filter filters[SUBFRAMES])
{
	float isp[ORDER];

	lp_isp_from_isf(isp, isf);
	lp_filters(filters, predictors->has_isp ? predictors->isp : isp, isp);
	memcpy(predictors->isp, isp, sizeof(isp));
	predictors->has_isp = true;
}

void predictors_decode_spectrum(struct predictors *predictors, const struct frame_indices *indices,
				float isf[ORDER], struct lp_filter filters[SUBFRAMES])
{
	isf_decode(indices->type, indices->isf, predictors->isf_residual, isf);
	predictors_move_to(predictors, isf, filters);
}

/* A lag that is shorter than the subframe repeats what has just been made, so it goes in steps. */
void excitation_repeat(struct predictors *predictors, unsigned lag)
{
	unsigned whole = howmany(lag, 4);
	unsigned step = MIN((whole - PITCH_TAPS / 2) / BLOCK * BLOCK, SUBFRAME);
	const float *taps = pitch_interpolation[lag % 4];
	float *out = predictors_now(predictors), *from = out - whole - (PITCH_TAPS / 2 - 1);

	for (unsigned done = 0; done < SUBFRAME; done += step)
		correlate(out + done, MIN(step, SUBFRAME - done), from + done, taps, PITCH_TAPS);
	out[SUBFRAME] = kernels->dot(from + SUBFRAME, taps, PITCH_TAPS);
}

void excitation_smooth(float out[SUBFRAME], const float *in)
{
	static const float taps[] = { 0.18F, 0.64F, 0.18F };

	correlate(out, SUBFRAME, in - 1, taps, 3);
}

void excitation_shape(float out[SUBFRAME], const float pulses[SUBFRAME], float tilt, unsigned lag)
{
	unsigned period = (lag + 1) / 4;
	float line[2 * SUBFRAME], *in = line + SUBFRAME;

	memset(line, 0, SUBFRAME * sizeof(*line));
	memcpy(in, pulses, SUBFRAME * sizeof(*line));
	kernels->mix(out, SUBFRAME, in, 1, in - 1, -tilt);
	if (period >= SUBFRAME)
		return;
	/* Two periods never fit, so no sample is repeated twice. */
	memcpy(in, out, SUBFRAME * sizeof(*line));
	kernels->mix(out, SUBFRAME, in, 1, in - period, pitch_sharpening);
}

void excitation_set_pulses(struct excitation *excitation, const struct predictors *predictors,
			   const float pulses[SUBFRAME])
{
	excitation_shape(excitation->innovation, pulses, predictors->tilt, excitation->lag);
	/* Damaged indices can give pulses that cancel. */
	excitation->innovation_level =
		sqrtf(MAX(energy_of(excitation->innovation, SUBFRAME), 0.25F) / SUBFRAME);
}

float excitation_predicted_gain(const struct excitation *excitation,
				const struct predictors *predictors)
{
	const float *errors = predictors->gain_errors;

	return exp2f(30 * powers_of_2_a_db + 0.5F * errors[0] + 0.4F * errors[1] +
		     0.3F * errors[2] + 0.2F * errors[3]) /
	       excitation->innovation_level;
}

void predictors_add_gain_error(struct predictors *predictors, float error)
{
	for (int i = GAIN_PREDICTION_ORDER - 1; i > 0; i--)
		predictors->gain_errors[i] = predictors->gain_errors[i - 1];
	predictors->gain_errors[0] = error;
}

void excitation_set_gains(struct excitation *excitation, struct predictors *predictors,
			  unsigned mode, unsigned index)
{
	const int16_t *entry = mode >= MODE_12_65 ? gains_7_bits[index] : gains_6_bits[index];
	float correction = (float)entry[1] / CORRECTION_UNIT;

	excitation->pitch_gain = (float)entry[0] / PITCH_GAIN_UNIT;
	excitation->code_gain = correction * excitation_predicted_gain(excitation, predictors);
	predictors_add_gain_error(predictors, log2f(correction));
}

void excitation_decode(struct excitation *excitation, struct predictors *predictors,
		       const struct frame_indices *indices, unsigned subframe)
{
	const struct subframe_indices *own = &indices->subframes[subframe];
	unsigned mode = indices->type;
	struct lag_code code = { mode, lag_is_absolute(mode, subframe), predictors->range_start };
	_Alignas(32) float pulses[SUBFRAME];

	excitation->lag = lag_from_index(&code, own->lag);
	if (code.absolute)
		predictors->range_start = lag_range_around(excitation->lag / 4);
	pulses_from_indices(mode, own->pulses, pulses);
	excitation_repeat(predictors, excitation->lag);
	if (own->unfiltered)
		memcpy(excitation->adaptive, predictors_now(predictors), sizeof(pulses));
	else
		excitation_smooth(excitation->adaptive, predictors_now(predictors));
	excitation_set_pulses(excitation, predictors, pulses);
	excitation_set_gains(excitation, predictors, mode, own->gains);
}

/* The fixed-point decoders saturate, and pitch gains above 1 must not grow it without bound. */
static void saturate(float *samples)
{
	for (int i = 0; i < SUBFRAME; i++)
		samples[i] = MAX(MIN(samples[i], INT16_MAX), INT16_MIN);
}

const float *excitation_finish(struct excitation *excitation, struct predictors *predictors)
{
	float *now = predictors_now(predictors);
	float code_level = excitation->code_gain * excitation->innovation_level;
	float code = SUBFRAME * code_level * code_level;
	float pitch = excitation->pitch_gain * excitation->pitch_gain *
		      energy_of(excitation->adaptive, SUBFRAME);

	excitation->voicing = (pitch - code) / (pitch + code + 1e-9F);
	predictors->tilt = (1 + excitation->voicing) / 4;
	kernels->mix(now, SUBFRAME, excitation->adaptive, excitation->pitch_gain,
		     excitation->innovation, excitation->code_gain);
	if (2 * (pitch + code) > (float)INT16_MAX * INT16_MAX)
		saturate(now);
	memmove(predictors->line, predictors->line + SUBFRAME, EXCITATION_PAST * sizeof(*now));
	return now - SUBFRAME;
}
