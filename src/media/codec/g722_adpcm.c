#include "media/codec/g722_adpcm.h"

#include "media/codec/dsp.h"

/* clang-format off */
const struct g722_tables g722_tables = {
	.thresholds = {
		0, 35, 72, 110, 150, 190, 233, 276, 323, 370, 422, 473, 530, 587, 650,
		714, 786, 858, 940, 1023, 1121, 1219, 1339, 1458, 1612, 1765, 1980, 2195, 2557, 2919,
	},
	.low_codes = {
		{ 61, 60, 59, 58, 57, 56, 55, 54, 53, 52, 51, 50, 49, 48, 47,
		  46, 45, 44, 43, 42, 41, 40, 39, 38, 37, 36, 35, 34, 33, 32 },
		{ 63, 62, 31, 30, 29, 28, 27, 26, 25, 24, 23, 22, 21, 20, 19,
		  18, 17, 16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4 },
	},
	.fine_levels = {
		-136, -136, -136, -136, -24808, -21904, -19008, -16704,
		-14984, -13512, -12280, -11192, -10232, -9360, -8576, -7856,
		-7192, -6576, -6000, -5456, -4944, -4464, -4008, -3576,
		-3168, -2776, -2400, -2032, -1688, -1360, -1040, -728,
		24808, 21904, 19008, 16704, 14984, 13512, 12280, 11192,
		10232, 9360, 8576, 7856, 7192, 6576, 6000, 5456,
		4944, 4464, 4008, 3576, 3168, 2776, 2400, 2032,
		1688, 1360, 1040, 728, 432, 136, -432, -136,
	},
	.low_levels = {
		0, -20456, -12896, -8968, -6288, -4240, -2584, -1200,
		20456, 12896, 8968, 6288, 4240, 2584, 1200, 0,
	},
	.low_steps = {
		-60, 3042, 1198, 538, 334, 172, 58, -30,
		3042, 1198, 538, 334, 172, 58, -30, -60,
	},
	.high_levels = { -7408, -1616, 7408, 1616 },
	.high_steps = { 798, -214, 798, -214 },
	.antilogs = {
		2048, 2093, 2139, 2186, 2233, 2282, 2332, 2383,
		2435, 2489, 2543, 2599, 2656, 2714, 2774, 2834,
		2896, 2960, 3025, 3091, 3158, 3228, 3298, 3371,
		3444, 3520, 3597, 3676, 3756, 3838, 3922, 4008,
	},
};
/* clang-format on */

static int within(int value, int least, int most)
{
	return MIN(MAX(value, least), most);
}

/* `sign` is -1 or 0. */
static int negated_if(int sign, int value)
{
	return (value ^ sign) - sign;
}

/* PARREC, UPPOL2 and UPPOL1. */
static void adapt_poles(struct g722_predictor *predictor, int difference)
{
	int16_t *poles = predictor->poles, *signs = predictor->partial_signs;
	int sign = (predictor->zeros_estimate + difference) >> 31;
	int pull = within(negated_if(sign ^ signs[0], -poles[0]) >> 5, -256, 255);
	int second = within((poles[1] * 127 >> 7) + negated_if(sign ^ signs[1], 128) + pull,
			    -G722_POLE_2_MOST, G722_POLE_2_MOST);

	poles[0] = (int16_t)within((poles[0] * 255 >> 8) + negated_if(sign ^ signs[0], 192),
				   second - G722_POLES_MOST, G722_POLES_MOST - second);
	poles[1] = (int16_t)second;
	signs[1] = signs[0];
	signs[0] = (int16_t)sign;
}

/* UPZERO, DELAYA and FILTEZ. The leak keeps a coefficient within 16 bits. */
static void adapt_zeros(struct g722_predictor *predictor, int difference)
{
	int16_t *zeros = predictor->zeros, *past = predictor->differences;
	int step = difference ? 128 : 0, sum = 0;

#pragma GCC unroll 6
	for (int i = G722_ZEROS - 1; i >= 0; i--) {
		zeros[i] = (int16_t)((zeros[i] * 255 >> 8) +
				     negated_if((difference ^ past[i]) >> 31, step));
		past[i] = (int16_t)(i ? past[i - 1] : difference);
		sum += zeros[i] * past[i] >> 14;
	}
	predictor->zeros_estimate = clip_sample(sum);
}

/* RECONS, FILTEP and PREDIC. */
static void predict(struct g722_predictor *predictor, int difference)
{
	int16_t reconstructed = clip_sample(2 * (predictor->estimate + difference));

	adapt_poles(predictor, difference);
	adapt_zeros(predictor, difference);

	int16_t poles_estimate =
		clip_sample((predictor->poles[0] * reconstructed >> 15) +
			    (predictor->poles[1] * predictor->reconstructed >> 15));
	predictor->estimate = clip_sample(poles_estimate + predictor->zeros_estimate);
	predictor->reconstructed = reconstructed;
}

static void follow(struct g722_adpcm *adpcm, unsigned code)
{
	for (int band = 0; band < G722_BANDS; band++)
		predict(&adpcm->predictors[band], g722_difference(adpcm->scales, band, code));
	adpcm->scales = g722_adapt(adpcm->scales, code);
}

static int magnitude_of(int error)
{
	return error ^ (error >> 31);
}

/* QUANTL, by bisection. */
static unsigned low_interval(int magnitude, int scale)
{
	unsigned interval = 0;

#pragma GCC unroll 5
	for (unsigned step = 16; step; step /= 2) {
		unsigned tried = MIN(interval + step, G722_LOW_INTERVALS - 1);
		interval =
			magnitude >= g722_tables.thresholds[tried] * scale >> 12 ? tried : interval;
	}
	return interval;
}

void g722_adpcm_encode(struct g722_adpcm *adpcm, uint8_t *codes, const int16_t *pairs,
		       unsigned count)
{
	for (; count; count--, codes++, pairs += G722_BANDS) {
		int low = pairs[G722_LOW] - adpcm->predictors[G722_LOW].estimate;
		int high = pairs[G722_HIGH] - adpcm->predictors[G722_HIGH].estimate;
		int threshold = G722_HIGH_THRESHOLD * g722_scale(adpcm->scales, G722_HIGH) >> 12;

		*codes = g722_code(
			low_interval(magnitude_of(low), g722_scale(adpcm->scales, G722_LOW)),
			low < 0, magnitude_of(high) >= threshold, high < 0);
		follow(adpcm, *codes);
	}
}

void g722_adpcm_decode(struct g722_adpcm *adpcm, int16_t *pairs, const uint8_t *codes,
		       unsigned count)
{
	for (; count; count--, codes++, pairs += G722_BANDS) {
		pairs[G722_LOW] = g722_output(adpcm->predictors[G722_LOW].estimate,
					      g722_fine_difference(adpcm->scales, *codes));
		pairs[G722_HIGH] = g722_output(adpcm->predictors[G722_HIGH].estimate,
					       g722_difference(adpcm->scales, G722_HIGH, *codes));
		follow(adpcm, *codes);
	}
}
