#include "media/rtp/rtp.h"

#include <sys/param.h>

#include "base/util/bytes.h"

enum {
	PADDED = 0x20,
	EXTENDED = 0x10,
	MARKER = 0x80
};

/* RFC 8285 4. */
enum {
	ONE_BYTE_PROFILE = 0xbede,
	TWO_BYTE_PROFILE = 0x1000,
	LAST_ID = 15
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

const uint8_t *rtp_extension(const uint8_t *bytes, unsigned id)
{
	if (!id || !(bytes[0] & EXTENDED))
		return NULL;

	const uint8_t *block = bytes + RTP_HEADER_SIZE + 4 * (size_t)(bytes[0] & 15);
	size_t end = 4 + 4 * (size_t)read_be16(block + 2);
	bool brief = read_be16(block) == ONE_BYTE_PROFILE;

	if (!brief && (read_be16(block) & ~15) != TWO_BYTE_PROFILE)
		return NULL;
	for (size_t at = 4; at + 1 < end;) {
		unsigned found = brief ? block[at] >> 4 : block[at];
		size_t length = brief ? (block[at] & 15U) + 1 : block[at + 1];
		size_t value = at + (brief ? 1 : 2);
		if (found && (value + length > end || (brief && found == LAST_ID)))
			break;
		if (found == id && length)
			return block + value;
		at = found ? value + length : at + 1;
	}
	return NULL;
}

size_t rtp_write_extension(uint8_t *bytes, unsigned id, uint8_t value)
{
	bytes[0] |= EXTENDED;
	write_be32(write_be16(write_be16(bytes + RTP_HEADER_SIZE, ONE_BYTE_PROFILE), 1),
		   id << 28 | (uint32_t)value << 16);
	return RTP_HEADER_SIZE + RTP_EXTENSION_SIZE;
}

enum rtp_order rtp_source_restart(struct rtp_source *source, const struct rtp_packet *packet)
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

bool rtp_source_has(const struct rtp_source *source, const struct rtp_packet *packet)
{
	int ahead = (int16_t)(packet->sequence - (uint16_t)source->highest);

	return source->known && packet->ssrc == source->ssrc && ahead <= MAX_DROPOUT &&
	       ahead > -MAX_MISORDER;
}

enum rtp_order rtp_source_count(struct rtp_source *source, const struct rtp_packet *packet)
{
	int ahead = (int16_t)(packet->sequence - (uint16_t)source->highest);

	if (!rtp_source_has(source, packet))
		return rtp_source_restart(source, packet);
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

bool rtp_source_lacks_previous(const struct rtp_source *source, uint16_t sequence)
{
	uint32_t back = source->highest - rtp_source_extend(source, sequence) + 1;

	return back < MIN(rtp_source_expected(source), 8 * sizeof(source->window)) &&
	       !(source->window >> back & 1);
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
