/*
 * One participant's outgoing video: the packets of one source after another, rewritten into one RTP
 * stream. It switches source at a key frame.
 *
 * While it shows a source, its sequence numbers and timestamps differ from that source's by
 * constants. So loss and reordering pass through, and a NACK is answered with no record of what was
 * sent.
 */
#pragma once

#include "media/audio/sender.h"
#include "media/video/rate_limit.h"
#include "media/video/video_source.h"

enum {
	VIDEO_SINK_PACKET_MAX = RTP_PACKET_MAX + RTP_EXTENSION_SIZE + VP8_GROWTH,
	VIDEO_SINK_TICK_PACKETS = 96,
};

struct video_sink_settings {
	enum video_encoding encoding; /* VIDEO_UNSUPPORTED: nothing is sent */
	uint8_t payload_type;
	unsigned orientation_id;
	unsigned overhead; /* bytes that each packet gains on its way */
};

struct video_sink {
	struct video_sink_settings settings;
	struct rate_limit rate_limit;
	packet_fn *emit;
	void *arg;
	uint32_t ssrc;
	uint64_t packets, octets;
	bool switched; /* its timestamps have a new meaning; cleared by its owner */

	struct video_source *shown, *wanted; /* each may be NULL */
	bool waiting;			     /* it has asked `wanted` for a key frame */
	bool key_owed, key_just_asked;	     /* the peer has asked for one; and just now */
	unsigned resend_credit;

	/* In the numbers of the source that is shown. */
	uint32_t epoch, cursor;	   /* the next arrival to look at */
	uint32_t first, highest;   /* nothing before `first` is sent */
	unsigned inserted;	   /* parameter sets, just before `first` */
	uint32_t frame, key_frame; /* timestamps of the latest */
	bool in_frame;

	/* What is added to them. */
	uint16_t sequence_shift;
	uint32_t timestamp_shift;
	struct vp8_numbers numbers_shift;

	/* The latest that were sent. */
	uint32_t timestamp, idle_ticks;
	struct vp8_numbers numbers;
};

/* Starts a stream with a random SSRC, sequence number and timestamp. */
void video_sink_init(struct video_sink *sink, packet_fn *emit, void *arg);

/* Goes on from the next key frame under a new SSRC, with a sequence number far from its wrap. */
void video_sink_renew_ssrc(struct video_sink *sink);

/* A change that the peer would see makes it wait for a key frame. */
void video_sink_configure(struct video_sink *sink, struct video_sink_settings settings);

/* Starts a tick, in which it should be showing `wanted`, or NULL if no source is live. */
void video_sink_select(struct video_sink *sink, struct video_source *wanted);

/*
 * Sends what has come, up to VIDEO_SINK_TICK_PACKETS, switching if it can. A tick may go without.
 */
void video_sink_send(struct video_sink *sink);

/* Ends a tick, by adding its bit rate and its need of a key frame to its sources' feedback. */
void video_sink_end_tick(struct video_sink *sink);

/* The peer wants a key frame. If `insistent`, that ends the back-off from its source. */
void video_sink_request_key_frame(struct video_sink *sink, bool insistent);

/* Answers a NACK: sends a packet again, or asks the source for it. */
void video_sink_resend(struct video_sink *sink, uint16_t sequence);

/* Lets go of a source that is leaving, or with NULL of any. */
void video_sink_drop_source(struct video_sink *sink, const struct video_source *source);
