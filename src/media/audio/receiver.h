/*
 * One participant's incoming audio: from RTP packets, through the jitter buffer, the decoder and
 * loss concealment, to a tick of samples with its DTMF and VAD results. No I/O.
 */
#pragma once

#include "media/audio/comfort_noise.h"
#include "media/audio/dtmf.h"
#include "media/audio/jitter_buffer.h"
#include "media/audio/plc.h"
#include "media/audio/timeline.h"
#include "media/audio/vad.h"
#include "media/codec/payload.h"

struct receiver_format {
	struct payload_format payload; /* its codec is NULL for what is not speech */
	enum audio_encoding encoding;
	uint16_t clock_rate;
	uint8_t payload_type;
	bool misnumbered; /* only the peer's description has this number, and no packet yet */
};

/* What a receiver's packets are wanted for, besides being counted. */
struct receiver_use {
	bool mix, dtmf;
};

/* A zeroed receiver accepts nothing. */
struct receiver {
	/* The result of receiver_tick(). */
	struct vad vad;
	const struct frame *coded; /* what decodes to just this tick, if there is such a frame */
	bool paused;		   /* the sender is in a pause that it has announced */
	uint64_t talkspurt_ticks;  /* since the last such pause, this one included */
	unsigned pause_level;	   /* of the background, in the last such pause */

	const struct codec *codec; /* of the latest speech packet */
	unsigned mode_request;	   /* the latest AMR mode request */
	bool mixed, decoded;
	struct rtp_source source;
	uint64_t packets, octets, discarded;
	uint64_t decodes; /* frames, those of comfort noise and concealment included */

	bool sounding, made_up; /* this tick so far */
	unsigned conceal_ticks; /* how much longer a gap counts as loss rather than as a pause */
	unsigned carried;	/* samples beyond the last tick, from a frame that straddled it */
	unsigned quiet_ticks;	/* in a row, with nothing above line noise */
	unsigned ticks_since_frame;
	unsigned format_count;
	struct timeline timeline;
	struct dtmf_detector dtmf;
	struct receiver_format formats[2 * PLENUM_FORMATS_MAX]; /* ours, then the peer's */
	void *decoders[AUDIO_SPEECH_ENCODINGS];
	struct frame pause; /* AMR's latest silence descriptor, if the decoder has yet to get it */
	struct jitter_buffer jitter;
	int16_t pcm[2 * TICK_SAMPLES_MAX];
	struct plc plc;		      /* for codecs that have none */
	struct noise_generator noise; /* likewise */
};

/* Sets the formats to accept. This and receiver_clear() are the only calls that use the heap. */
void receiver_configure(struct receiver *receiver, const struct plenum_descriptor *local,
			struct receiver_use use);
void receiver_clear(struct receiver *receiver);

/*
 * After receiver_configure(): accepts the same encodings under the numbers of the peer's own
 * description too, where ours gives those no meaning.
 */
void receiver_accept_numbers_of(struct receiver *receiver, const struct plenum_descriptor *remote);

/*
 * Takes a datagram that arrived at `arrival_ns`, for the tick at `tick_ns` on the same clock.
 * Tells whether it was RTP in an agreed format.
 */
bool receiver_put(struct receiver *receiver, const uint8_t *bytes, size_t length,
		  int64_t arrival_ns, int64_t tick_ns);

/* The timestamp that a packet would have if it came at `media_ns`. The receiver has a codec. */
uint32_t receiver_arriving(const struct receiver *receiver, int64_t media_ns);

/* Plays a tick. Line noise is not decoded, nor comfort noise made, unless the participant is
 * `in_mix`. */
void receiver_tick(struct receiver *receiver, bool in_mix);
