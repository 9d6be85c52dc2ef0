#include "media/sender.h"

#include <string.h>
#include <sys/param.h>

#include "base/random.h"
#include "media/amr_payload.h"

enum {
	PTIME_LEAST_MS = 10,
	PACKET_MAX = RTP_HEADER_SIZE + SENDER_TICKS_MAX * FRAME_BYTES_MAX
};

void sender_init(struct sender *sender, packet_fn *emit, void *arg)
{
	*sender = (struct sender){
		.next = { .ssrc = random_u32(),
			  .sequence = (uint16_t)random_between(0, INT16_MAX) },
		.now = random_u32(),
		.emit = emit,
		.arg = arg,
	};
}

static unsigned highest_mode(unsigned mode_set)
{
	return 31 - (unsigned)__builtin_clz(mode_set);
}

void sender_configure(struct sender *sender, const struct plenum_descriptor *remote)
{
	const struct plenum_format *format =
		remote ? audio_first_speech(remote->formats, remote->format_count) : NULL;
	const struct codec *before = sender->codec;

	sender->codec = format ? codec_for(format) : NULL;
	if (sender->codec != before) {
		sender->held = 0;
		sender->in_talkspurt = false;
	}
	if (!sender->codec)
		return;

	unsigned ptime_ms = remote->ptime_ms ? remote->ptime_ms : TICK_MS;
	ptime_ms = MAX(PTIME_LEAST_MS, MIN(ptime_ms, SENDER_TICKS_MAX * TICK_MS));
	sender->next.payload_type = format->payload_type;
	sender->tick_duration = sender->codec->tick_duration;
	sender->packet_duration = sender->tick_duration * ptime_ms / TICK_MS;
	sender->amr = (struct amr_parameters){ .mode_set = 1 };
	if (sender->codec->amr)
		amr_parameters_parse(&sender->amr, format);
	if (sender->codec != before || !(sender->amr.mode_set >> sender->mode & 1))
		sender->mode = highest_mode(sender->amr.mode_set);
	sender->wanted_mode = sender->mode;
}

void sender_choose_mode(struct sender *sender, unsigned request)
{
	unsigned modes = sender->amr.mode_set, mode = sender->mode;

	if (request == AMR_NO_REQUEST)
		sender->wanted_mode = highest_mode(modes);
	else if (modes >> request & 1)
		sender->wanted_mode = request;
	if (sender->wanted_mode == mode ||
	    (sender->amr.change_every_other_frame && sender->odd_tick))
		return;
	if (!sender->amr.change_to_neighbor)
		sender->mode = sender->wanted_mode;
	else if (sender->wanted_mode < mode)
		sender->mode = highest_mode(modes & ((1U << mode) - 1));
	else
		sender->mode = (unsigned)__builtin_ctz(modes & ~((2U << mode) - 1));
}

static void emit(struct sender *sender, uint8_t packet[PACKET_MAX], size_t payload_length)
{
	rtp_write_header(&sender->next, packet);
	sender->emit(sender->arg, packet, RTP_HEADER_SIZE + payload_length);
	sender->next.sequence++;
	sender->next.marker = false;
	sender->packets++;
	sender->octets += payload_length;
}

static void flush_amr(struct sender *sender)
{
	struct amr_packing packing = { sender->codec->band == BAND_WIDE,
				       sender->amr.octet_aligned };
	uint8_t packet[PACKET_MAX];

	if (sender->held)
		emit(sender, packet,
		     amr_pack(packing, sender->frames, sender->held, packet + RTP_HEADER_SIZE));
	sender->held = 0;
}

static void send_amr(struct sender *sender, const struct frame *frame, bool starts_talkspurt)
{
	/* The marker speaks of a packet's first frame, and NO_DATA is not worth sending. */
	if (starts_talkspurt || frame->kind == FRAME_NO_DATA)
		flush_amr(sender);
	if (frame->kind == FRAME_NO_DATA)
		return;
	if (!sender->held) {
		sender->next.timestamp = sender->now;
		sender->next.marker = starts_talkspurt;
	}
	sender->frames[sender->held++] = *frame;
	if ((sender->held + 1) * sender->tick_duration > sender->packet_duration)
		flush_amr(sender);
}

static void send_bytes(struct sender *sender, const struct frame *frame, bool starts_talkspurt)
{
	unsigned size = sender->packet_duration;
	uint8_t packet[PACKET_MAX];

	sender->next.marker |= starts_talkspurt;
	sender->next.timestamp = sender->now - sender->held;
	memcpy(sender->bytes + sender->held, frame->data, frame->length);
	for (sender->held += frame->length; sender->held >= size; sender->next.timestamp += size) {
		memcpy(packet + RTP_HEADER_SIZE, sender->bytes, size);
		emit(sender, packet, size);
		sender->held -= size;
		memmove(sender->bytes, sender->bytes + size, sender->held);
	}
}

void sender_tick(struct sender *sender, const struct frame *frame)
{
	bool speech = frame && frame->kind == FRAME_SPEECH;

	if (frame && sender->codec->amr)
		send_amr(sender, frame, speech && !sender->in_talkspurt);
	else if (frame)
		send_bytes(sender, frame, !sender->in_talkspurt);
	sender->in_talkspurt = speech;
	sender->odd_tick = !sender->odd_tick;
	sender->now += sender->tick_duration;
}
