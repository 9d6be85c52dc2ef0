/* AMR-WB by our own codec. */
#include <stdlib.h>

#include "media/amrwb/amrwb.h"
#include "media/codec/amr_payload.h"
#include "media/codec/codec.h"

static void *encoder_new(void)
{
	return amrwb_encoder_new();
}

static void encoder_copy(void *to, const void *from)
{
	amrwb_encoder_copy(to, from);
}

static void *decoder_new(void)
{
	return amrwb_decoder_new();
}

static void encode(void *encoder, const int16_t *pcm, unsigned mode, bool silent,
		   struct frame *frame)
{
	amrwb_encode(encoder, pcm, mode, silent, frame->data);
	amr_frame_describe(frame, true);
}

/* A frame that came marked as damaged is of no data, whatever its type says. */
static const uint8_t *bytes_of(const struct frame *frame)
{
	return frame->kind == FRAME_NO_DATA ? amr_no_data : frame->data;
}

static void encoder_follow(void *encoder, const struct frame *frame, const int16_t *pcm)
{
	amrwb_encoder_follow(encoder, bytes_of(frame), pcm);
}

static void decode(void *decoder, const struct frame *frame, int16_t *pcm)
{
	amrwb_decode(decoder, bytes_of(frame), pcm);
}

static void conceal(void *decoder, int16_t *pcm, unsigned samples)
{
	amrwb_decode(decoder, amr_no_data, pcm);
}

const struct codec codec_amr_wb = {
	.encoding = AUDIO_AMR_WB,
	.band = BAND_WIDE,
	.tick_duration = 320,
	.modes = 9,
	.payload = PAYLOAD_AMR,
	.delay = 95,
	.encoder_new = encoder_new,
	.encoder_free = free,
	.encoder_copy = encoder_copy,
	.decoder_new = decoder_new,
	.decoder_free = free,
	.encode = encode,
	.encoder_follow = encoder_follow,
	.decode = decode,
	.conceal = conceal,
	.conceal_samples = 320,
};
