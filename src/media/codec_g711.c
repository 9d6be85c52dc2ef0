#include <spandsp.h>

#include "media/codec.h"

enum {
	SAMPLES = 160,
	ALAW_TOGGLED_BITS = 0x55,
	ULAW_TOGGLED_BITS = 0x7f
};

static void finish(struct frame *frame)
{
	frame->kind = FRAME_SPEECH;
	frame->duration = frame->length = SAMPLES;
}

static void encode_alaw(void *encoder, const int16_t *pcm, unsigned mode, bool silent,
			struct frame *frame)
{
	for (int i = 0; i < SAMPLES; i++)
		frame->data[i] = linear_to_alaw(pcm[i]);
	finish(frame);
}

static void encode_ulaw(void *encoder, const int16_t *pcm, unsigned mode, bool silent,
			struct frame *frame)
{
	for (int i = 0; i < SAMPLES; i++)
		frame->data[i] = linear_to_ulaw(pcm[i]);
	finish(frame);
}

static void decode_alaw(void *decoder, const struct frame *frame, int16_t *pcm)
{
	for (int i = 0; i < frame->length; i++)
		pcm[i] = alaw_to_linear(frame->data[i]);
}

static void decode_ulaw(void *decoder, const struct frame *frame, int16_t *pcm)
{
	for (int i = 0; i < frame->length; i++)
		pcm[i] = ulaw_to_linear(frame->data[i]);
}

/* With the sign dropped and the line code undone, a larger byte is a louder sample. */
static uint8_t loudest_byte(const struct frame *frame, uint8_t toggled_bits)
{
	uint8_t loudest = 0;

	for (int i = 0; i < frame->length; i++) {
		uint8_t magnitude = (frame->data[i] ^ toggled_bits) & 0x7f;
		loudest = magnitude > loudest ? magnitude : loudest;
	}
	return loudest ^ toggled_bits;
}

static bool is_quiet_alaw(const struct frame *frame)
{
	return abs(alaw_to_linear(loudest_byte(frame, ALAW_TOGGLED_BITS))) < VOICE_PEAK;
}

static bool is_quiet_ulaw(const struct frame *frame)
{
	return abs(ulaw_to_linear(loudest_byte(frame, ULAW_TOGGLED_BITS))) < VOICE_PEAK;
}

const struct codec codec_pcma = {
	.encoding = AUDIO_PCMA,
	.band = BAND_NARROW,
	.tick_duration = SAMPLES,
	.modes = 1,
	.encode = encode_alaw,
	.decode = decode_alaw,
	.is_quiet = is_quiet_alaw,
};

const struct codec codec_pcmu = {
	.encoding = AUDIO_PCMU,
	.band = BAND_NARROW,
	.tick_duration = SAMPLES,
	.modes = 1,
	.encode = encode_ulaw,
	.decode = decode_ulaw,
	.is_quiet = is_quiet_ulaw,
};
