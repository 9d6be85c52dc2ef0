#include "media/amrwb/lp_analysis.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "media/amrwb/isf.h"
#include "media/amrwb/kernels.h"

enum {
	PAIRS = ORDER / 2,
	GRID = 192, /* frequencies at which the polynomials are tried: 33 Hz apart */
	WINDOW_PEAK = LP_LOOKBACK + 3 * SUBFRAME,
};

static _Alignas(32) float window[LP_WINDOW], grid_cosines[PAIRS + 1][GRID];
static double lag_window[ORDER + 1];
static float window_energy;

__attribute__((constructor)) static void make_tables(void)
{
	for (int i = 0; i < LP_WINDOW; i++) {
		double fall = (i - WINDOW_PEAK) * M_PI / 2 / (LP_WINDOW - WINDOW_PEAK);
		window[i] =
			(float)(fall < 0 ? 0.54 - 0.46 * cos(M_PI * i / WINDOW_PEAK) : cos(fall));
		window_energy += window[i] * window[i];
	}
	/* Peaks are widened by 60 Hz, over a floor of noise at -40 dB. */
	for (int i = 0; i <= ORDER; i++)
		lag_window[i] = i ? exp(-0.5 * pow(2 * M_PI * 60 * i / 12800, 2)) : 1.0001;
	for (int k = 0; k <= PAIRS; k++)
		for (int i = 0; i < GRID; i++)
			grid_cosines[k][i] =
				k == PAIRS ? 0.5F : (float)cos((PAIRS - k) * M_PI * i / (GRID - 1));
}

static void autocorrelate(const float *restrict speech, double r[ORDER + 1])
{
	_Alignas(32) float windowed[LP_WINDOW + ORDER];

	for (int i = 0; i < LP_WINDOW; i++)
		windowed[i] = speech[i] * window[i];
	memset(windowed + LP_WINDOW, 0, ORDER * sizeof(*windowed));
	for (int lag = 0; lag <= ORDER; lag++)
		r[lag] = kernels->dot(windowed, windowed + lag, LP_WINDOW) * lag_window[lag];
	r[0] += 1;
}

/* Levinson and Durbin's recursion. Returns the energy that is left. */
static double solve(const double r[ORDER + 1], double a[ORDER + 1])
{
	double left = r[0];

	a[0] = 1;
	for (int order = 1; order <= ORDER; order++) {
		double sum = 0;
		for (int i = 0; i < order; i++)
			sum += a[i] * r[order - i];

		double reflection = -sum / left;
		a[order] = 0;
		for (int i = 0; i <= order / 2; i++) {
			double low = a[i], high = a[order - i];
			a[i] = low + reflection * high;
			a[order - i] = high + reflection * low;
		}
		left *= 1 - reflection * reflection;
	}
	return left;
}

/* Writes every other ISF: where a symmetric polynomial, given by its first half, crosses zero. */
static bool find_roots(const float *half, unsigned pairs, float *isf)
{
	_Alignas(32) float values[GRID];
	uint8_t crossings[GRID];
	unsigned count = 0;

	kernels->sum_rows(
		values, GRID, NULL,
		&(struct weighted_rows){ grid_cosines[PAIRS - pairs], GRID, half, pairs + 1 });
	for (unsigned i = 0; i + 1 < GRID; i++) {
		crossings[count] = (uint8_t)i;
		count += (values[i] < 0) != (values[i + 1] < 0);
	}
	for (unsigned i = 0; i < pairs && count == pairs; i++) {
		const float *at = values + crossings[i];
		isf[2 * i] =
			((float)crossings[i] + at[0] / (at[0] - at[1])) * ISF_NYQUIST / (GRID - 1);
	}
	return count == pairs;
}

float lp_analyse(const float speech[LP_WINDOW], float isf[ORDER])
{
	double r[ORDER + 1], a[ORDER + 1];
	float sum[PAIRS + 1], difference[PAIRS + 1], found[ORDER];

	autocorrelate(speech, r);

	double left = solve(r, a);
	for (int i = 0; i <= PAIRS; i++) {
		sum[i] = (float)(a[i] + a[ORDER - i]);
		difference[i] = (float)(a[i] - a[ORDER - i]) + (i >= 2 ? difference[i - 2] : 0);
	}
	found[ORDER - 1] = acosf((float)a[ORDER]) * (float)(ISF_NYQUIST / 2.0 / M_PI);
	if (fabs(a[ORDER]) < 1 && find_roots(sum, PAIRS, found) &&
	    find_roots(difference, PAIRS - 1, found + 1))
		memcpy(isf, found, sizeof(found));
	return (float)fabs(left) / window_energy;
}
