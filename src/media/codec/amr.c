/* AMR by opencore-amr; and AMR-WB by that and vo-amrwbenc, for those who want it bit-exact. */
#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>
#include <opencore-amrwb/dec_if.h>
#include <vo-amrwbenc/enc_if.h>

#include "base/util/memory.h"
#include "media/codec/amr_payload.h"
#include "media/codec/codec.h"

static void *narrow_encoder_new(void)
{
	return must(Encoder_Interface_init(true));
}

static void *narrow_decoder_new(void)
{
	return must(Decoder_Interface_init());
}

/* This encoder's DTX cannot be switched by the frame, but its detector lets tones through. */
static void narrow_encode(void *encoder, const int16_t *pcm, unsigned mode, bool silent,
			  struct frame *frame)
{
	int16_t input[TICK_SAMPLES_MAX / 2]; /* the encoder filters its input in place */

	for (size_t i = 0; i < COUNT_OF(input); i++)
		input[i] = pcm[i];
	Encoder_Interface_Encode(encoder, (enum Mode)mode, input, frame->data, false);
	amr_frame_describe(frame, false);
}

static void narrow_decode(void *decoder, const struct frame *frame, int16_t *pcm)
{
	Decoder_Interface_Decode(decoder, frame->data, pcm, false);
}

static void narrow_conceal(void *decoder, int16_t *pcm, unsigned samples)
{
	Decoder_Interface_Decode(decoder, amr_no_data, pcm, false);
}

static void *wide_encoder_new(void)
{
	return must(E_IF_init());
}

static void *wide_decoder_new(void)
{
	return must(D_IF_init());
}

/* This encoder's detector takes steady tones and music for noise, so DTX is for silence only. */
static void wide_encode(void *encoder, const int16_t *pcm, unsigned mode, bool silent,
			struct frame *frame)
{
	E_IF_encode(encoder, (int)mode, pcm, frame->data, silent);
	amr_frame_describe(frame, true);
}

static void wide_decode(void *decoder, const struct frame *frame, int16_t *pcm)
{
	D_IF_decode(decoder, frame->data, pcm, _good_frame);
}

static void wide_conceal(void *decoder, int16_t *pcm, unsigned samples)
{
	D_IF_decode(decoder, amr_no_data, pcm, _good_frame);
}

const struct codec codec_amr = {
	.encoding = AUDIO_AMR,
	.band = BAND_NARROW,
	.tick_duration = 160,
	.modes = 8,
	.payload = PAYLOAD_AMR,
	.delay = 40,
	.encoder_new = narrow_encoder_new,
	.encoder_free = Encoder_Interface_exit,
	.decoder_new = narrow_decoder_new,
	.decoder_free = Decoder_Interface_exit,
	.encode = narrow_encode,
	.decode = narrow_decode,
	.conceal = narrow_conceal,
	.conceal_samples = 160,
};

const struct codec codec_amr_wb_library = {
	.encoding = AUDIO_AMR_WB,
	.band = BAND_WIDE,
	.tick_duration = 320,
	.modes = 9,
	.payload = PAYLOAD_AMR,
	.delay = 95,
	.encoder_new = wide_encoder_new,
	.encoder_free = E_IF_exit,
	.decoder_new = wide_decoder_new,
	.decoder_free = D_IF_exit,
	.encode = wide_encode,
	.decode = wide_decode,
	.conceal = wide_conceal,
	.conceal_samples = 320,
};
