/* RTP payloads of every codec, to and from frames. */
#pragma once

#include "media/codec/codec.h"
#include "media/rtp/rtp.h"

struct payload_format {
	const struct codec *codec;
	bool octet_aligned;
};

/*
 * Splits a packet into frames with their timestamps, and returns their number, or 0 if it is
 * malformed. `mode_request` is set only by a payload that has one. Frames that repair a gap
 * have timestamps before the packet's own.
 */
unsigned payload_split(struct payload_format format, void *decoder, const struct rtp_packet *packet,
		       struct frame frames[PACKET_FRAMES_MAX], unsigned *mode_request);

/* Tells whether a frame of AMR or Opus may follow another in one packet. */
bool payload_can_join(const struct codec *codec, const struct frame *first,
		      const struct frame *next);

/* Writes such frames as a payload of at most count * FRAME_BYTES_MAX bytes. Returns its length. */
size_t payload_join(struct payload_format format, const struct frame *frames, unsigned count,
		    uint8_t *payload);
