#include "media/rtp.h"

#include "base/bytes.h"

enum {
	PADDED = 0x20,
	EXTENDED = 0x10,
	MARKER = 0x80
};

/* RFC 3550 A.1; misorder is bounded by the width of the window. */
enum {
	MAX_DROPOUT = 3000,
	MAX_MISORDER = 64
};

size_t rtp_header_size(const uint8_t *bytes, size_t length)
{
	if (length < RTP_HEADER_SIZE || bytes[0] >> 6 != RTP_VERSION)
		return 0;

	size_t header = RTP_HEADER_SIZE + 4 * (size_t)(bytes[0] & 15);
	if (bytes[0] & EXTENDED) {
		if (header + 4 > length)
			return 0;
		header += 4 + 4 * (size_t)read_be16(bytes + header + 2);
	}
	return header <= length ? header : 0;
}

bool rtp_parse(struct rtp_packet *packet, const uint8_t *bytes, size_t length)
{
	size_t header = rtp_header_size(bytes, length);
	size_t padding = header && bytes[0] & PADDED ? bytes[length - 1] : 0;

	if (!header || header + padding > length)
		return false;

	*packet = (struct rtp_packet){
		.marker = bytes[1] & MARKER,
		.payload_type = bytes[1] & ~MARKER,
		.sequence = read_be16(bytes + 2),
		.timestamp = read_be32(bytes + 4),
		.ssrc = read_be32(bytes + 8),
		.payload = bytes + header,
		.length = length - header - padding,
	};
	return true;
}

void rtp_write_header(const struct rtp_packet *packet, uint8_t *bytes)
{
	bytes[0] = RTP_VERSION << 6;
	bytes[1] = (uint8_t)(packet->payload_type | (packet->marker ? MARKER : 0));
	write_be32(write_be32(write_be16(bytes + 2, packet->sequence), packet->timestamp),
		   packet->ssrc);
}

static enum rtp_order restart(struct rtp_source *source, const struct rtp_packet *packet)
{
	*source = (struct rtp_source){
		.known = true,
		.ssrc = packet->ssrc,
		.first = packet->sequence,
		.highest = packet->sequence,
		.window = 1,
		.received = 1,
		.lost_earlier = source->lost_earlier + rtp_source_lost(source),
	};
	return RTP_RESTARTED;
}

enum rtp_order rtp_source_count(struct rtp_source *source, const struct rtp_packet *packet)
{
	int ahead = (int16_t)(packet->sequence - (uint16_t)source->highest);

	if (!source->known || packet->ssrc != source->ssrc || ahead > MAX_DROPOUT ||
	    ahead <= -MAX_MISORDER)
		return restart(source, packet);
	if (ahead > 0) {
		source->highest += (unsigned)ahead;
		source->window = (ahead < MAX_MISORDER ? source->window << ahead : 0) | 1;
		source->received++;
		return RTP_IN_ORDER;
	}
	if (source->window >> -ahead & 1)
		return RTP_DUPLICATE;
	source->window |= UINT64_C(1) << -ahead;
	source->received++;
	return RTP_REORDERED;
}

void rtp_source_time(struct rtp_source *source, uint32_t timestamp, uint32_t arrival)
{
	/* More than this is a jump of the timestamp, and says nothing about the network. */
	const uint32_t plausible = 1U << 16;
	uint32_t transit = arrival - timestamp, change = transit - source->transit;

	if ((int32_t)change < 0)
		change = -change;
	if (source->timed && change < plausible)
		source->jitter_16ths += change - ((source->jitter_16ths + 8) >> 4);
	source->transit = transit;
	source->timed = true;
}

uint32_t rtp_source_expected(const struct rtp_source *source)
{
	return source->known ? source->highest - source->first + 1 : 0;
}

uint32_t rtp_source_lost(const struct rtp_source *source)
{
	uint32_t expected = rtp_source_expected(source);

	return expected > source->received ? expected - source->received : 0;
}
