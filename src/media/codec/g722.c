/* G.722 at 64 kbit/s: the quadrature mirror filters (QMF) around the sub-bands' ADPCM. */
#include <string.h>

#include "base/util/memory.h"
#include "media/codec/codec.h"
#include "media/codec/dsp.h"
#include "media/codec/g722_adpcm.h"

enum {
	QMF_PAST = QMF_TAPS - 2, /* the samples that it needs from before a frame */
	/*
	 * The logarithmic scale factors that white noise reaches as its peaks near
	 * SPEECH_PEAK_LEAST.
	 */
	QUIET_LOW_SCALE = 5000,
	QUIET_HIGH_SCALE = 9400,
	REPLAYED_FRAMES = 8,
};

struct coder {
	struct g722_adpcm adpcm;
	int16_t past[QMF_PAST];
};

struct decoder {
	struct coder coder;
	uint64_t skipped;		      /* frames since it last decoded */
	struct g722_scales scales;	      /* after those */
	struct frame latest[REPLAYED_FRAMES]; /* of those, as a ring */
};

/* clang-format off */
static const struct qmf transmit_qmf = {
	{ { 3, -11, -11, 53, 12, -156, 32, 362, -210, -805, 951, 3876,
	    3876, 951, -805, -210, 362, 32, -156, 12, 53, -11, -11, 3 },
	  { -3, -11, 11, 53, -12, -156, -32, 362, 210, -805, -951, 3876,
	    -3876, 951, 805, -210, -362, 32, 156, 12, -53, -11, 11, 3 } },
	.shift = 14,
};

/* One phase filters the difference of the sub-bands, and the other their sum. */
static const struct qmf receive_qmf = {
	{ { -11, 11, 53, -53, -156, 156, 362, -362, -805, 805, 3876, -3876,
	    951, -951, -210, 210, 32, -32, 12, -12, -11, 11, 3, -3 },
	  { 3, 3, -11, -11, 12, 12, 32, 32, -210, -210, 951, 951,
	    3876, 3876, -805, -805, 362, 362, -156, -156, 53, 53, -11, -11 } },
	.shift = 11,
};
/* clang-format on */

static void *encoder_new(void)
{
	return mem_zalloc(sizeof(struct coder));
}

static void encoder_copy(void *to, const void *from)
{
	*(struct coder *)to = *(const struct coder *)from;
}

static void *decoder_new(void)
{
	return mem_zalloc(sizeof(struct decoder));
}

/* Filters the `count` pairs that follow QMF_PAST free places in `line`. */
static void filter(struct coder *coder, const struct qmf *qmf, int16_t *out, int16_t *line,
		   unsigned count)
{
	memcpy(line, coder->past, sizeof(coder->past));
	dsp->qmf(out, line, qmf, count);
	memcpy(coder->past, line + 2 * (size_t)count, sizeof(coder->past));
}

static void encode(void *state, const int16_t *pcm, unsigned mode, bool silent, struct frame *frame)
{
	struct coder *encoder = state;
	int16_t line[QMF_PAST + TICK_SAMPLES_MAX], pairs[TICK_SAMPLES_MAX];

	frame->kind = FRAME_SPEECH;
	frame->duration = frame->length = TICK_SAMPLES_MAX / 2;
	memcpy(line + QMF_PAST, pcm, TICK_SAMPLES_MAX * sizeof(*pcm));
	filter(encoder, &transmit_qmf, pairs, line, frame->length);
	dsp->g722_encode(&encoder->adpcm, frame->data, pairs, frame->length);
}

static void encoder_repeat(void *encoder, const struct frame *frame)
{
	int16_t pairs[TICK_SAMPLES_MAX];

	dsp->g722_decode(&((struct coder *)encoder)->adpcm, pairs, frame->data, frame->length);
}

static void decode_frame(struct coder *coder, const struct frame *frame, int16_t *pcm)
{
	int16_t line[QMF_PAST + TICK_SAMPLES_MAX];

	dsp->g722_decode(&coder->adpcm, line + QMF_PAST, frame->data, frame->length);
	filter(coder, &receive_qmf, pcm, line, frame->length);
}

/* The encoder's predictors have moved on meanwhile; the last frames bring ours into step. */
static void decode(void *state, const struct frame *frame, int16_t *pcm)
{
	struct decoder *decoder = state;
	int16_t unheard[TICK_SAMPLES_MAX];

	for (uint64_t ago = MIN(decoder->skipped, REPLAYED_FRAMES); ago; ago--)
		decode_frame(&decoder->coder,
			     &decoder->latest[(decoder->skipped - ago) % REPLAYED_FRAMES], unheard);
	decode_frame(&decoder->coder, frame, pcm);
	decoder->skipped = 0;
	decoder->scales = decoder->coder.adpcm.scales;
}

/* The scale factors cost a fraction of decoding, and rise at once when sound starts. */
static bool skip_quiet(void *state, const struct frame *frame)
{
	struct decoder *decoder = state;
	struct g722_scales scales = decoder->scales;

	for (const uint8_t *code = frame->data; code < frame->data + frame->length; code++) {
		scales = g722_adapt(scales, *code);
		if (scales.low > QUIET_LOW_SCALE || scales.high > QUIET_HIGH_SCALE)
			return false;
	}
	decoder->scales = scales;
	decoder->latest[decoder->skipped++ % REPLAYED_FRAMES] = *frame;
	return true;
}

const struct codec codec_g722 = {
	.encoding = AUDIO_G722,
	.band = BAND_WIDE,
	.tick_duration = 160, /* RFC 3551 4.5.2: the RTP clock runs at half the sample rate */
	.modes = 1,
	.block_size = 1,
	.block_duration = 1,
	.delay = 22,
	.waveform = true,
	.idle_code = 0xff, /* no difference; other codes, repeated, can ring the predictor up */
	.encoder_new = encoder_new,
	.encoder_free = free,
	.encoder_copy = encoder_copy,
	.decoder_new = decoder_new,
	.decoder_free = free,
	.encode = encode,
	.encoder_repeat = encoder_repeat,
	.decode = decode,
	.skip_quiet = skip_quiet,
};
