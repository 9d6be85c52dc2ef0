#include "media/audio/sender.h"

#include <limits.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/random.h"
#include "media/codec/amr_payload.h"

enum {
	PTIME_LEAST_MS = 10,
	NOISE_TICKS = 8,  /* as often as AMR describes silence */
	NOISE_LEVEL = 72, /* in -dBov: just enough to tell a quiet line from a dead one */
};

void sender_init(struct sender *sender, packet_fn *emit, void *arg)
{
	/* After a change of source, baresip 1.0 drops what is 2^31 or more ahead. */
	*sender = (struct sender){ .now = random_between(0, INT32_MAX / 2),
				   .emit = emit,
				   .arg = arg };
	sender_renew_source(sender);
}

/* Far from a wrap, so that an SRTP receiver that loses the first packets still counts rightly. */
void sender_renew_source(struct sender *sender)
{
	sender->next.ssrc = random_u32();
	sender->next.sequence = (uint16_t)random_between(0, INT16_MAX);
	sender->in_talkspurt = false;
}

static unsigned highest_mode(unsigned mode_set)
{
	return 31 - (unsigned)__builtin_clz(mode_set);
}

void sender_note_loss(struct sender *sender, bool lossy)
{
	sender->lossy = lossy;
	if (sender->codec && sender->codec->payload == PAYLOAD_OPUS)
		sender->mode =
			codec_opus_mode(sender->opus.bit_rate, sender->opus.takes_fec && lossy);
}

/* RFC 7587 6.1. */
static void configure_opus(struct sender *sender, const struct plenum_format *format)
{
	sender->opus.bit_rate = audio_parameter(format, "maxaveragebitrate", UINT_MAX);
	sender->opus.takes_fec = audio_parameter(format, "useinbandfec", 0) == 1;
	sender_note_loss(sender, sender->lossy);
}

static void configure_modes(struct sender *sender, const struct plenum_format *format, bool is_new)
{
	sender->amr = (struct amr_parameters){ .mode_set = 1 };
	if (sender->codec->payload == PAYLOAD_AMR)
		amr_parameters_parse(&sender->amr, format);
	if (sender->codec->payload == PAYLOAD_OPUS)
		configure_opus(sender, format);
	else if (is_new || !(sender->amr.mode_set >> sender->mode & 1))
		sender->mode = highest_mode(sender->amr.mode_set);
	sender->wanted_mode = sender->mode;
}

static void configure_noise(struct sender *sender, const struct plenum_descriptor *remote)
{
	sender->takes_noise = false;
	for (unsigned i = 0; sender->codec->payload == PAYLOAD_BLOCKS && i < remote->format_count;
	     i++) {
		if (audio_encoding_of(&remote->formats[i]) == AUDIO_COMFORT_NOISE) {
			sender->takes_noise = true;
			sender->noise_type = remote->formats[i].payload_type;
		}
	}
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
	configure_modes(sender, format, sender->codec != before);
	configure_noise(sender, remote);
}

void sender_note_agreed_modes(struct sender *sender, const struct plenum_descriptor *local)
{
	struct amr_parameters agreed;

	sender->barred_modes = 0;
	for (unsigned i = 0;
	     sender->codec && sender->codec->payload == PAYLOAD_AMR && i < local->format_count; i++)
		if (codec_for(&local->formats[i]) == sender->codec &&
		    amr_parameters_parse(&agreed, &local->formats[i]))
			sender->barred_modes |=
				agreed.mode_set & ~((2U << highest_mode(sender->amr.mode_set)) - 1);
}

void sender_choose_mode(struct sender *sender, unsigned request)
{
	unsigned modes = sender->amr.mode_set, mode = sender->mode;

	if (request == AMR_NO_REQUEST || sender->barred_modes >> request & 1)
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

/* RFC 4867 4.3.1: a lower mode than the one asked for is allowed. */
bool sender_accepts(const struct sender *sender, const struct frame *frame)
{
	const struct amr_parameters *amr = &sender->amr;

	if (sender->codec->payload != PAYLOAD_AMR || frame->kind != FRAME_SPEECH)
		return sender->codec->payload == PAYLOAD_AMR || frame->kind == FRAME_SPEECH;

	unsigned mode = amr_frame_mode(frame);
	if (amr->change_to_neighbor || amr->change_every_other_frame)
		return mode == sender->mode;
	return mode <= sender->mode && amr->mode_set >> mode & 1;
}

static void emit(struct sender *sender, uint8_t packet[SENDER_PACKET_MAX], size_t payload_length)
{
	rtp_write_header(&sender->next, packet);
	sender->emit(sender->arg, packet, RTP_HEADER_SIZE + payload_length);
	sender->next.sequence++;
	sender->next.marker = false;
	sender->packets++;
	sender->octets += payload_length;
}

static void flush_frames(struct sender *sender)
{
	struct payload_format format = { sender->codec, sender->amr.octet_aligned };
	uint8_t packet[SENDER_PACKET_MAX];

	if (sender->held)
		emit(sender, packet,
		     payload_join(format, sender->frames, sender->held, packet + RTP_HEADER_SIZE));
	sender->held = 0;
}

static void send_frame(struct sender *sender, const struct frame *frame, bool starts_talkspurt)
{
	/* The marker speaks of a packet's first frame, and NO_DATA is not worth sending. */
	if (starts_talkspurt || frame->kind == FRAME_NO_DATA ||
	    (sender->held && !payload_can_join(sender->codec, sender->frames, frame)))
		flush_frames(sender);
	if (frame->kind == FRAME_NO_DATA)
		return;
	if (!sender->held) {
		sender->next.timestamp = sender->now;
		sender->next.marker = starts_talkspurt;
	}
	sender->frames[sender->held++] = *frame;
	if ((sender->held + 1) * sender->tick_duration > sender->packet_duration)
		flush_frames(sender);
}

static void send_blocks(struct sender *sender, const struct frame *frame, bool starts_talkspurt)
{
	const struct codec *codec = sender->codec;
	unsigned blocks = sender->packet_duration / codec->block_duration;
	unsigned size = blocks * codec->block_size;
	uint8_t packet[SENDER_PACKET_MAX];

	sender->next.marker |= starts_talkspurt;
	sender->next.timestamp =
		sender->now - sender->held / codec->block_size * codec->block_duration;
	memcpy(sender->bytes + sender->held, frame->data, frame->length);
	for (sender->held += frame->length; sender->held >= size;) {
		memcpy(packet + RTP_HEADER_SIZE, sender->bytes, size);
		emit(sender, packet, size);
		sender->next.timestamp += blocks * codec->block_duration;
		sender->held -= size;
		memmove(sender->bytes, sender->bytes + size, sender->held);
	}
}

/* RFC 3389 3: a level, and no spectrum. */
static void send_noise(struct sender *sender)
{
	uint8_t packet[SENDER_PACKET_MAX], speech_type = sender->next.payload_type;

	sender->held = 0;
	if (sender->pause_ticks++ % NOISE_TICKS)
		return;
	packet[RTP_HEADER_SIZE] = NOISE_LEVEL;
	sender->next.payload_type = sender->noise_type;
	sender->next.timestamp = sender->now;
	sender->next.marker = false;
	emit(sender, packet, 1);
	sender->next.payload_type = speech_type;
}

void sender_tick(struct sender *sender, const struct frame *frame, bool silence)
{
	bool noise = frame && silence && sender->takes_noise;
	bool speech = frame && frame->kind == FRAME_SPEECH && !noise;

	if (noise)
		send_noise(sender);
	else if (frame && sender->codec->payload == PAYLOAD_BLOCKS)
		send_blocks(sender, frame, !sender->in_talkspurt);
	else if (frame)
		send_frame(sender, frame, speech && !sender->in_talkspurt);
	if (speech)
		sender->pause_ticks = 0;
	sender->in_talkspurt = speech;
	sender->odd_tick = !sender->odd_tick;
	sender->now += sender->tick_duration;
}
