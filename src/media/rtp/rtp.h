/*
 * RTP packets (RFC 3550 5) and header extensions; and the sequence numbers, loss and interarrival
 * jitter of the one source (SSRC) of a stream.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
	RTP_VERSION = 2,
	RTP_HEADER_SIZE = 12,
	RTP_EXTENSION_SIZE = 8, /* as we write it */
	RTP_PACKET_MAX = 2048
};

struct rtp_packet {
	bool marker;
	uint8_t payload_type;
	uint16_t sequence;
	uint32_t timestamp, ssrc;
	const uint8_t *payload;
	size_t length;	  /* of the payload, without padding */
	bool follows_gap; /* its receiver may note here that the packet before is missing */
};

/* A zeroed source has not been heard from. */
struct rtp_source {
	bool known;
	uint32_t ssrc;
	uint32_t first, highest; /* sequence numbers, extended */
	uint64_t window;	 /* bit n: highest - n has come */
	uint32_t received;
	uint64_t lost_earlier; /* before the source last restarted */
	bool timed;	       /* `transit` holds a value */
	uint32_t transit;
	uint32_t jitter_16ths; /* of a timestamp unit */
};

enum rtp_order {
	RTP_IN_ORDER,
	RTP_REORDERED,
	RTP_DUPLICATE,
	RTP_RESTARTED, /* a new SSRC or a jump in sequence: a timeline of its own */
};

/* Returns the size of a packet's header, or 0 if it is not RTP. */
size_t rtp_header_size(const uint8_t *bytes, size_t length);

/* Reads a packet, which then points into `bytes`. Fails if it is not RTP. */
bool rtp_parse(struct rtp_packet *packet, const uint8_t *bytes, size_t length);

/* Writes RTP_HEADER_SIZE bytes. */
void rtp_write_header(const struct rtp_packet *packet, uint8_t *bytes);

/* Returns the value of a header extension (RFC 8285) in a packet that has parsed, or NULL. */
const uint8_t *rtp_extension(const uint8_t *bytes, unsigned id);

/* Adds an extension of one byte to a header that was just written, and returns its new size. */
size_t rtp_write_extension(uint8_t *bytes, unsigned id, uint8_t value);

/* Counts a packet as the first of a new timeline. Returns RTP_RESTARTED. */
enum rtp_order rtp_source_restart(struct rtp_source *source, const struct rtp_packet *packet);

/* Tells whether a packet has the source's SSRC, and a sequence number near its latest. */
bool rtp_source_has(const struct rtp_source *source, const struct rtp_packet *packet);

/* The extended sequence number of a packet that has been counted. */
static inline uint32_t rtp_source_extend(const struct rtp_source *source, uint16_t sequence)
{
	return source->highest - (uint16_t)(source->highest - sequence);
}

/* Tells whether the packet before one that has been counted is missing. */
bool rtp_source_lacks_previous(const struct rtp_source *source, uint16_t sequence);

/* Counts a packet, and tells where it stands among the others. */
enum rtp_order rtp_source_count(struct rtp_source *source, const struct rtp_packet *packet);

/* Updates the interarrival jitter (RFC 3550 6.4.1). Both times are in timestamp units. */
void rtp_source_time(struct rtp_source *source, uint32_t timestamp, uint32_t arrival);

/* The packets that should have come since the source last restarted, and those that have not. */
uint32_t rtp_source_expected(const struct rtp_source *source);
uint32_t rtp_source_lost(const struct rtp_source *source);
