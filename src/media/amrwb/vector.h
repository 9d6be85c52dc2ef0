/*
 * The widest vector of floats that a file is being compiled for. KERNEL_SET names that set of
 * instructions, and IN_SET() makes a name of its own for each.
 */
#pragma once

#include <stdint.h>

#include "media/amrwb/kernels.h"

#ifdef __SSE2__
#include <immintrin.h>
#endif

#define JOIN_NAMES(name, set) name##_##set
#define NAME_IN(name, set) JOIN_NAMES(name, set)
#define IN_SET(name) NAME_IN(name, KERNEL_SET)
#define QUOTED(set) #set
#define NAME_OF(set) QUOTED(set)
#define UNROLLED _Pragma("GCC unroll 16")

#ifdef __AVX2__
#define LANES 8
#else
#define LANES 4
#endif

enum {
	BLOCK_VECTORS = BLOCK / LANES,
	SUBFRAME_VECTORS = SUBFRAME / LANES,
};

typedef float vector __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t vector_bits __attribute__((vector_size(4 * LANES)));

/* The pulse search of this set: see `struct kernels`. */
void IN_SET(search_pulses)(const struct pulse_target *target, float codevector[SUBFRAME]);

/* The vectors that start at any float. */
static inline vector *vectors(const float *floats)
{
	return (vector *)floats;
}

static inline vector all(float value)
{
	return value - (vector){ 0 };
}

static inline vector either(vector_bits condition, vector chosen, vector otherwise)
{
	return (vector)(((vector_bits)chosen & condition) | ((vector_bits)otherwise & ~condition));
}

/* NOLINTBEGIN(portability-simd-intrinsics): C has no portable form of these that is as quick. */
static inline vector larger(vector one, vector other)
{
#if LANES == 8
	return _mm256_max_ps(one, other);
#elif defined(__SSE2__)
	return _mm_max_ps(one, other);
#else
	return either(one > other, one, other);
#endif
}
/* NOLINTEND(portability-simd-intrinsics) */

/* Each lane's neighbour at a distance of 1, 2 or 4. */
#if LANES == 8
#define SWAP(v, n)                                                                                 \
	__builtin_shufflevector(v, v, 0 ^ (n), 1 ^ (n), 2 ^ (n), 3 ^ (n), 4 ^ (n), 5 ^ (n),        \
				6 ^ (n), 7 ^ (n))
#define LANE_NUMBERS ((vector_bits){ 0, 1, 2, 3, 4, 5, 6, 7 })
#else
#define SWAP(v, n) __builtin_shufflevector(v, v, 0 ^ (n), 1 ^ (n), 2 ^ (n), 3 ^ (n))
#define LANE_NUMBERS ((vector_bits){ 0, 1, 2, 3 })
#endif

static inline float sum_of_lanes(vector v)
{
#if LANES == 8
	v += SWAP(v, 4);
#endif
	v += SWAP(v, 2);
	return (v + SWAP(v, 1))[0];
}

static inline float largest_lane(vector v)
{
#if LANES == 8
	v = larger(v, SWAP(v, 4));
#endif
	v = larger(v, SWAP(v, 2));
	return larger(v, SWAP(v, 1))[0];
}
