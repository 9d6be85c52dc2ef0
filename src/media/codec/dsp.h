/*
 * The loops over samples. There is a plain set and one in vector instructions, which give the very
 * same results; `dsp` is the best that this processor can run.
 */
#pragma once

#include <stdint.h>

enum g711_law {
	G711_A_LAW,
	G711_MU_LAW
};

struct loudness {
	unsigned sum, peak; /* of magnitudes */
};

/* A finite impulse response filter, and how it walks over its input and output. */
struct fir {
	const int16_t *taps;
	unsigned tap_count, shift;
	unsigned in_step, out_step;
};

enum {
	QMF_TAPS = 24
};

/* A quadrature mirror filter: two filters over one input, which step by a pair of samples. */
struct qmf {
	int16_t taps[2][QMF_TAPS];
	unsigned shift;
};

struct g722_adpcm;

/* `count` and `tap_count` are multiples of 16, except where a function takes bytes or pairs in. */
struct dsp {
	const char *name;

	/* sum += pcm, and rest = sum - pcm. */
	void (*add)(int32_t *sum, const int16_t *pcm, unsigned count);
	void (*subtract)(int32_t *rest, const int32_t *sum, const int16_t *pcm, unsigned count);

	/* Copies a sum, clipping it, and returns its largest magnitude. */
	int32_t (*clip)(int16_t *pcm, const int32_t *sum, unsigned count);

	struct loudness (*measure)(const int16_t *pcm, unsigned count);

	/* Writes `count` samples, each from the `tap_count` that start at its place in `in`. */
	void (*filter)(int16_t *out, const int16_t *in, const struct fir *fir, unsigned count);

	void (*compress)(uint8_t *bytes, const int16_t *pcm, unsigned count, enum g711_law law);
	void (*expand)(int16_t *pcm, const uint8_t *bytes, unsigned count, enum g711_law law);

	/* The largest of (byte ^ toggled) & 0x7f: in G.711, the loudest sample's. */
	uint8_t (*loudest)(const uint8_t *bytes, unsigned count, uint8_t toggled);

	/* Writes `count` pairs, rounded down, each from the QMF_TAPS that start at its place. */
	void (*qmf)(int16_t *out, const int16_t *in, const struct qmf *qmf, unsigned count);

	/* See g722_adpcm.h. */
	void (*g722_encode)(struct g722_adpcm *adpcm, uint8_t *codes, const int16_t *pairs,
			    unsigned count);
	void (*g722_decode)(struct g722_adpcm *adpcm, int16_t *pairs, const uint8_t *codes,
			    unsigned count);
};

extern const struct dsp dsp_plain;
extern const struct dsp *dsp;

/* Returns the AVX2 set, or NULL if this processor cannot run it. */
const struct dsp *dsp_avx2(void);

static inline int16_t clip_sample(int32_t value)
{
	return (int16_t)(value > INT16_MAX ? INT16_MAX : value < INT16_MIN ? INT16_MIN : value);
}
