/* The encoder's state is copied, which needs the structure that spandsp otherwise hides. */
#define SPANDSP_EXPOSE_INTERNAL_STRUCTURES
#include <spandsp.h>

#include "base/memory.h"
#include "media/codec.h"

enum {
	BIT_RATE = 64000
};

static void *encoder_new(void)
{
	return g722_encode_init(mem_zalloc(sizeof(g722_encode_state_t)), BIT_RATE, 0);
}

static void encoder_copy(void *to, const void *from)
{
	*(g722_encode_state_t *)to = *(const g722_encode_state_t *)from;
}

static void *decoder_new(void)
{
	return g722_decode_init(mem_zalloc(sizeof(g722_decode_state_t)), BIT_RATE, 0);
}

static void encode(void *encoder, const int16_t *pcm, unsigned mode, bool silent,
		   struct frame *frame)
{
	frame->kind = FRAME_SPEECH;
	frame->length = (uint8_t)g722_encode(encoder, frame->data, pcm, TICK_SAMPLES_MAX);
	frame->duration = frame->length;
}

static void decode(void *decoder, const struct frame *frame, int16_t *pcm)
{
	g722_decode(decoder, pcm, frame->data, frame->length);
}

const struct codec codec_g722 = {
	.encoding = AUDIO_G722,
	.band = BAND_WIDE,
	.tick_duration = 160, /* RFC 3551 4.5.2: the RTP clock runs at half the sample rate */
	.modes = 1,
	.encoder_new = encoder_new,
	.encoder_free = free,
	.encoder_copy = encoder_copy,
	.decoder_new = decoder_new,
	.decoder_free = free,
	.encode = encode,
	.decode = decode,
};
