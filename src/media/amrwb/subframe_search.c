#include "media/amrwb/subframe_search.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "media/amrwb/pitch_search.h"
#include "media/amrwb/pulses.h"
#include "media/amrwb/tables.h"

enum {
	GAIN_ENTRIES_MAX = 128
};

/* The error of a pair of gains is a weighted sum of these. */
enum gain_term {
	PITCH,
	PITCH_SQUARED,
	CODE,
	CODE_SQUARED,
	PITCH_TIMES_CODE,
	GAIN_TERMS
};

static _Alignas(32) float gain_terms[2][GAIN_TERMS][GAIN_ENTRIES_MAX];

/* The signals of a subframe after synthesis and weighting. */
struct weighted {
	struct response response;
	float target[SUBFRAME]; /* what the excitation has to make */
	float adaptive[SUBFRAME], innovation[SUBFRAME];
	float adaptive_energy, adaptive_match; /* the latter is its product with the target */
};

static void list_gain_terms(float terms[GAIN_TERMS][GAIN_ENTRIES_MAX], const int16_t (*entries)[2],
			    unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		float pitch = terms[PITCH][i] = (float)entries[i][0] / PITCH_GAIN_UNIT;
		float code = terms[CODE][i] = (float)entries[i][1] / CORRECTION_UNIT;
		terms[PITCH_SQUARED][i] = pitch * pitch;
		terms[CODE_SQUARED][i] = code * code;
		terms[PITCH_TIMES_CODE][i] = pitch * code;
	}
}

__attribute__((constructor)) static void make_tables(void)
{
	list_gain_terms(gain_terms[0], gains_6_bits, 64);
	list_gain_terms(gain_terms[1], gains_7_bits, 128);
}

static void synthesise(const struct subframe_task *task, const float *excitation)
{
	lp_synthesise(task->filter, excitation, task->synthesis);
	kernels->mix(task->error, SUBFRAME, task->speech, 1, task->synthesis, -1);
}

static void set_target(const struct subframe_task *task, struct weighted *weighted)
{
	synthesise(task, NULL);
	memset(weighted->response.before, 0, sizeof(weighted->response.before));
	fir(weighted->response.samples, SUBFRAME, task->filter->response.samples, task->weighting,
	    WEIGHTING_TAPS);
	fir(weighted->target, SUBFRAME, task->error, task->weighting, WEIGHTING_TAPS);
}

static void choose_lag(const struct subframe_task *task, struct predictors *predictors,
		       const struct weighted *weighted, struct excitation *excitation)
{
	float *now = predictors_now(predictors);

	/* For lags shorter than the subframe, the residual stands in for the excitation to come. */
	fir(now, SUBFRAME, task->speech, task->filter->a, ORDER + 1);
	excitation->lag =
		closed_loop_lag(&task->lag_code, now, &weighted->response, weighted->target);
	if (task->lag_code.absolute)
		predictors->range_start = lag_range_around(excitation->lag / 4);
	excitation_repeat(predictors, excitation->lag);
}

static float pitch_gain_for(const struct subframe_task *task, float match, float energy)
{
	return MAX(0, MIN(match / energy, task->pitch_gain_limit));
}

/* Takes a candidate for the adaptive vector if it saves more of the error than `*most`. */
static bool try_adaptive(const struct subframe_task *task, const float *candidate,
			 struct weighted *weighted, float *most)
{
	_Alignas(32) float filtered[SUBFRAME];

	kernels->convolve(filtered, weighted->response.samples, candidate);

	float energy = energy_of(filtered, SUBFRAME) + 1e-3F;
	float match = kernels->dot(filtered, weighted->target, SUBFRAME);
	float gain = pitch_gain_for(task, match, energy),
	      saving = gain * (2 * match - gain * energy);
	if (saving < *most)
		return false;
	*most = saving;
	memcpy(weighted->adaptive, filtered, sizeof(filtered));
	weighted->adaptive_energy = energy;
	weighted->adaptive_match = match;
	return true;
}

/* Returns whether it is the unfiltered one. */
static bool choose_adaptive(const struct subframe_task *task, const float *repeated,
			    struct weighted *weighted, struct excitation *excitation)
{
	float most = -INFINITY;

	excitation_smooth(excitation->adaptive, repeated);
	try_adaptive(task, excitation->adaptive, weighted, &most);
	if (task->lag_code.mode < MODE_12_65 || !try_adaptive(task, repeated, weighted, &most))
		return false;
	memcpy(excitation->adaptive, repeated, sizeof(excitation->adaptive));
	return true;
}

static void choose_pulses(const struct subframe_task *task, float tilt, unsigned lag,
			  struct weighted *weighted, float pulses[SUBFRAME])
{
	_Alignas(32) float rest[2 * SUBFRAME], correlation[SUBFRAME];
	float gain = pitch_gain_for(task, weighted->adaptive_match, weighted->adaptive_energy);
	struct response *response = &weighted->response;
	struct pulse_target target = { task->lag_code.mode, response->samples, correlation };

	excitation_shape(response->samples, response->samples, tilt, lag);
	memset(rest + SUBFRAME, 0, SUBFRAME * sizeof(*rest));
	kernels->mix(rest, SUBFRAME, weighted->target, 1, weighted->adaptive, -gain);
	kernels->convolve_backward(correlation, rest, response->samples);
	target.energy = energy_of(rest, SUBFRAME);
	kernels->search_pulses(&target, pulses);
	kernels->convolve(weighted->innovation, response->samples, pulses);
}

static unsigned choose_gains(const struct subframe_task *task, const struct weighted *weighted,
			     float predicted)
{
	bool fine = task->lag_code.mode >= MODE_12_65;
	const float *pitch_gains = gain_terms[fine][PITCH], *innovation = weighted->innovation;
	unsigned count = fine ? 128 : 64;
	_Alignas(32) float errors[GAIN_ENTRIES_MAX];
	const float weights[GAIN_TERMS] = {
		[PITCH] = -2 * weighted->adaptive_match,
		[PITCH_SQUARED] = weighted->adaptive_energy,
		[CODE] = -2 * predicted * kernels->dot(innovation, weighted->target, SUBFRAME),
		[CODE_SQUARED] = predicted * predicted * energy_of(innovation, SUBFRAME),
		[PITCH_TIMES_CODE] =
			2 * predicted * kernels->dot(innovation, weighted->adaptive, SUBFRAME),
	};

	kernels->sum_rows(
		errors, count, NULL,
		&(struct weighted_rows){ pitch_gains, GAIN_ENTRIES_MAX, weights, GAIN_TERMS });
	for (unsigned i = 0; task->pitch_gain_limit < 1 && i < count; i++)
		errors[i] = pitch_gains[i] > 1 ? INFINITY : errors[i];
	return kernels->least(errors, count);
}

void subframe_search(const struct subframe_task *task, struct predictors *predictors,
		     struct excitation *excitation, struct subframe_indices *indices)
{
	unsigned mode = task->lag_code.mode;
	_Alignas(32) float pulses[SUBFRAME];
	struct weighted weighted;

	set_target(task, &weighted);
	choose_lag(task, predictors, &weighted, excitation);
	indices->lag = lag_to_index(&task->lag_code, excitation->lag);
	indices->unfiltered =
		choose_adaptive(task, predictors_now(predictors), &weighted, excitation);
	choose_pulses(task, predictors->tilt, excitation->lag, &weighted, pulses);
	pulses_to_indices(mode, pulses, indices->pulses);
	excitation_set_pulses(excitation, predictors, pulses);
	indices->gains =
		choose_gains(task, &weighted, excitation_predicted_gain(excitation, predictors));
	excitation_set_gains(excitation, predictors, mode, indices->gains);
	synthesise(task, excitation_finish(excitation, predictors));
}
