/*
 * The loops of g722_adpcm.c in AVX2 instructions. Each sample needs the one before, so what counts
 * is the length of that chain. The lower band has the first half of each vector and the higher band
 * the second. A band's zeros take a lane each; a single number fills all eight.
 */
#include "media/codec/g722_adpcm.h"

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))
#define INLINE AVX2 __attribute__((always_inline)) static inline

/* The same eight lanes for each band. */
#define EACH_BAND(...) ((lanes){ __VA_ARGS__, __VA_ARGS__ })

/* C's operators work on these lane by lane. A comparison gives -1 for true. */
typedef int16_t lanes __attribute__((vector_size(32)));
typedef int32_t wide_lanes __attribute__((vector_size(32)));

enum {
	BAND_LANES = 8,
	FIRST_LANE = 0x0100, /* the numbers of its two bytes, for pick() */
	NEXT_LANE = 0x0202,
};

/* Both bands' struct g722_predictor. */
struct predictors {
	lanes zeros, differences, poles[2], partial_signs[2], reconstructed;
	lanes estimate, zeros_estimate;
};

INLINE lanes all(int value)
{
	return (lanes)_mm256_set1_epi16((int16_t)value);
}

INLINE lanes pick(lanes values, lanes which)
{
	return (lanes)_mm256_shuffle_epi8((__m256i)values, (__m256i)which);
}

INLINE lanes by_band(int low, int high)
{
	return (lanes)_mm256_blend_epi32((__m256i)all(low), (__m256i)all(high), 0xf0);
}

INLINE lanes add_clipped(lanes one, lanes other)
{
	return (lanes)_mm256_adds_epi16((__m256i)one, (__m256i)other);
}

INLINE lanes within(lanes values, lanes least, lanes most)
{
	return (lanes)_mm256_min_epi16(_mm256_max_epi16((__m256i)values, (__m256i)least),
				       (__m256i)most);
}

/* `values` times -1, 0 or 1. */
INLINE lanes times_sign(lanes values, lanes of)
{
	return (lanes)_mm256_sign_epi16((__m256i)values, (__m256i)of);
}

/* one * other >> 16. */
INLINE lanes high_product(lanes one, lanes other)
{
	return (lanes)_mm256_mulhi_epi16((__m256i)one, (__m256i)other);
}

/* one * other >> 15. */
INLINE lanes product(lanes one, lanes other)
{
	__m256i low = _mm256_mullo_epi16((__m256i)one, (__m256i)other);

	return (lanes)(_mm256_slli_epi16((__m256i)high_product(one, other), 1) |
		       _mm256_srli_epi16(low, 15));
}

/* Takes off one part in `parts`, and rounds down. */
INLINE lanes leak(lanes values, int parts)
{
	return values + high_product(values, all(-65536 / parts));
}

INLINE struct predictors load(const struct g722_adpcm *adpcm)
{
	const struct g722_predictor *low = &adpcm->predictors[G722_LOW], *high = low + 1;

	return (struct predictors){
		(lanes)_mm256_loadu2_m128i((const void *)high->zeros, (const void *)low->zeros),
		(lanes)_mm256_loadu2_m128i((const void *)high->differences,
					   (const void *)low->differences),
		{ by_band(low->poles[0], high->poles[0]), by_band(low->poles[1], high->poles[1]) },
		{ by_band(low->partial_signs[0], high->partial_signs[0]),
		  by_band(low->partial_signs[1], high->partial_signs[1]) },
		by_band(low->reconstructed, high->reconstructed),
		by_band(low->estimate, high->estimate),
		by_band(low->zeros_estimate, high->zeros_estimate),
	};
}

INLINE struct g722_predictor band_of(struct predictors both, int lane)
{
	struct g722_predictor one = {
		.poles = { both.poles[0][lane], both.poles[1][lane] },
		.partial_signs = { both.partial_signs[0][lane], both.partial_signs[1][lane] },
		.reconstructed = both.reconstructed[lane],
		.estimate = both.estimate[lane],
		.zeros_estimate = both.zeros_estimate[lane],
	};

	for (int i = 0; i < G722_ZEROS; i++) {
		one.zeros[i] = both.zeros[lane + i];
		one.differences[i] = both.differences[lane + i];
	}
	return one;
}

INLINE struct g722_adpcm state_of(struct g722_scales scales, struct predictors both)
{
	return (struct g722_adpcm){ scales, { band_of(both, 0), band_of(both, BAND_LANES) } };
}

/*
 * The poles need only a sign of the new sample. So they are worked out before that is known: for
 * plus in the first lane, and for minus in the second.
 */
INLINE void adapt_poles(struct predictors *both, lanes difference)
{
	const lanes guess = EACH_BAND(0, -1, 0, 0, 0, 0, 0, 0);
	lanes *poles = both->poles, *signs = both->partial_signs;
	lanes agrees = (guess ^ signs[0]) | 1, agreed = (guess ^ signs[1]) | 1;
	lanes pull = within(times_sign(poles[0], -agrees) >> 5, all(-256), all(255));
	lanes second = within(leak(poles[1], 128) + times_sign(all(128), agreed) + pull,
			      all(-G722_POLE_2_MOST), all(G722_POLE_2_MOST));
	lanes first = within(leak(poles[0], 256) + times_sign(all(192), agrees),
			     second - G722_POLES_MOST, G722_POLES_MOST - second);
	lanes sign = add_clipped(both->zeros_estimate, difference) >> 15;
	lanes right_guess = FIRST_LANE + (sign & NEXT_LANE);

	poles[0] = pick(first, right_guess);
	poles[1] = pick(second, right_guess);
	signs[1] = signs[0];
	signs[0] = sign;
}

/* Each product is rounded down by itself, so no two may meet in one multiply-and-add. */
INLINE lanes filter_zeros(lanes zeros, lanes differences)
{
	__m256i even = (__m256i)(differences & EACH_BAND(-1, 0, -1, 0, -1, 0, 0, 0));
	__m256i odd = (__m256i)(differences & EACH_BAND(0, -1, 0, -1, 0, -1, 0, 0));
	wide_lanes sums = ((wide_lanes)_mm256_madd_epi16((__m256i)zeros, even) >> 14) +
			  ((wide_lanes)_mm256_madd_epi16((__m256i)zeros, odd) >> 14);
	wide_lanes sum = (wide_lanes)_mm256_shuffle_epi32((__m256i)sums, 0x00) +
			 (wide_lanes)_mm256_shuffle_epi32((__m256i)sums, 0x55) +
			 (wide_lanes)_mm256_shuffle_epi32((__m256i)sums, 0xaa);

	return (lanes)_mm256_packs_epi32((__m256i)sum, (__m256i)sum);
}

INLINE void adapt_zeros(struct predictors *both, lanes difference)
{
	lanes steps = times_sign(all(128), both->differences | 1);

	both->zeros = leak(both->zeros, 256) + times_sign(steps, difference);
	both->differences =
		(lanes)_mm256_alignr_epi8((__m256i)both->differences, (__m256i)difference, 14);
	both->zeros_estimate = filter_zeros(both->zeros, both->differences);
}

INLINE void predict(struct predictors *both, lanes difference)
{
	lanes half = add_clipped(both->estimate, difference),
	      reconstructed = add_clipped(half, half);

	adapt_poles(both, difference);
	adapt_zeros(both, difference);
	both->estimate = add_clipped(add_clipped(product(both->poles[0], reconstructed),
						 product(both->poles[1], both->reconstructed)),
				     both->zeros_estimate);
	both->reconstructed = reconstructed;
}

/* -1 for each threshold that the magnitude is below. */
INLINE lanes is_below(lanes magnitude, lanes thresholds, lanes scale)
{
	return (lanes)_mm256_mulhi_epu16(_mm256_slli_epi16((__m256i)thresholds, 4),
					 (__m256i)scale) > magnitude;
}

INLINE unsigned bits_of(lanes conditions)
{
	return (unsigned)_mm256_movemask_epi8((__m256i)conditions);
}

/* QUANTL: against all thresholds at once. The two that fill the table up are 0, as is the first. */
INLINE unsigned low_interval(lanes magnitude, lanes scale)
{
	const __m256i *thresholds = (const void *)g722_tables.thresholds;
	lanes low = (lanes)_mm256_permute4x64_epi64((__m256i)magnitude, 0);
	lanes low_scale = (lanes)_mm256_permute4x64_epi64((__m256i)scale, 0);
	lanes first = is_below(low, (lanes)_mm256_loadu_si256(thresholds), low_scale);
	lanes second = is_below(low, (lanes)_mm256_loadu_si256(thresholds + 1), low_scale);
	unsigned above = bits_of((lanes)_mm256_packs_epi16((__m256i)first, (__m256i)second));

	return G722_LOW_INTERVALS - 1 - (unsigned)__builtin_popcount(above);
}

/* The lane whose number is the count of true conditions, for pick(). */
INLINE lanes lane_by_count(lanes conditions)
{
	__m256i bytes = _mm256_packs_epi16((__m256i)conditions, (__m256i)conditions);
	__m256i count = _mm256_sad_epu8(bytes & _mm256_set1_epi8(2), _mm256_setzero_si256());

	return pick((lanes)count, all(0)) + FIRST_LANE;
}

/* A code with the right magnitudes, which is all that the scale factors need. */
INLINE unsigned rough_code(unsigned below)
{
	unsigned low = 8 + (unsigned)__builtin_popcount(below & 0x5555);

	return low << 2 | (below >> 2 * BAND_LANES & 1) << 6;
}

/*
 * The predictors need not wait for the code. They get four bits of the lower band's, which is every
 * fourth threshold, and so eight levels on each side of zero. Those are here from the top down.
 */
INLINE uint8_t encode_pair(struct predictors *both, struct g722_scales *scales, lanes pair)
{
	const lanes thresholds = { 1980, 1339, 940, 650, 422, 233, 72, 0, G722_HIGH_THRESHOLD };
	const lanes levels = { 20456, 12896, 8968, 6288, 4240, 2584, 1200, 0, 7408, 1616 };
	lanes scale = by_band(g722_scale(*scales, G722_LOW), g722_scale(*scales, G722_HIGH));
	lanes error = (lanes)_mm256_subs_epi16((__m256i)pair, (__m256i)both->estimate);
	lanes negative = error >> 15, magnitude = error ^ negative;
	lanes below = is_below(magnitude, thresholds, scale);
	/* Twice the scale fits into a lane only as a negative number. */
	lanes differences = high_product(times_sign(-levels, negative | 1), -scale - scale);
	unsigned signs = bits_of(negative);

	*scales = g722_adapt(*scales, rough_code(bits_of(below)));
	predict(both, pick(differences, lane_by_count(below)));
	return g722_code(low_interval(magnitude, scale), signs & 1,
			 ~bits_of(below) >> 2 * BAND_LANES & 1, signs >> 31);
}

AVX2 void g722_adpcm_encode_avx2(struct g722_adpcm *adpcm, uint8_t *codes, const int16_t *pairs,
				 unsigned count)
{
	struct predictors both = load(adpcm);
	struct g722_scales scales = adpcm->scales;

	for (; count; count--, codes++, pairs += G722_BANDS)
		*codes = encode_pair(&both, &scales, by_band(pairs[G722_LOW], pairs[G722_HIGH]));
	*adpcm = state_of(scales, both);
}

AVX2 void g722_adpcm_decode_avx2(struct g722_adpcm *adpcm, int16_t *pairs, const uint8_t *codes,
				 unsigned count)
{
	struct predictors both = load(adpcm);
	struct g722_scales scales = adpcm->scales;

	for (; count; count--, codes++, pairs += G722_BANDS) {
		unsigned code = *codes;
		int high = g722_difference(scales, G722_HIGH, code);

		pairs[G722_LOW] = g722_output(both.estimate[0], g722_fine_difference(scales, code));
		pairs[G722_HIGH] = g722_output(both.estimate[BAND_LANES], high);
		predict(&both, by_band(g722_difference(scales, G722_LOW, code), high));
		scales = g722_adapt(scales, code);
	}
	*adpcm = state_of(scales, both);
}

#endif
