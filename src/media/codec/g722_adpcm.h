/*
 * The ADPCM of G.722's two sub-bands, at 64 kbit/s. Names in capitals are the blocks of its
 * clause 6.2. Sub-band samples come in pairs, the lower band's first, and a pair has one code.
 *
 * Callers use the loops through `dsp`. The rest is what their plain and vector forms share.
 */
#pragma once

#include <stdint.h>
#include <sys/param.h>

enum g722_band {
	G722_LOW,
	G722_HIGH,
	G722_BANDS
};

enum {
	G722_ZEROS = 6,
	G722_LOW_INTERVALS = 30,    /* of the lower band's quantizer, on each side of zero */
	G722_HIGH_THRESHOLD = 564,  /* between the higher band's two */
	G722_SUB_BAND_MOST = 16383, /* LIMIT */
	G722_POLE_2_MOST = 12288,
	G722_POLES_MOST = 15360, /* of the second pole and the magnitude of the first together */
};

/* The logarithmic scale factors. They follow from the codes alone. */
struct g722_scales {
	int low, high;
};

/* In each array the latest comes first. */
struct g722_predictor {
	int16_t zeros[8], differences[8]; /* G722_ZEROS of each, in the room of a vector */
	int16_t poles[2];
	int16_t partial_signs[2]; /* of the partially reconstructed signal: -1 or 0 */
	int16_t reconstructed;	  /* doubled, as FILTEP takes it */
	int16_t estimate, zeros_estimate;
};

/* An encoder and a decoder that are in step have the same state. Both start zeroed. */
struct g722_adpcm {
	struct g722_scales scales;
	struct g722_predictor predictors[G722_BANDS];
};

/* Turn `count` pairs into codes, and back. */
void g722_adpcm_encode(struct g722_adpcm *adpcm, uint8_t *codes, const int16_t *pairs,
		       unsigned count);
void g722_adpcm_decode(struct g722_adpcm *adpcm, int16_t *pairs, const uint8_t *codes,
		       unsigned count);

/* The same, for a processor that has AVX2. */
void g722_adpcm_encode_avx2(struct g722_adpcm *adpcm, uint8_t *codes, const int16_t *pairs,
			    unsigned count);
void g722_adpcm_decode_avx2(struct g722_adpcm *adpcm, int16_t *pairs, const uint8_t *codes,
			    unsigned count);

/* The recommendation's tables. */
extern const struct g722_tables {
	int16_t thresholds[32];			  /* Q6: where each of the lower intervals starts */
	uint8_t low_codes[2][G722_LOW_INTERVALS]; /* for a positive and a negative error */
	int16_t fine_levels[64];		  /* QQ6, by the lower band's code */
	int16_t low_levels[16], low_steps[16];	  /* QQ4 and WL, by its first four bits */
	int16_t high_levels[4], high_steps[4];	  /* QQ2 and WH, by the higher band's code */
	int16_t antilogs[32];			  /* ILB */
} g722_tables;

/* LOGSCL and LOGSCH: the scale factors after a code. */
static inline struct g722_scales g722_adapt(struct g722_scales scales, unsigned code)
{
	int low = (scales.low * 127 >> 7) + g722_tables.low_steps[code >> 2 & 15];
	int high = (scales.high * 127 >> 7) + g722_tables.high_steps[code >> 6];

	return (struct g722_scales){ MIN(MAX(low, 0), 18432), MIN(MAX(high, 0), 22528) };
}

/* SCALEL and SCALEH: a band's linear scale factor, which is at most 16384. */
static inline int g722_scale(struct g722_scales scales, enum g722_band band)
{
	int scale = band == G722_LOW ? scales.low : scales.high;

	return g722_tables.antilogs[scale >> 6 & 31] << (scale >> 11) >> (band == G722_LOW ? 8 : 10)
										 << 2;
}

/* The code for the intervals that two errors lie in. Each `negative` is 0 or 1. */
static inline uint8_t g722_code(unsigned low_interval, unsigned low_negative,
				unsigned high_interval, unsigned high_negative)
{
	return (uint8_t)(g722_tables.low_codes[low_negative][low_interval] |
			 ((high_negative << 1 | high_interval) ^ 3) << 6);
}

/* INVQAL and INVQAH: the quantized difference that a band's predictor is given. */
static inline int g722_difference(struct g722_scales scales, enum g722_band band, unsigned code)
{
	int level = band == G722_LOW ? g722_tables.low_levels[code >> 2 & 15]
				     : g722_tables.high_levels[code >> 6];

	return g722_scale(scales, band) * level >> 15;
}

/* INVQBL: the lower band's difference as it is heard, from all six bits. */
static inline int g722_fine_difference(struct g722_scales scales, unsigned code)
{
	return g722_scale(scales, G722_LOW) * g722_tables.fine_levels[code & 63] >> 15;
}

/* RECONS and LIMIT: a decoder's sub-band sample. */
static inline int16_t g722_output(int estimate, int difference)
{
	return (int16_t)MIN(MAX(estimate + difference, ~G722_SUB_BAND_MOST), G722_SUB_BAND_MOST);
}
