#include "media/codec/amr_payload.h"

#include <string.h>
#include <sys/param.h>

#include "sdp/amr.h"

/* An entry of the table of contents, when shifted to the top of a byte, is a storage header. */
enum {
	FOLLOWED = 0x80,
	GOOD = 0x04,
	REQUEST_BITS = 4,
	ENTRY_BITS = 6
};

const uint8_t amr_no_data[FRAME_BYTES_MAX] = { AMR_NO_DATA << 3 };

static unsigned frame_type(uint8_t header)
{
	return header >> 3 & 15;
}

unsigned amr_frame_mode(const struct frame *frame)
{
	return frame_type(frame->data[0]);
}

void amr_frame_describe(struct frame *frame, bool wideband)
{
	unsigned type = frame_type(frame->data[0]), descriptor_type = wideband ? 9 : 8;
	int bits = amr_frame_bits(wideband, type);

	frame->duration = (uint16_t)tick_samples(wideband ? BAND_WIDE : BAND_NARROW);
	frame->length = (uint8_t)(1 + howmany(MAX(bits, 0), 8));
	if (type < descriptor_type)
		frame->kind = FRAME_SPEECH;
	else
		frame->kind = type == descriptor_type ? FRAME_SILENCE_DESCRIPTOR : FRAME_NO_DATA;
}

static size_t padded(struct amr_packing packing, size_t bits)
{
	return packing.octet_aligned ? roundup(bits, 8) : bits;
}

static uint8_t top_bits(size_t count)
{
	return (uint8_t)(0xff00 >> MIN(count, 8));
}

/* Copies `count` bits, from bit `at` of the payload, to the start of `to`. */
static void read_bits(const uint8_t *payload, size_t at, size_t count, uint8_t *to)
{
	const uint8_t *from = payload + at / 8;
	unsigned shift = at % 8;

	for (size_t done = 0; done < count; done += 8, from++) {
		unsigned next = count - done + shift > 8 ? from[1] : 0;
		*to++ = (uint8_t)((from[0] << 8 | next) >> (8 - shift)) & top_bits(count - done);
	}
}

/* The reverse, into a payload that is zero from bit `at` on. */
static void write_bits(uint8_t *payload, size_t at, size_t count, const uint8_t *from)
{
	uint8_t *to = payload + at / 8;
	unsigned shift = at % 8;

	for (size_t done = 0; done < count; done += 8, to++) {
		unsigned byte = *from++ & top_bits(count - done);
		to[0] |= (uint8_t)(byte >> shift);
		if (count - done + shift > 8)
			to[1] = (uint8_t)(byte << (8 - shift));
	}
}

unsigned amr_unpack(struct amr_packing packing, const uint8_t *payload, size_t length,
		    struct frame frames[PACKET_FRAMES_MAX], unsigned *mode_request)
{
	size_t at = padded(packing, REQUEST_BITS), end = 8 * length;
	unsigned count = 0;

	for (uint8_t entry = FOLLOWED; entry & FOLLOWED; at += padded(packing, ENTRY_BITS)) {
		if (count == PACKET_FRAMES_MAX || at + ENTRY_BITS > end)
			return 0;
		read_bits(payload, at, ENTRY_BITS, &entry);
		frames[count++].data[0] = entry & ~FOLLOWED;
	}
	for (struct frame *frame = frames; frame < frames + count; frame++) {
		int bits = amr_frame_bits(packing.wideband, frame_type(frame->data[0]));
		if (bits < 0 || at + (size_t)bits > end)
			return 0;
		read_bits(payload, at, (size_t)bits, frame->data + 1);
		at += padded(packing, (size_t)bits);
		amr_frame_describe(frame, packing.wideband);
		if (!(frame->data[0] & GOOD))
			frame->kind = FRAME_NO_DATA;
	}
	/* RFC 4867 4.5.1: a length that does not fit the table means the other packing, or junk. */
	if (howmany(at, 8) != length)
		return 0;
	*mode_request = payload[0] >> 4;
	return count;
}

size_t amr_pack(struct amr_packing packing, const struct frame *frames, unsigned count,
		uint8_t *payload)
{
	size_t at = padded(packing, REQUEST_BITS);

	memset(payload, 0, 1 + (size_t)count * AMR_FRAME_BYTES_MAX);
	payload[0] = AMR_NO_REQUEST << 4;
	for (unsigned i = 0; i < count; i++, at += padded(packing, ENTRY_BITS)) {
		uint8_t entry = (uint8_t)(frame_type(frames[i].data[0]) << 3 | GOOD |
					  (i + 1 < count ? FOLLOWED : 0));
		write_bits(payload, at, ENTRY_BITS, &entry);
	}
	for (unsigned i = 0; i < count; i++) {
		size_t bits =
			(size_t)amr_frame_bits(packing.wideband, frame_type(frames[i].data[0]));
		write_bits(payload, at, bits, frames[i].data + 1);
		at += padded(packing, bits);
	}
	return howmany(at, 8);
}
