#include "media/amrwb/core_rate.h"

#include <math.h>
#include <string.h>

#include "media/amrwb/kernels.h"

enum {
	PERIODS = 64, /* in a frame; each has five samples at one rate and four at the other */
	PHASES_MAX = 5,
	TAPS = 7, /* for each phase of the input */
	PHASE_ROW = 80,
	FILTER_REACH = 12, /* either way, in samples of the core */
};

static const float emphasis = 0.68F;

struct polyphase {
	unsigned in_phases, out_phases;
	float taps[PHASES_MAX][PHASES_MAX][TAPS]; /* by the output's phase, then the input's */
};

/* (1 - 2/z + 1/z²) gain / (1 - feedback[0]/z - feedback[1]/z²) */
struct high_pass_design {
	float gain, feedback[2];
};

static struct polyphase down = { 5, 4 }, up = { 4, 5 };
static const struct high_pass_design rumble = { 0.989502F, { 1.978882F, -0.979126F } };
static const struct high_pass_design voicing = { 0.893555F, { 1.787109F, -0.864258F } };

/* A sinc under a Hann window, which cuts off at 6.4 kHz. `step` is an input sample in the core's.
 */
static void design(struct polyphase *filter, double step)
{
	for (unsigned phase = 0; phase < filter->out_phases; phase++) {
		double middle =
			FILTER_REACH + phase * step * filter->in_phases / filter->out_phases;
		for (unsigned i = 0; i < TAPS * filter->in_phases; i++) {
			double at = i * step - middle, angle = M_PI * at + 1e-9;
			double window = pow(cos(angle / 2 / (FILTER_REACH + 0.4)), 2);
			filter->taps[phase][i % filter->in_phases][i / filter->in_phases] =
				fabs(at) > FILTER_REACH
					? 0
					: (float)(step * window * sin(angle) / angle);
		}
	}
}

__attribute__((constructor)) static void design_both(void)
{
	design(&down, 0.8);
	design(&up, 1);
}

/* `in` starts with its past. Inlined, so that the numbers of phases are constants. */
static inline __attribute__((always_inline)) void
resample_frame(const struct polyphase *filter, unsigned in_phases, const float *in, float *out)
{
	_Alignas(32) float inputs[PHASES_MAX][PHASE_ROW], outputs[PHASES_MAX][PERIODS];
	unsigned out_phases = 9 - in_phases;

	for (unsigned i = 0; i < PERIODS + TAPS - 1; i++) {
#pragma GCC unroll 5
		for (unsigned phase = 0; phase < in_phases; phase++)
			inputs[phase][i] = in[i * in_phases + phase];
	}
	for (unsigned from = 0; from < in_phases; from++)
		for (unsigned to = 0; to < out_phases; to++)
			kernels->sum_rows(outputs[to], PERIODS, from ? outputs[to] : NULL,
					  &(struct weighted_rows){ inputs[from], 1,
								   filter->taps[to][from], TAPS });
	for (unsigned i = 0; i < PERIODS; i++) {
#pragma GCC unroll 5
		for (unsigned phase = 0; phase < out_phases; phase++)
			out[i * out_phases + phase] = outputs[phase][i];
	}
}

static inline float high_pass(struct high_pass *state, const struct high_pass_design *filter,
			      float in)
{
	float out = filter->gain * (in - 2 * state->in[0] + state->in[1]) +
		    filter->feedback[1] * state->out[1] + filter->feedback[0] * state->out[0];

	*state = (struct high_pass){ { in, state->in[0] }, { out, state->out[0] } };
	return out;
}

/* In silence it would decay into subnormal numbers, which some processors take very slowly. */
static struct high_pass settled(struct high_pass state)
{
	if (fabsf(state.out[0]) + fabsf(state.out[1]) < 1e-3F)
		state.out[0] = state.out[1] = 0;
	return state;
}

void core_from_wide(struct downsampler *state, const int16_t wide[WIDE_FRAME],
		    float core[CORE_FRAME])
{
	float line[DOWNSAMPLING_PAST + WIDE_FRAME];
	struct high_pass filter = state->high_pass;

	memcpy(line, state->past, sizeof(state->past));
	for (int i = 0; i < WIDE_FRAME; i++)
		line[DOWNSAMPLING_PAST + i] = wide[i];
	memcpy(state->past, line + WIDE_FRAME, sizeof(state->past));
	resample_frame(&down, 5, line, core);
	for (int i = 0; i < CORE_FRAME; i++) {
		float out = high_pass(&filter, &rumble, core[i]);
		core[i] = out - emphasis * filter.out[1];
	}
	state->high_pass = settled(filter);
}

void core_to_wide(struct upsampler *state, const float core[CORE_FRAME], float wide[WIDE_FRAME],
		  float tilts[SUBFRAMES])
{
	float line[UPSAMPLING_PAST + CORE_FRAME], high[CORE_FRAME + 1];
	struct high_pass first = state->high_pass, second = state->above_400_hz;

	memcpy(line, state->past, sizeof(state->past));
	high[0] = second.out[0];
	for (int i = 0; i < CORE_FRAME; i++) {
		float out = high_pass(&first, &rumble, core[i] + emphasis * first.in[0]);
		line[UPSAMPLING_PAST + i] = out;
		high[i + 1] = high_pass(&second, &voicing, out);
	}
	state->high_pass = settled(first);
	state->above_400_hz = settled(second);
	memcpy(state->past, line + CORE_FRAME, sizeof(state->past));
	resample_frame(&up, 4, line, wide);
	for (int n = 0; n < SUBFRAMES; n++) {
		const float *part = high + 1 + n * SUBFRAME;
		tilts[n] = kernels->dot(part, part - 1, SUBFRAME) /
			   (energy_of(part, SUBFRAME) + 1e-3F);
	}
}
