#include "media/codec/dsp.h"

#include <spandsp.h>
#include <sys/param.h>

#include "media/codec/g722_adpcm.h"

static void add(int32_t *sum, const int16_t *pcm, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		sum[i] += pcm[i];
}

static void subtract(int32_t *rest, const int32_t *sum, const int16_t *pcm, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		rest[i] = sum[i] - pcm[i];
}

static int32_t clip(int16_t *pcm, const int32_t *sum, unsigned count)
{
	int32_t peak = 0;

	for (unsigned i = 0; i < count; i++) {
		pcm[i] = clip_sample(sum[i]);
		peak = MAX(peak, abs(sum[i]));
	}
	return peak;
}

static struct loudness measure(const int16_t *pcm, unsigned count)
{
	struct loudness loudness = { 0 };

	for (unsigned i = 0; i < count; i++) {
		unsigned magnitude = (unsigned)abs(pcm[i]);
		loudness.sum += magnitude;
		loudness.peak = MAX(loudness.peak, magnitude);
	}
	return loudness;
}

static void filter(int16_t *out, const int16_t *in, const struct fir *fir, unsigned count)
{
	for (; count; count--, in += fir->in_step, out += fir->out_step) {
		int32_t sum = 1 << (fir->shift - 1);
		for (unsigned i = 0; i < fir->tap_count; i++)
			sum += in[i] * fir->taps[i];
		*out = clip_sample(sum >> fir->shift);
	}
}

static void compress(uint8_t *bytes, const int16_t *pcm, unsigned count, enum g711_law law)
{
	for (unsigned i = 0; i < count; i++)
		bytes[i] = law == G711_A_LAW ? linear_to_alaw(pcm[i]) : linear_to_ulaw(pcm[i]);
}

static void expand(int16_t *pcm, const uint8_t *bytes, unsigned count, enum g711_law law)
{
	for (unsigned i = 0; i < count; i++)
		pcm[i] = (int16_t)(law == G711_A_LAW ? alaw_to_linear(bytes[i])
						     : ulaw_to_linear(bytes[i]));
}

static uint8_t loudest(const uint8_t *bytes, unsigned count, uint8_t toggled)
{
	uint8_t most = 0;

	for (unsigned i = 0; i < count; i++) {
		uint8_t magnitude = (bytes[i] ^ toggled) & 0x7f;
		most = magnitude > most ? magnitude : most;
	}
	return most;
}

static void filter_pairs(int16_t *out, const int16_t *in, const struct qmf *qmf, unsigned count)
{
	for (unsigned at = 0; at < 2 * count; at++) {
		const int16_t *span = in + (at & ~1U), *taps = qmf->taps[at & 1];
		int32_t sum = 0;
		for (unsigned i = 0; i < QMF_TAPS; i++)
			sum += span[i] * taps[i];
		out[at] = clip_sample(sum >> qmf->shift);
	}
}

const struct dsp dsp_plain = {
	"plain",  add,	  subtract, clip,	  measure,	     filter,
	compress, expand, loudest,  filter_pairs, g722_adpcm_encode, g722_adpcm_decode,
};

const struct dsp *dsp = &dsp_plain;

__attribute__((constructor)) static void choose(void)
{
	if (dsp_avx2())
		dsp = dsp_avx2();
}
