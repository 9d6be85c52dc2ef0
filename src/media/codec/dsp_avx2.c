/* The loops of dsp.h in AVX2 instructions. */
#include <stddef.h>

#include "media/codec/dsp.h"
#include "media/codec/g722_adpcm.h"

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

/* Eight numbers, on which C's operators work lane by lane. A comparison gives -1 for true. */
typedef int32_t lanes __attribute__((vector_size(32)));

enum {
	LANES = 8,
	MU_LAW_BIAS = 0x84,
	A_LAW_TOGGLED = 0x55
};

AVX2 static __m256i load(const void *at)
{
	return _mm256_loadu_si256(at);
}

AVX2 static lanes load_samples(const int16_t *pcm)
{
	return (lanes)_mm256_cvtepi16_epi32(_mm_loadu_si128((const void *)pcm));
}

AVX2 static __m128i clipped(lanes values)
{
	return _mm_packs_epi32(_mm256_castsi256_si128((__m256i)values),
			       _mm256_extracti128_si256((__m256i)values, 1));
}

AVX2 static lanes choose(lanes condition, lanes then, lanes otherwise)
{
	return (condition & then) | (~condition & otherwise);
}

AVX2 static lanes magnitude_of(lanes values)
{
	return (lanes)_mm256_abs_epi32((__m256i)values);
}

AVX2 static lanes larger(lanes one, lanes other)
{
	return (lanes)_mm256_max_epi32((__m256i)one, (__m256i)other);
}

AVX2 static int32_t largest(lanes values)
{
	values = larger(values, __builtin_shufflevector(values, values, 4, 5, 6, 7, 0, 1, 2, 3));
	values = larger(values, __builtin_shufflevector(values, values, 2, 3, 0, 1, 6, 7, 4, 5));
	return values[0] > values[1] ? values[0] : values[1];
}

AVX2 static int32_t total(lanes values)
{
	values += __builtin_shufflevector(values, values, 4, 5, 6, 7, 0, 1, 2, 3);
	values += __builtin_shufflevector(values, values, 2, 3, 0, 1, 6, 7, 4, 5);
	return values[0] + values[1];
}

AVX2 static void add(int32_t *sum, const int16_t *pcm, unsigned count)
{
	for (unsigned i = 0; i < count; i += LANES)
		_mm256_storeu_si256((void *)(sum + i),
				    (__m256i)((lanes)load(sum + i) + load_samples(pcm + i)));
}

AVX2 static void subtract(int32_t *rest, const int32_t *sum, const int16_t *pcm, unsigned count)
{
	for (unsigned i = 0; i < count; i += LANES)
		_mm256_storeu_si256((void *)(rest + i),
				    (__m256i)((lanes)load(sum + i) - load_samples(pcm + i)));
}

AVX2 static int32_t clip(int16_t *pcm, const int32_t *sum, unsigned count)
{
	lanes peaks = { 0 };

	for (unsigned i = 0; i < count; i += LANES) {
		lanes values = (lanes)load(sum + i);
		_mm_storeu_si128((void *)(pcm + i), clipped(values));
		peaks = larger(peaks, magnitude_of(values));
	}
	return largest(peaks);
}

AVX2 static struct loudness measure(const int16_t *pcm, unsigned count)
{
	lanes sums = { 0 }, peaks = { 0 };

	for (unsigned i = 0; i < count; i += LANES) {
		lanes magnitudes = magnitude_of(load_samples(pcm + i));
		sums += magnitudes;
		peaks = larger(peaks, magnitudes);
	}
	return (struct loudness){ (unsigned)total(sums), (unsigned)largest(peaks) };
}

AVX2 static void filter(int16_t *out, const int16_t *in, const struct fir *fir, unsigned count)
{
	for (; count; count--, in += fir->in_step, out += fir->out_step) {
		lanes sums = { 1 << (fir->shift - 1) };
		for (unsigned i = 0; i < fir->tap_count; i += 2 * LANES)
			sums += (lanes)_mm256_madd_epi16(load(in + i), load(fir->taps + i));
		*out = clip_sample(total(sums) >> fir->shift);
	}
}

/* G.711's segment and step are a float's exponent and the top four bits of its mantissa. */
AVX2 static lanes segment_and_step(lanes magnitudes)
{
	return ((lanes)_mm256_cvtepi32_ps((__m256i)magnitudes) >> 19) - ((127 + 7) << 4);
}

AVX2 static lanes compress_a_law(lanes values)
{
	lanes negative = values < 0, magnitudes = values ^ negative;

	return (choose(magnitudes < 256, magnitudes >> 4, segment_and_step(magnitudes)) |
		(~negative & 0x80)) ^
	       A_LAW_TOGGLED;
}

AVX2 static lanes compress_mu_law(lanes values)
{
	lanes codes = segment_and_step(magnitude_of(values) + MU_LAW_BIAS);

	return (((codes | (codes > 0x7f)) & 0x7f) | ((values < 0) & 0x80)) ^ 0xff;
}

AVX2 static void compress(uint8_t *bytes, const int16_t *pcm, unsigned count, enum g711_law law)
{
	for (unsigned i = 0; i < count; i += LANES) {
		lanes values = load_samples(pcm + i);
		__m128i codes = clipped(law == G711_A_LAW ? compress_a_law(values)
							  : compress_mu_law(values));
		_mm_storel_epi64((void *)(bytes + i), _mm_packus_epi16(codes, codes));
	}
}

AVX2 static lanes expand_a_law(lanes codes)
{
	lanes segments = codes >> 4 & 7, steps = (codes & 15) << 4;
	lanes magnitudes = choose(segments == 0, steps + 8, (steps + 0x108) << segments >> 1);

	return choose(codes > 0x7f, magnitudes, -magnitudes);
}

AVX2 static lanes expand_mu_law(lanes codes)
{
	lanes magnitudes = ((((codes & 15) << 3) + MU_LAW_BIAS) << (codes >> 4 & 7)) - MU_LAW_BIAS;

	return choose(codes > 0x7f, -magnitudes, magnitudes);
}

AVX2 static void expand(int16_t *pcm, const uint8_t *bytes, unsigned count, enum g711_law law)
{
	for (; count >= LANES; count -= LANES, pcm += LANES, bytes += LANES) {
		lanes codes = (lanes)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)bytes));
		_mm_storeu_si128((void *)pcm,
				 clipped(law == G711_A_LAW ? expand_a_law(codes ^ A_LAW_TOGGLED)
							   : expand_mu_law(codes ^ 0xff)));
	}
	dsp_plain.expand(pcm, bytes, count, law);
}

AVX2 static uint8_t loudest(const uint8_t *bytes, unsigned count, uint8_t toggled)
{
	__m256i most = _mm256_setzero_si256(), toggles = _mm256_set1_epi8((char)toggled);

	for (; count >= sizeof(most); count -= (unsigned)sizeof(most), bytes += sizeof(most))
		most = _mm256_max_epu8(most, (load(bytes) ^ toggles) & _mm256_set1_epi8(0x7f));
	most = _mm256_max_epu8(most, _mm256_srli_epi32(most, 16));
	most = _mm256_max_epu8(most, _mm256_srli_epi32(most, 8));

	uint8_t whole = (uint8_t)largest((lanes)most & 0xff);
	uint8_t rest = dsp_plain.loudest(bytes, count, toggled);
	return whole > rest ? whole : rest;
}

/* A lane holds a pair of samples, so each of eight pairs is summed in a lane of its own. */
AVX2 static __m256i filter_phase(const int16_t *in, const int16_t *taps, unsigned shift)
{
	lanes sums = { 0 };

#pragma GCC unroll 12
	for (unsigned i = 0; i < QMF_TAPS; i += 2)
		sums += (lanes)_mm256_madd_epi16(load(in + i),
						 _mm256_broadcastd_epi32(_mm_loadu_si32(taps + i)));
	return _mm256_packs_epi32((__m256i)(sums >> shift), _mm256_setzero_si256());
}

AVX2 static void filter_pairs(int16_t *out, const int16_t *in, const struct qmf *qmf,
			      unsigned count)
{
	for (; count >= LANES; count -= LANES, in += 2 * (size_t)LANES, out += 2 * (size_t)LANES)
		_mm256_storeu_si256(
			(void *)out,
			_mm256_unpacklo_epi16(filter_phase(in, qmf->taps[0], qmf->shift),
					      filter_phase(in, qmf->taps[1], qmf->shift)));
	dsp_plain.qmf(out, in, qmf, count);
}

const struct dsp *dsp_avx2(void)
{
	static const struct dsp set = {
		"AVX2",
		add,
		subtract,
		clip,
		measure,
		filter,
		compress,
		expand,
		loudest,
		filter_pairs,
		g722_adpcm_encode_avx2,
		g722_adpcm_decode_avx2,
	};

	__builtin_cpu_init();
	return __builtin_cpu_supports("avx2") ? &set : NULL;
}

#else

const struct dsp *dsp_avx2(void)
{
	return NULL;
}

#endif
