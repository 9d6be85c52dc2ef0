#include "media/codec/payload.h"

#include <string.h>
#include <sys/param.h>

#include "media/codec/amr_payload.h"

enum {
	G729_DESCRIPTOR_SIZE = 2
};

static struct amr_packing packing_of(struct payload_format format)
{
	return (struct amr_packing){ format.codec->band == BAND_WIDE, format.octet_aligned };
}

/* Only G.729 has blocks of several bytes, and with them a rest (RFC 3551 4.5.6). */
static unsigned split_blocks(const struct codec *codec, const uint8_t *payload, size_t length,
			     struct frame frames[PACKET_FRAMES_MAX])
{
	size_t tick_size = codec->tick_duration / codec->block_duration * codec->block_size;
	size_t rest = length % codec->block_size, end = length - rest;
	struct frame *frame = frames;

	if ((rest && rest != G729_DESCRIPTOR_SIZE) || end > (PACKET_FRAMES_MAX - 1) * tick_size)
		return 0;
	for (size_t at = 0; at < end; at += frame++->length) {
		frame->kind = FRAME_SPEECH;
		frame->length = (uint8_t)MIN(end - at, tick_size);
		frame->duration =
			(uint16_t)(frame->length / codec->block_size * codec->block_duration);
		memcpy(frame->data, payload + at, frame->length);
	}
	if (rest)
		*frame++ = (struct frame){ .kind = FRAME_SILENCE_DESCRIPTOR };
	return (unsigned)(frame - frames);
}

unsigned payload_split(struct payload_format format, void *decoder, const struct rtp_packet *packet,
		       struct frame frames[PACKET_FRAMES_MAX], unsigned *mode_request)
{
	uint32_t timestamp = packet->timestamp;
	unsigned count;

	if (format.codec->payload == PAYLOAD_OPUS)
		return codec_opus_split(decoder, packet, frames);
	if (format.codec->payload == PAYLOAD_AMR)
		count = amr_unpack(packing_of(format), packet->payload, packet->length, frames,
				   mode_request);
	else
		count = split_blocks(format.codec, packet->payload, packet->length, frames);
	for (unsigned i = 0; i < count; timestamp += frames[i++].duration)
		frames[i].timestamp = timestamp;
	return count;
}

/* RFC 6716 3.2: the frames of a packet share the byte that says how they are coded. */
bool payload_can_join(const struct codec *codec, const struct frame *first,
		      const struct frame *next)
{
	return codec->payload == PAYLOAD_AMR || first->data[0] == next->data[0];
}

size_t payload_join(struct payload_format format, const struct frame *frames, unsigned count,
		    uint8_t *payload)
{
	return format.codec->payload == PAYLOAD_AMR
		       ? amr_pack(packing_of(format), frames, count, payload)
		       : codec_opus_join(frames, count, payload);
}
