/*
 * One participant's outgoing audio: packs a coded frame for each tick into RTP packets, with the
 * ptime, the AMR mode (CMR), the FEC and the comfort noise (CN) that the peer wants. No I/O.
 */
#pragma once

#include "media/codec/payload.h"
#include "sdp/amr.h"

enum {
	SENDER_TICKS_MAX = 4, /* in one packet; also the limit of TS 26.114 */
	SENDER_PACKET_MAX = RTP_HEADER_SIZE + SENDER_TICKS_MAX * FRAME_BYTES_MAX,
};

typedef void packet_fn(void *arg, const uint8_t *packet, size_t length);

struct sender {
	const struct codec *codec; /* NULL: nothing is sent */
	unsigned mode;		   /* of the codec: the one that the peer is to get now */
	struct rtp_packet next;	   /* the header of the next packet */
	uint32_t now;		   /* the timestamp of the coming tick */
	unsigned tick_duration;
	uint64_t packets, octets;
	packet_fn *emit;
	void *arg;

	struct amr_parameters amr;
	unsigned wanted_mode;
	unsigned barred_modes; /* that the peer may ask for, but that are above those of `amr` */
	struct {
		unsigned bit_rate; /* the most that the peer wants */
		bool takes_fec;
	} opus;
	bool lossy;
	bool odd_tick, in_talkspurt;
	bool takes_noise; /* comfort noise was agreed, as this payload type: */
	uint8_t noise_type;
	unsigned pause_ticks;
	unsigned packet_duration;
	unsigned held; /* frames, or bytes of blocks, that wait to fill a packet */
	union {
		struct frame frames[SENDER_TICKS_MAX];
		uint8_t bytes[(SENDER_TICKS_MAX + 1) * FRAME_BYTES_MAX];
	};
};

/* Starts a stream with a random SSRC, sequence number and timestamp. */
void sender_init(struct sender *sender, packet_fn *emit, void *arg);

/* Goes on under a new SSRC and sequence number. */
void sender_renew_source(struct sender *sender);

/* Sends in the descriptor's first speech format from now on. With NULL, sends nothing. */
void sender_configure(struct sender *sender, const struct plenum_descriptor *remote);

/*
 * The remote mode-set may have been cut down to the peer's b=AS. From now on, a request for a
 * higher mode that `local` has gets the highest that is left, and is not ignored as invalid.
 */
void sender_note_agreed_modes(struct sender *sender, const struct plenum_descriptor *local);

/* Chooses AMR's `mode` for the coming tick, given the peer's latest request (RFC 4867 4.3.1). */
void sender_choose_mode(struct sender *sender, unsigned request);

/* Says whether the path to the peer is `lossy`. While it is, Opus has FEC if the peer takes it. */
void sender_note_loss(struct sender *sender, bool lossy);

/* Tells whether the peer may be sent a frame in its codec that somebody else has coded. */
bool sender_accepts(const struct sender *sender, const struct frame *frame);

/*
 * Takes this tick's frame, or NULL while nothing is sent, and emits the packets that are full. In a
 * lasting `silence`, a peer that takes comfort noise gets that instead.
 */
void sender_tick(struct sender *sender, const struct frame *frame, bool silence);
