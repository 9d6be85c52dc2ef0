/*
 * AMR-WB (TS 26.190 to 26.193) in floating point, in all nine modes. It is not bit-exact. Frames
 * are in the storage format of RFC 4867 5.3, and stand for 320 samples at 16 kHz.
 *
 * Only the `_new` functions allocate, and free() ends what they return.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct amrwb_encoder;
struct amrwb_decoder;

/* Makes an encoder whose listeners have had no frame yet. */
struct amrwb_encoder *amrwb_encoder_new(void);

/* Lets `to` go on with the stream of `from`. */
void amrwb_encoder_copy(struct amrwb_encoder *to, const struct amrwb_encoder *from);

/*
 * Codes a frame. Once `background` has been set for seven frames, the next ones are a pause: a
 * silence descriptor every eighth frame, and no data between.
 */
void amrwb_encode(struct amrwb_encoder *encoder, const int16_t *pcm, unsigned mode, bool background,
		  uint8_t *frame);

/*
 * The listeners were sent somebody else's frame, which decodes to `pcm`. Keeps in step with their
 * decoders, for a seventh of the cost of coding, so that amrwb_encode() can take over at any frame.
 */
void amrwb_encoder_follow(struct amrwb_encoder *encoder, const uint8_t *frame, const int16_t *pcm);

/* Makes a decoder that has had no frame yet. */
struct amrwb_decoder *amrwb_decoder_new(void);

/* Decodes a frame of any content. No data is comfort noise in a pause, and else a lost frame. */
void amrwb_decode(struct amrwb_decoder *decoder, const uint8_t *frame, int16_t *pcm);
