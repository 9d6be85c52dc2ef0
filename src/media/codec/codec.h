/*
 * The speech codecs behind one interface: G.711 (PCMA, PCMU), G.722, G.729, AMR, AMR-WB and Opus.
 * Only the `_new` functions allocate.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "media/codec/frame.h"
#include "sdp/audio.h"

/* A peak below this, about -50 dBFS, is line noise. Quiet speech is 15 dB above it. */
enum {
	SPEECH_PEAK_LEAST = 104
};

enum payload_kind {
	PAYLOAD_BLOCKS, /* any number of blocks of one size, with nothing around them */
	PAYLOAD_AMR,	/* RFC 4867 */
	PAYLOAD_OPUS,	/* RFC 7587 */
};

struct codec {
	enum audio_encoding encoding;
	enum band band;
	unsigned tick_duration; /* in RTP timestamp units */
	unsigned modes;		/* bit rates that a listener can ask for */
	enum payload_kind payload;
	unsigned block_size, block_duration;
	unsigned delay;	   /* in samples, of coding and decoding; 0: never passed through */
	bool waveform;	   /* it carries any sound, so DTMF may come in band at any time */
	uint8_t idle_code; /* to send in a lasting silence, if coded silence cannot be repeated */

	/* These five are NULL where the codec has no state, or its state cannot be copied. */
	void *(*encoder_new)(void);
	void (*encoder_free)(void *encoder);
	void (*encoder_copy)(void *to, const void *from);
	void *(*decoder_new)(void);
	void (*decoder_free)(void *decoder);

	/* Codes one tick. Only if it is `silent` may the result be something else than speech. */
	void (*encode)(void *encoder, const int16_t *pcm, unsigned mode, bool silent,
		       struct frame *frame);

	/* Keeps in step with decoders that were sent a frame again. NULL if there is no need. */
	void (*encoder_repeat)(void *encoder, const struct frame *frame);

	/*
	 * Keeps in step with decoders that were sent somebody else's frame, which decodes to `pcm`,
	 * so that `encode` can take over at any frame. NULL if it has to be primed instead.
	 */
	void (*encoder_follow)(void *encoder, const struct frame *frame, const int16_t *pcm);

	/* Writes the frame's samples, at most a tick's worth. */
	void (*decode)(void *decoder, const struct frame *frame, int16_t *pcm);

	/* Makes up a multiple of `conceal_samples`. NULL if the codec has no way of its own. */
	void (*conceal)(void *decoder, int16_t *pcm, unsigned samples);
	unsigned conceal_samples;

	/*
	 * After a frame of line noise: passes over the next one, and says so, if that can be seen
	 * to be the same without decoding it. NULL if it never can.
	 */
	bool (*skip_quiet)(void *decoder, const struct frame *frame);
};

extern const struct codec codec_pcmu, codec_pcma, codec_g722, codec_amr, codec_amr_wb, codec_opus,
	codec_g729, codec_amr_wb_library;

/* Has `codec` serve its encoding in this process. Call it before any thread uses a codec. */
void codec_prefer(const struct codec *codec);

/* Return the codec for a speech encoding or format, or NULL. */
const struct codec *codec_of(enum audio_encoding encoding);
const struct codec *codec_for(const struct plenum_format *format);

/* The samples that `duration` timestamp units stand for. */
unsigned codec_samples(const struct codec *codec, unsigned duration);

/* The best mode of Opus within a bit rate, or else the lowest. With `fec` it has that, if it fits.
 */
unsigned codec_opus_mode(unsigned bit_rate, bool fec);

struct rtp_packet;

/*
 * Keeps an Opus packet in a decoder's `state`, writes a frame that refers to it for each tick that
 * it lasts, and returns their number; or 0 if it is malformed. If it follows a gap and the peer
 * sends FEC, the frames that it repairs come first.
 */
unsigned codec_opus_split(void *state, const struct rtp_packet *packet,
			  struct frame frames[PACKET_FRAMES_MAX]);

/* Makes one packet of Opus frames that have the same first byte, and returns its length. */
size_t codec_opus_join(const struct frame *frames, unsigned count, uint8_t *payload);
