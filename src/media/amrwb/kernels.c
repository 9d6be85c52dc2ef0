#include "media/amrwb/kernels.h"

#include <string.h>

#include "media/amrwb/vector.h"

/* Enough sums at once to keep the multipliers busy, and few enough to stay in registers. */
enum {
	SUMS = 8
};

/* Inlined, so that `width` is a constant. */
static inline __attribute__((always_inline)) void sum_columns(float *out, const float *start,
							      const struct weighted_rows *rows,
							      unsigned from, unsigned width)
{
	const float *row = rows->first + from;
	vector sums[SUMS];

	UNROLLED
	for (unsigned i = 0; i < width; i++)
		sums[i] = start ? vectors(start + from)[i] : all(0);
	for (unsigned k = 0; k < rows->count; k++, row += rows->stride) {
		vector weight = all(rows->weights[k]);
		UNROLLED
		for (unsigned i = 0; i < width; i++)
			sums[i] += weight * vectors(row)[i];
	}
	UNROLLED
	for (unsigned i = 0; i < width; i++)
		vectors(out + from)[i] = sums[i];
}

static void sum_rows(float *out, unsigned count, const float *start,
		     const struct weighted_rows *rows)
{
	unsigned from = 0;

	for (; from + SUMS * LANES <= count; from += SUMS * LANES)
		sum_columns(out, start, rows, from, SUMS);
	for (; LANES > 4 && from + 2 * BLOCK <= count; from += 2 * BLOCK)
		sum_columns(out, start, rows, from, 2 * BLOCK_VECTORS);
	if (from < count)
		sum_columns(out, start, rows, from, BLOCK_VECTORS);
}

/* Each LANES taps reach one vector fewer: at the start if `step` is -1, and at the end if it is 1.
 */
static inline __attribute__((always_inline)) void sum_triangle(float *out, const float *in,
							       const float *taps, int step)
{
	vector sums[SUBFRAME_VECTORS] = { 0 };

	UNROLLED
	for (int skipped = 0; skipped < SUBFRAME_VECTORS; skipped++) {
		int first = step < 0 ? skipped : 0;
		for (int k = skipped * LANES; k < (skipped + 1) * LANES; k++) {
			UNROLLED
			for (int i = first; i < first + SUBFRAME_VECTORS - skipped; i++)
				sums[i] += taps[k] * vectors(in + step * k)[i];
		}
	}
	UNROLLED
	for (int i = 0; i < SUBFRAME_VECTORS; i++)
		vectors(out)[i] = sums[i];
}

static void convolve(float *out, const float *in, const float *taps)
{
	sum_triangle(out, in, taps, -1);
}

static void convolve_backward(float *out, const float *in, const float *taps)
{
	sum_triangle(out, in, taps, 1);
}

static void mix(float *out, unsigned count, const float *one, float x, const float *other, float y)
{
	for (unsigned i = 0; i < count / LANES; i++)
		vectors(out)[i] = vectors(one)[i] * x + vectors(other)[i] * y;
}

static float dot(const float *one, const float *other, unsigned count)
{
	vector sums[BLOCK_VECTORS] = { 0 };

	for (unsigned from = 0; from < count; from += BLOCK) {
		UNROLLED
		for (unsigned i = 0; i < BLOCK_VECTORS; i++)
			sums[i] += vectors(one + from)[i] * vectors(other + from)[i];
	}
	UNROLLED
	for (unsigned i = 1; i < BLOCK_VECTORS; i++)
		sums[0] += sums[i];
	return sum_of_lanes(sums[0]);
}

static unsigned least(const float *values, unsigned count)
{
	vector most = -vectors(values)[0], found = all(0);
	vector numbers = __builtin_convertvector(LANE_NUMBERS, vector);

	for (unsigned i = 1; i < count / LANES; i++)
		most = larger(most, -vectors(values)[i]);

	vector wanted = all(-largest_lane(most));
	for (unsigned i = 0; i < count / LANES; i++, numbers += LANES)
		found = either(vectors(values)[i] == wanted, numbers, found);
	return (unsigned)largest_lane(found);
}

static void invert(each_subframe responses[SUBFRAME], const each_subframe a[ORDER + 1])
{
	each_subframe line[ORDER + SUBFRAME] = { [ORDER] = { 1, 1, 1, 1 } };

	for (each_subframe *next = line + ORDER + 1; next < line + ORDER + SUBFRAME; next++) {
		each_subframe sums[2] = { 0 };
		/* The oldest first, so that only the last product waits for the sample before. */
		UNROLLED
		for (int k = ORDER; k > 1; k--)
			sums[k % 2] -= a[k] * next[-k];
		*next = sums[0] + sums[1] - a[1] * next[-1];
	}
	memcpy(responses, line + ORDER, SUBFRAME * sizeof(*line));
}

/* A lag that is one longer gives the same a sample later, and the response to one more sample. */
static void match_lags(float *products, float *energies, unsigned count, const float *past,
		       const float *filtered, const float *response, const float *target)
{
	_Alignas(32) float lines[2][BLOCK + SUBFRAME] = { 0 };
	const float *earlier = filtered;

	for (unsigned lag = 0; lag < count; lag++) {
		float *line = lines[lag % 2] + BLOCK, sample = lag ? past[-(int)lag] : 0;
		vector product = all(0), energy = all(0);
		UNROLLED
		for (unsigned i = 0; i < SUBFRAME_VECTORS; i++) {
			vector part = vectors(earlier)[i] + vectors(response)[i] * sample;
			vectors(line)[i] = part;
			product += part * vectors(target)[i];
			energy += part * part;
		}
		products[lag] = sum_of_lanes(product);
		energies[lag] = sum_of_lanes(energy);
		earlier = line - 1;
	}
}

const struct kernels IN_SET(kernels) = {
	NAME_OF(KERNEL_SET),
	sum_rows,
	convolve,
	convolve_backward,
	mix,
	dot,
	least,
	invert,
	match_lags,
	IN_SET(search_pulses),
};
