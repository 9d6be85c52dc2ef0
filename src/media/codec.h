/* Speech codecs behind one interface. Only the `_new` functions allocate. */
#pragma once

#include <stdbool.h>

#include "media/frame.h"
#include "sdp/audio.h"

/* A peak below this, about -50 dBFS, is line noise. Quiet speech is 15 dB above it. */
enum {
	VOICE_PEAK = 104
};

struct codec {
	enum audio_encoding encoding;
	enum band band;
	unsigned tick_duration; /* in RTP timestamp units */
	unsigned modes;		/* bit rates that a listener can ask for */
	bool amr; /* frames and DTX of RFC 4867; else a byte for each timestamp unit */

	/* These five are NULL where the codec has no state, or its state cannot be copied. */
	void *(*encoder_new)(void);
	void (*encoder_free)(void *encoder);
	void (*encoder_copy)(void *to, const void *from);
	void *(*decoder_new)(void);
	void (*decoder_free)(void *decoder);

	/* Codes one tick. Only if it is `silent` may the result be something else than speech. */
	void (*encode)(void *encoder, const int16_t *pcm, unsigned mode, bool silent,
		       struct frame *frame);

	/* Writes the frame's samples, at most a tick's worth. */
	void (*decode)(void *decoder, const struct frame *frame, int16_t *pcm);

	/* Makes up one tick for a lost frame. NULL if the codec has no way of its own. */
	void (*conceal)(void *decoder, int16_t *pcm);

	/* Tells, without decoding, that a frame stays below VOICE_PEAK. NULL if that cannot be
	 * seen. */
	bool (*is_quiet)(const struct frame *frame);
};

extern const struct codec codec_pcmu, codec_pcma, codec_g722, codec_amr, codec_amr_wb;

/* Return the codec for a speech encoding or format, or NULL. */
const struct codec *codec_of(enum audio_encoding encoding);
const struct codec *codec_for(const struct plenum_format *format);

/* The samples that `duration` timestamp units stand for. */
unsigned codec_samples(const struct codec *codec, unsigned duration);
