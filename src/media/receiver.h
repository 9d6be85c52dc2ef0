/* One participant's way in: RTP packets to a tick of samples, through jitter and loss. No I/O. */
#pragma once

#include "media/codec.h"
#include "media/concealer.h"
#include "media/jitter.h"
#include "media/rtp.h"

struct receiver_format {
	const struct codec *codec; /* NULL: a format that is agreed but is not speech */
	uint8_t payload_type;
	bool octet_aligned;
};

/* A zeroed receiver accepts nothing. */
struct receiver {
	/* The result of receiver_tick(). */
	bool sounding;	/* `pcm` holds a tick; else the line is silent */
	bool voiced;	/* it rises above line noise */
	unsigned level; /* its mean magnitude */

	const struct codec *codec; /* of the latest speech packet */
	unsigned mode_request;	   /* the latest AMR mode request */
	bool mixed;		   /* false: packets are only counted */
	char keys[4];		   /* let go since their reader last set `key_count` to 0 */
	unsigned key_count;
	bool key_seen;
	uint32_t key_timestamp; /* of the last, whose end is sent several times */
	struct rtp_source source;
	uint64_t packets, octets, discarded;

	unsigned format_count;
	struct receiver_format formats[PLENUM_FORMATS_MAX];
	void *decoders[AUDIO_SPEECH_ENCODINGS];
	unsigned conceal_ticks; /* how much longer a gap counts as loss rather than as a pause */
	unsigned carried;	/* samples beyond the last tick, from a frame that straddled it */
	int16_t pcm[2 * TICK_SAMPLES_MAX];
	struct jitter jitter;
	struct concealer concealer; /* for codecs that have none */
};

/* Sets the formats to accept. This and receiver_clear() are the only calls that use the heap. */
void receiver_configure(struct receiver *receiver, const struct plenum_descriptor *local,
			bool mixed);
void receiver_clear(struct receiver *receiver);

/*
 * Takes a datagram that arrived at `arrival_ns`, for the tick at `tick_ns` on the same clock.
 * Tells whether it was RTP in an agreed format.
 */
bool receiver_put(struct receiver *receiver, const uint8_t *bytes, size_t length,
		  int64_t arrival_ns, int64_t tick_ns);

/* Plays a tick. Line noise is not decoded unless the participant is `in_mix`. */
void receiver_tick(struct receiver *receiver, bool in_mix);
