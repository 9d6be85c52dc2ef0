#include "media/receiver.h"

#include <string.h>
#include <sys/param.h>

#include "base/memory.h"
#include "media/amr_payload.h"
#include "sdp/amr.h"

/* Both kinds of concealment have faded to nothing by then. */
enum {
	CONCEAL_TICKS = 6
};

struct arrival {
	unsigned waited; /* in timestamp units */
	bool reordered;
};

static void restart(struct receiver *receiver, const struct codec *codec)
{
	receiver->codec = codec;
	receiver->carried = receiver->conceal_ticks = receiver->concealer.missing = 0;
	if (codec)
		jitter_reset(&receiver->jitter, codec->tick_duration);
}

static void add_format(struct receiver *receiver, const struct plenum_format *format)
{
	const struct codec *codec = codec_for(format);
	struct amr_parameters amr = { 0 };

	if (codec && codec->amr)
		amr_parameters_parse(&amr, format);
	if (codec && codec->decoder_new && !receiver->decoders[codec->encoding])
		receiver->decoders[codec->encoding] = codec->decoder_new();
	receiver->formats[receiver->format_count++] =
		(struct receiver_format){ codec, format->payload_type, amr.octet_aligned };
}

void receiver_configure(struct receiver *receiver, const struct plenum_descriptor *local,
			bool mixed)
{
	bool codec_stays = false;

	receiver->format_count = 0;
	for (unsigned i = 0; i < local->format_count; i++) {
		add_format(receiver, &local->formats[i]);
		codec_stays |= receiver->formats[i].codec == receiver->codec;
	}
	if (!codec_stays || !receiver->codec)
		receiver->mode_request = AMR_NO_REQUEST;
	if (!codec_stays || mixed != receiver->mixed)
		restart(receiver, codec_stays ? receiver->codec : NULL);
	receiver->mixed = mixed;
}

void receiver_clear(struct receiver *receiver)
{
	for (int encoding = 0; encoding < AUDIO_SPEECH_ENCODINGS; encoding++)
		if (receiver->decoders[encoding])
			codec_of(encoding)->decoder_free(receiver->decoders[encoding]);
}

static const struct receiver_format *find_format(const struct receiver *receiver, uint8_t type)
{
	for (unsigned i = 0; i < receiver->format_count; i++)
		if (receiver->formats[i].payload_type == type)
			return &receiver->formats[i];
	return NULL;
}

static void store(struct receiver *receiver, const struct frame *frame, struct arrival arrival)
{
	if (receiver->mixed && frame->kind != FRAME_NO_DATA)
		jitter_put(&receiver->jitter, frame, arrival.waited, arrival.reordered);
}

static bool store_amr(struct receiver *receiver, const struct receiver_format *format,
		      const struct rtp_packet *packet, struct arrival arrival)
{
	struct amr_packing packing = { format->codec->band == BAND_WIDE, format->octet_aligned };
	struct frame frames[AMR_FRAMES_MAX];
	unsigned request = AMR_NO_REQUEST;
	unsigned count = amr_unpack(packing, packet->payload, packet->length, frames, &request);

	if (count && !arrival.reordered)
		receiver->mode_request = request;
	for (unsigned i = 0; i < count; i++) {
		frames[i].timestamp = packet->timestamp + i * frames[i].duration;
		store(receiver, &frames[i], arrival);
	}
	return count;
}

static bool store_bytes(struct receiver *receiver, const struct rtp_packet *packet,
			struct arrival arrival)
{
	struct frame frame;

	frame.kind = FRAME_SPEECH;
	for (size_t done = 0; done < packet->length; done += frame.length) {
		frame.timestamp = packet->timestamp + (uint32_t)done;
		frame.duration = frame.length =
			(uint8_t)MIN(packet->length - done, FRAME_BYTES_MAX);
		memcpy(frame.data, packet->payload + done, frame.length);
		store(receiver, &frame, arrival);
	}
	return true;
}

/* RFC 4733 2.3: the event, and then a byte whose top bit marks its end. */
static void note_key(struct receiver *receiver, const struct rtp_packet *packet)
{
	static const char keys[] = "0123456789*#ABCD";

	if (packet->length < 4 || packet->payload[0] >= sizeof(keys) - 1 ||
	    !(packet->payload[1] & 0x80) ||
	    (receiver->key_seen && packet->timestamp == receiver->key_timestamp))
		return;
	receiver->key_seen = true;
	receiver->key_timestamp = packet->timestamp;
	if (receiver->key_count < sizeof(receiver->keys))
		receiver->keys[receiver->key_count++] = keys[packet->payload[0]];
}

static uint32_t to_timestamp(const struct codec *codec, int64_t ns)
{
	return (uint32_t)(ns / (TICK_MS * 1000000 / codec->tick_duration));
}

static bool take_packet(struct receiver *receiver, const struct rtp_packet *packet,
			int64_t arrival_ns, int64_t tick_ns)
{
	const struct receiver_format *format = find_format(receiver, packet->payload_type);
	/* Formats that we did not agree to, such as comfort noise, use up sequence numbers too. */
	bool same_source = receiver->source.known && packet->ssrc == receiver->source.ssrc;

	if (!format && !same_source)
		return false;

	enum rtp_order order = rtp_source_count(&receiver->source, packet);
	if (order == RTP_RESTARTED)
		restart(receiver, receiver->codec);
	if (format && !format->codec && order != RTP_REORDERED)
		note_key(receiver, packet);
	if (!format || !format->codec || order == RTP_DUPLICATE)
		return format;
	if (format->codec != receiver->codec)
		restart(receiver, format->codec);

	struct arrival arrival = { to_timestamp(format->codec, MAX(tick_ns - arrival_ns, 0)),
				   order == RTP_REORDERED };
	rtp_source_time(&receiver->source, packet->timestamp,
			to_timestamp(format->codec, arrival_ns));
	return format->codec->amr ? store_amr(receiver, format, packet, arrival)
				  : store_bytes(receiver, packet, arrival);
}

bool receiver_put(struct receiver *receiver, const uint8_t *bytes, size_t length,
		  int64_t arrival_ns, int64_t tick_ns)
{
	struct rtp_packet packet;

	if (!rtp_parse(&packet, bytes, length) ||
	    !take_packet(receiver, &packet, arrival_ns, tick_ns)) {
		receiver->discarded++;
		return false;
	}
	receiver->packets++;
	receiver->octets += packet.length;
	return true;
}

/* Fills a gap: with an imitation of the last speech if that was cut off, else with silence. */
static void fill(struct receiver *receiver, int16_t *pcm, unsigned samples)
{
	const struct codec *codec = receiver->codec;
	bool whole_tick = samples == tick_samples(codec->band);

	if (!receiver->conceal_ticks || (codec->conceal && !whole_tick)) {
		memset(pcm, 0, samples * sizeof(*pcm));
		return;
	}
	if (codec->conceal)
		codec->conceal(receiver->decoders[codec->encoding], pcm);
	else
		concealer_fill(&receiver->concealer, codec->band, pcm, samples);
	receiver->conceal_ticks--;
	receiver->sounding = true;
}

static void decode(struct receiver *receiver, const struct frame *frame, int16_t *pcm,
		   unsigned samples, bool in_mix)
{
	const struct codec *codec = receiver->codec;

	if (frame->kind != FRAME_SPEECH || (!in_mix && codec->is_quiet && codec->is_quiet(frame))) {
		receiver->conceal_ticks = 0;
		memset(pcm, 0, samples * sizeof(*pcm));
		return;
	}
	codec->decode(receiver->decoders[codec->encoding], frame, pcm);
	if (!codec->conceal)
		concealer_follow(&receiver->concealer, codec->band, pcm, samples);
	receiver->conceal_ticks = CONCEAL_TICKS;
	receiver->sounding = true;
}

static void play(struct receiver *receiver, bool in_mix)
{
	const struct codec *codec = receiver->codec;
	unsigned wanted = tick_samples(codec->band), filled = receiver->carried, offset;
	int16_t *pcm = receiver->pcm;

	memcpy(pcm, pcm + wanted, filled * sizeof(*pcm));
	receiver->sounding |= filled && receiver->conceal_ticks;
	for (const struct frame *frame; (frame = jitter_take(&receiver->jitter, &offset));) {
		unsigned start = codec_samples(codec, offset);
		unsigned samples = codec_samples(codec, frame->duration);
		if (start > filled)
			fill(receiver, pcm + filled, start - filled);
		decode(receiver, frame, pcm + start, samples, in_mix);
		filled = start + samples;
	}
	if (filled < wanted)
		fill(receiver, pcm + filled, wanted - filled);
	receiver->carried = filled > wanted ? filled - wanted : 0;
	jitter_advance(&receiver->jitter);
}

/* Plays a second tick and fades from the first into it, so that the cut makes no click. */
static void play_another(struct receiver *receiver, bool in_mix)
{
	int count = (int)tick_samples(receiver->codec->band);
	int16_t first[TICK_SAMPLES_MAX], *second = receiver->pcm;

	memcpy(first, receiver->pcm, sizeof(first));
	play(receiver, in_mix);
	for (int i = 0; i < count; i++)
		second[i] = (int16_t)((first[i] * (count - i) + second[i] * i) / count);
}

static void measure(struct receiver *receiver)
{
	unsigned count = tick_samples(receiver->codec->band), sum = 0, peak = 0;

	for (unsigned i = 0; i < count; i++) {
		unsigned magnitude = (unsigned)abs(receiver->pcm[i]);
		sum += magnitude;
		peak = MAX(peak, magnitude);
	}
	receiver->level = sum / tick_samples(BAND_NARROW) >> receiver->codec->band;
	receiver->voiced = peak >= VOICE_PEAK;
}

void receiver_tick(struct receiver *receiver, bool in_mix)
{
	bool in_pause = !receiver->voiced;

	receiver->sounding = receiver->voiced = false;
	receiver->level = 0;
	if (!receiver->codec || !receiver->mixed)
		return;
	play(receiver, in_mix);
	if (jitter_should_skip(&receiver->jitter, in_pause && !in_mix))
		play_another(receiver, in_mix);
	if (receiver->sounding)
		measure(receiver);
}
