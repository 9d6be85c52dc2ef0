#include "media/amrwb/pitch_search.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum {
	HALF_LAG_MIN = LAG_MIN / 2,
	HALF_LAG_MAX = LAG_MAX / 2,
	REACH = 4, /* of the interpolation between lags, either way */
	TRIED_LAGS = LAG_RANGE + 2 * REACH,
};

static float interpolation[4][2 * REACH];

/* A multiple of the period matches as well as the period does, so shorter lags are preferred. */
static float preference[OPEN_LOOP_PAST];

__attribute__((constructor)) static void make_tables(void)
{
	for (int i = 0; i <= HALF_LAG_MAX - HALF_LAG_MIN; i++)
		preference[i] = powf((float)(HALF_LAG_MAX - i), -0.25F);
	for (int quarter = 0; quarter < 4; quarter++) {
		for (int i = 0; i < 2 * REACH; i++) {
			double angle = M_PI * (i - (REACH - 1) - quarter / 4.0) + 1e-9;
			interpolation[quarter][i] = (float)(sin(0.9 * angle) / angle *
							    (0.54 + 0.46 * cos(angle / REACH)));
		}
	}
}

void open_loop_put(struct open_loop *state, const float weighted[CORE_FRAME])
{
	static const float low_pass[] = { 0.13F, 0.23F, 0.28F, 0.23F, 0.13F };
	_Alignas(32) float in[DECIMATION_PAST + CORE_FRAME], out[CORE_FRAME];

	memcpy(in, state->unfiltered, sizeof(state->unfiltered));
	memcpy(in + DECIMATION_PAST, weighted, sizeof(out));
	memcpy(state->unfiltered, in + CORE_FRAME, sizeof(state->unfiltered));
	correlate(out, CORE_FRAME, in, low_pass, DECIMATION_PAST + 1);
	memcpy(state->line, state->line + CORE_FRAME / 2, OPEN_LOOP_PAST * sizeof(*out));
	for (int i = 0; i < CORE_FRAME / 2; i++)
		state->line[OPEN_LOOP_PAST + i] = out[2 * i];
}

unsigned open_loop_lag(struct open_loop *state, unsigned from, unsigned count)
{
	const float *now = state->line + OPEN_LOOP_PAST + from / 2, *first = now - HALF_LAG_MAX;
	_Alignas(32) float products[OPEN_LOOP_PAST], costs[OPEN_LOOP_PAST] = { 0 };
	unsigned length = count / 2;
	float energy = energy_of(first, length) + 1;

	correlate(products, 7 * BLOCK, first, now, length);
	for (unsigned i = 0; i <= HALF_LAG_MAX - HALF_LAG_MIN; i++) {
		costs[i] = -products[i] * fabsf(products[i]) * preference[i] / MAX(energy, 1);
		energy += first[i + length] * first[i + length] - first[i] * first[i];
	}
	/* A voice keeps its pitch. */
	for (int near = -3; near <= 3; near++) {
		int i = HALF_LAG_MAX - (int)state->last_lag + near;
		if (i >= 0 && i < OPEN_LOOP_PAST)
			costs[i] *= 1 + 0.25F * state->last_match;
	}

	unsigned best = MIN(kernels->least(costs, OPEN_LOOP_PAST), HALF_LAG_MAX - HALF_LAG_MIN);
	state->last_lag = HALF_LAG_MAX - best;
	state->last_match = MAX(products[best], 0) / sqrtf((energy_of(now, length) + 1) *
							   (energy_of(first + best, length) + 1));
	return 2 * state->last_lag;
}

/* `matches` starts REACH samples before the range, and `lag` counts from the range's start. */
static float match_at(const float *matches, unsigned lag)
{
	float sum = 0;

	for (unsigned i = 0; i < 2 * REACH; i++)
		sum += interpolation[lag % 4][i] * matches[lag / 4 + 1 + i];
	return sum;
}

static unsigned refine(const struct lag_code *code, const float *matches, unsigned whole)
{
	unsigned start = 4 * code->range_start, best = 4 * whole;
	float most = -INFINITY;

	for (unsigned lag = MAX(4 * whole, 3) - 3; lag <= 4 * whole + 3; lag++) {
		if (lag_from_index(code, lag_to_index(code, start + lag)) != start + lag)
			continue;

		float match = match_at(matches, lag);
		best = match > most ? lag : best;
		most = MAX(most, match);
	}
	return start + best;
}

unsigned closed_loop_lag(const struct lag_code *code, const float *excitation,
			 const struct response *response, const float target[SUBFRAME])
{
	const float *past = excitation - (code->range_start - REACH);
	_Alignas(32) float filtered[SUBFRAME];
	float matches[TRIED_LAGS], energies[TRIED_LAGS];
	unsigned best = 0;

	kernels->convolve(filtered, response->samples, past);
	kernels->match_lags(matches, energies, TRIED_LAGS, past, filtered, response->samples,
			    target);
	for (int i = 0; i < TRIED_LAGS; i++)
		matches[i] /= sqrtf(energies[i] + 1e-3F);
	for (unsigned i = 1; i < LAG_RANGE; i++)
		best = matches[REACH + i] > matches[REACH + best] ? i : best;
	return refine(code, matches, best);
}
