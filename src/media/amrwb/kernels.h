/*
 * The loops that take the time. kernels.c and pulse_search.c are compiled once for each set of
 * vector instructions; the sets differ in their results by rounding alone.
 */
#pragma once

#include <stddef.h>

#include "media/amrwb/format.h"

enum {
	BLOCK = 16 /* every `count` below is a multiple of this */
};

/* One value for each subframe, to be worked on together. */
typedef float each_subframe __attribute__((vector_size(SUBFRAMES * sizeof(float))));

/* Rows of values, `stride` apart, and a weight for each. With a stride of -1 it is an FIR filter.
 */
struct weighted_rows {
	const float *first;
	ptrdiff_t stride;
	const float *weights;
	unsigned count;
};

/* What the pulses of a subframe are to do. */
struct pulse_target {
	unsigned mode;
	const float *response;	  /* to a pulse */
	const float *correlation; /* of the target with the response from each position */
	float energy;		  /* of the target */
};

struct kernels {
	const char *name;

	/* out = start + the weighted sum of the rows. `start` may be NULL, or `out`. */
	void (*sum_rows)(float *out, unsigned count, const float *start,
			 const struct weighted_rows *rows);

	/*
	 * As fir() and correlate() with a subframe of taps, for a subframe that has as much silence
	 * before it, or after it. They leave out nearly all products with that.
	 */
	void (*convolve)(float *out, const float *in, const float *taps);
	void (*convolve_backward)(float *out, const float *in, const float *taps);

	/* out = one * x + other * y, where `out` may be `one` or `other`. */
	void (*mix)(float *out, unsigned count, const float *one, float x, const float *other,
		    float y);

	float (*dot)(const float *one, const float *other, unsigned count);

	/* The index of the least value; 0 if there is none, as among NaNs. */
	unsigned (*least)(const float *values, unsigned count);

	/* The impulse responses of the four synthesis filters 1/A(z). */
	void (*invert)(each_subframe responses[SUBFRAME], const each_subframe a[ORDER + 1]);

	/*
	 * For `count` lags, of any number, with the excitation from `past` and each time a sample
	 * earlier: filters it by `response`, and takes its energy and its product with `target`.
	 * `filtered` has the first of them.
	 */
	void (*match_lags)(float *products, float *energies, unsigned count, const float *past,
			   const float *filtered, const float *response, const float *target);

	void (*search_pulses)(const struct pulse_target *target, float codevector[SUBFRAME]);
};

/* The best set that this processor can run. */
extern const struct kernels *kernels;

/* The sets that it can run, best first, and then NULL. */
const struct kernels *kernels_runnable(unsigned rank);

/* Filters `count` samples. `in` has taps - 1 earlier ones before it. */
static inline void fir(float *out, unsigned count, const float *in, const float *taps,
		       unsigned tap_count)
{
	kernels->sum_rows(out, count, NULL, &(struct weighted_rows){ in, -1, taps, tap_count });
}

/* out[n] = the product of `pattern` with `in` from n on. */
static inline void correlate(float *out, unsigned count, const float *in, const float *pattern,
			     unsigned length)
{
	kernels->sum_rows(out, count, NULL, &(struct weighted_rows){ in, 1, pattern, length });
}

static inline float energy_of(const float *samples, unsigned count)
{
	return kernels->dot(samples, samples, count);
}
