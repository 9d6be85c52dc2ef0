#include "media/audio/receiver.h"

#include <string.h>
#include <sys/param.h>

#include "base/runtime/tolerance.h"
#include "base/util/bytes.h"
#include "base/util/memory.h"
#include "media/codec/amr_payload.h"
#include "sdp/amr.h"

TOLERANCE(own_number, "rtp_payload_type_of_sender");
TOLERANCE(renumbered, "rtp_sequence_step_back");

enum {
	CONCEAL_TICKS = 6,    /* every kind of concealment has faded to nothing by then */
	GAP_TICKS = 4,	      /* of quiet: longer than the stop of a consonant */
	SETTLED_TICKS = 25,   /* a decoder's predictors have forgotten the last sound by then */
	LOST_LINE_TICKS = 25, /* without a frame, which is three of AMR's silence descriptors */
};

struct arrival {
	int64_t ns, tick_ns;
	bool reordered;
};

static void restart(struct receiver *receiver, const struct codec *codec)
{
	if (codec != receiver->codec)
		receiver->pause.length = 0;
	receiver->paused = false;
	receiver->codec = codec;
	receiver->carried = receiver->conceal_ticks = receiver->plc.missing = 0;
	if (!codec)
		return;
	jitter_buffer_reset(&receiver->jitter, codec->tick_duration);
	timeline_reset(&receiver->timeline, codec->tick_duration);
}

static struct receiver_format *add_format(struct receiver *receiver,
					  const struct plenum_format *format)
{
	struct receiver_format *added = &receiver->formats[receiver->format_count++];
	const struct codec *codec = codec_for(format);
	struct amr_parameters amr = { 0 };

	if (codec && codec->payload == PAYLOAD_AMR)
		amr_parameters_parse(&amr, format);
	if (codec && codec->decoder_new && !receiver->decoders[codec->encoding])
		receiver->decoders[codec->encoding] = codec->decoder_new();
	*added = (struct receiver_format){ { codec, amr.octet_aligned },
					   audio_encoding_of(format),
					   (uint16_t)format->clock_rate,
					   format->payload_type };
	return added;
}

void receiver_configure(struct receiver *receiver, const struct plenum_descriptor *local,
			struct receiver_use use)
{
	bool codec_stays = false, has_events = false, has_waveform = false;

	receiver->format_count = 0;
	for (unsigned i = 0; i < local->format_count; i++) {
		const struct receiver_format *format = add_format(receiver, &local->formats[i]);
		const struct codec *codec = format->payload.codec;
		codec_stays |= codec && codec == receiver->codec;
		has_waveform |= codec && codec->waveform;
		has_events |= format->encoding == AUDIO_TELEPHONE_EVENT;
	}

	/* So a muted handset, which has events, costs no decoding. */
	bool tones = use.dtmf && (has_waveform || !has_events), decoded = use.mix || tones;
	dtmf_detect_in_band(&receiver->dtmf, tones);
	if (!codec_stays)
		receiver->mode_request = AMR_NO_REQUEST;
	if (!codec_stays || decoded != receiver->decoded)
		restart(receiver, codec_stays ? receiver->codec : NULL);
	receiver->mixed = use.mix;
	receiver->decoded = decoded;
}

void receiver_clear(struct receiver *receiver)
{
	dtmf_detect_in_band(&receiver->dtmf, false);
	for (int encoding = 0; encoding < AUDIO_SPEECH_ENCODINGS; encoding++)
		if (receiver->decoders[encoding])
			codec_of(encoding)->decoder_free(receiver->decoders[encoding]);
}

static struct receiver_format *find_format(struct receiver *receiver, uint8_t type)
{
	for (unsigned i = 0; i < receiver->format_count; i++)
		if (receiver->formats[i].payload_type == type)
			return &receiver->formats[i];
	return NULL;
}

static bool has_encoding(const struct receiver *receiver, enum audio_encoding encoding)
{
	for (unsigned i = 0; i < receiver->format_count; i++)
		if (receiver->formats[i].encoding == encoding)
			return true;
	return false;
}

void receiver_accept_numbers_of(struct receiver *receiver, const struct plenum_descriptor *remote)
{
	for (unsigned i = 0; i < remote->format_count; i++) {
		const struct plenum_format *format = &remote->formats[i];
		if (!find_format(receiver, format->payload_type) &&
		    has_encoding(receiver, audio_encoding_of(format)))
			add_format(receiver, format)->misnumbered = true;
	}
}

static uint32_t to_timestamp(const struct codec *codec, int64_t ns)
{
	return (uint32_t)(ns / 1000 * (codec->tick_duration / TICK_MS) / 1000);
}

uint32_t receiver_arriving(const struct receiver *receiver, int64_t media_ns)
{
	return to_timestamp(receiver->codec, media_ns) - receiver->source.transit;
}

/* What can be said of a packet before its payload is split. */
static struct timeline_packet describe(const struct receiver *receiver,
				       const struct rtp_packet *packet, int64_t arrival_ns)
{
	size_t length = packet->length;

	return (struct timeline_packet){
		.sequence = rtp_source_extend(&receiver->source, packet->sequence),
		.timestamp = packet->timestamp,
		.arrival = to_timestamp(receiver->codec, arrival_ns),
		.fingerprint = length < 4 ? 0 : read_be32(packet->payload + (length - 4) / 2),
		.marker = packet->marker,
		.may_repeat = receiver->codec->payload == PAYLOAD_AMR,
	};
}

static void buffer_frames(struct receiver *receiver, const struct rtp_packet *packet,
			  struct frame *frames, unsigned count, struct arrival arrival)
{
	struct timeline_packet described = describe(receiver, packet, arrival.ns);
	const struct frame *last = &frames[count - 1];

	described.duration = (int32_t)(last->timestamp + last->duration - packet->timestamp);
	described.pauses = last->kind != FRAME_SPEECH;

	struct placement placed = timeline_place(&receiver->timeline, &described);
	if (placed.shift) {
		jitter_buffer_shift(&receiver->jitter, placed.shift);
		receiver->source.transit -= (uint32_t)placed.shift;
	}
	if (described.duration)
		rtp_source_time(&receiver->source, placed.timestamp, described.arrival);
	if (!receiver->decoded || placed.is_copy)
		return;

	unsigned waited = to_timestamp(receiver->codec, MAX(arrival.tick_ns - arrival.ns, 0));
	for (struct frame *frame = frames; frame < frames + count; frame++) {
		frame->timestamp += placed.timestamp - packet->timestamp;
		if (frame->kind != FRAME_NO_DATA)
			jitter_buffer_put(&receiver->jitter, frame, waited,
					  arrival.reordered || placed.overtaken);
	}
}

static enum rtp_order count_sound(struct receiver *receiver, const struct rtp_packet *packet,
				  int64_t arrival_ns)
{
	enum rtp_order order = rtp_source_count(&receiver->source, packet);

	if (order == RTP_RESTARTED)
		restart(receiver, receiver->codec);
	if (order != RTP_DUPLICATE || !receiver->codec)
		return order;

	struct timeline_packet described = describe(receiver, packet, arrival_ns);
	if (!timeline_is_new_sound(&receiver->timeline, &described))
		return order;
	/* The number has been used, but the sound is new: the sequence has stepped back. */
	if (receiver->source.received > 1)
		tolerance_count(&renumbered);
	rtp_source_restart(&receiver->source, packet);
	timeline_renumber(&receiver->timeline, packet->sequence);
	return RTP_IN_ORDER;
}

static bool put_speech(struct receiver *receiver, struct payload_format format,
		       const struct rtp_packet *packet, struct arrival arrival)
{
	struct frame frames[PACKET_FRAMES_MAX];
	unsigned request = receiver->mode_request;
	enum rtp_order order = count_sound(receiver, packet, arrival.ns);

	if (order == RTP_DUPLICATE)
		return true;

	struct rtp_packet counted = *packet;
	counted.follows_gap = rtp_source_lacks_previous(&receiver->source, packet->sequence);

	unsigned count = payload_split(format, receiver->decoders[format.codec->encoding], &counted,
				       frames, &request);
	if (!count)
		return false;
	if (format.codec != receiver->codec)
		restart(receiver, format.codec);
	arrival.reordered = order == RTP_REORDERED;
	if (!arrival.reordered)
		receiver->mode_request = request;
	buffer_frames(receiver, packet, frames, count, arrival);
	return true;
}

/* RFC 3389. It says that a pause is no loss, and how loud its noise is. */
static void put_comfort_noise(struct receiver *receiver, const struct rtp_packet *packet,
			      struct arrival arrival)
{
	struct frame frame = { packet->timestamp, .kind = FRAME_SILENCE_DESCRIPTOR };
	enum rtp_order order = rtp_source_count(&receiver->source, packet);

	if (order == RTP_RESTARTED)
		restart(receiver, receiver->codec);
	arrival.reordered = order == RTP_REORDERED;
	if (packet->length && order == RTP_IN_ORDER)
		noise_generator_describe(&receiver->noise, packet->payload[0]);
	if (order != RTP_DUPLICATE && receiver->codec && receiver->codec->payload == PAYLOAD_BLOCKS)
		buffer_frames(receiver, packet, &frame, 1, arrival);
}

/*
 * What has no sound uses up a sequence number too. But a relay may make it up with an SSRC or
 * numbers of its own, so it never takes the stream over from the speech.
 */
static void count_soundless(struct receiver *receiver, const struct rtp_packet *packet, bool agreed)
{
	struct rtp_source *source = &receiver->source;

	if ((rtp_source_has(source, packet) || (agreed && !receiver->codec)) &&
	    rtp_source_count(source, packet) != RTP_DUPLICATE)
		timeline_skip(&receiver->timeline, rtp_source_extend(source, packet->sequence));
}

static bool put_packet(struct receiver *receiver, const struct rtp_packet *packet,
		       struct arrival arrival)
{
	struct receiver_format *format = find_format(receiver, packet->payload_type);
	struct key_event event;

	if (format && format->misnumbered) {
		format->misnumbered = false;
		tolerance_count(&own_number);
	}
	/* A packet without a payload keeps a line alive (RFC 6263 4.6). */
	if (format && format->payload.codec && packet->length)
		return put_speech(receiver, format->payload, packet, arrival);
	if (format && format->encoding == AUDIO_COMFORT_NOISE) {
		put_comfort_noise(receiver, packet, arrival);
		return true;
	}
	count_soundless(receiver, packet, format);
	if (format && format->encoding == AUDIO_TELEPHONE_EVENT &&
	    key_event_parse(&event, packet, format->clock_rate, arrival.ns / 1000000))
		dtmf_put_event(&receiver->dtmf, &event);
	return format;
}

bool receiver_put(struct receiver *receiver, const uint8_t *bytes, size_t length,
		  int64_t arrival_ns, int64_t tick_ns)
{
	struct rtp_packet packet;

	if (!rtp_parse(&packet, bytes, length) ||
	    !put_packet(receiver, &packet, (struct arrival){ arrival_ns, tick_ns })) {
		receiver->discarded++;
		return false;
	}
	receiver->packets++;
	receiver->octets += packet.length;
	return true;
}

/* Until something sounds, the tick is left unwritten: most lines are silent most of the time. */
static int16_t *sound_from(struct receiver *receiver, unsigned start)
{
	if (!receiver->sounding)
		memset(receiver->pcm, 0, sizeof(receiver->pcm));
	receiver->sounding = true;
	return receiver->pcm + start;
}

/* Fills a gap with an imitation of the last speech, if that was cut off. */
static void conceal_gap(struct receiver *receiver, unsigned start, unsigned samples)
{
	const struct codec *codec = receiver->codec;

	if (!receiver->conceal_ticks || (codec->conceal && samples % codec->conceal_samples))
		return;
	if (codec->conceal)
		codec->conceal(receiver->decoders[codec->encoding], sound_from(receiver, start),
			       samples);
	else
		plc_conceal(&receiver->plc, codec->band, sound_from(receiver, start), samples);
	receiver->conceal_ticks--;
	receiver->decodes++;
	receiver->made_up = true;
}

static bool has_lost_line(const struct receiver *receiver)
{
	return receiver->ticks_since_frame == LOST_LINE_TICKS;
}

/* Gives AMR's decoder the latest silence descriptor, if it has yet to get it, and says so. */
static bool decode_pause(struct receiver *receiver, int16_t *pcm)
{
	const struct codec *codec = receiver->codec;

	if (!receiver->pause.length)
		return false;
	codec->decode(receiver->decoders[codec->encoding], &receiver->pause, pcm);
	receiver->pause.length = 0;
	return true;
}

/* Some senders describe their noise far too loud, so ours stays within what the line has had. */
static void play_comfort_noise(struct receiver *receiver)
{
	const struct codec *codec = receiver->codec;

	if (codec->payload == PAYLOAD_BLOCKS && receiver->noise.level) {
		noise_generator_play(&receiver->noise, receiver->vad.background.level,
				     sound_from(receiver, 0), codec->band);
		receiver->made_up = true;
	} else if (codec->payload == PAYLOAD_AMR && !has_lost_line(receiver)) {
		int16_t *pcm = sound_from(receiver, 0);
		if (!decode_pause(receiver, pcm))
			codec->conceal(receiver->decoders[codec->encoding], pcm,
				       codec->conceal_samples);
		receiver->decodes++;
	}
}

static void decode(struct receiver *receiver, const struct frame *frame, unsigned start,
		   bool in_mix)
{
	const struct codec *codec = receiver->codec;
	void *decoder = receiver->decoders[codec->encoding];
	bool after_quiet = !in_mix && !receiver->sounding && receiver->quiet_ticks >= SETTLED_TICKS;

	receiver->ticks_since_frame = 0;
	receiver->paused = frame->kind != FRAME_SPEECH;
	if (frame->kind != FRAME_SPEECH && codec->payload == PAYLOAD_AMR)
		receiver->pause = *frame;
	if (frame->kind != FRAME_SPEECH ||
	    (after_quiet && codec->skip_quiet && codec->skip_quiet(decoder, frame))) {
		receiver->conceal_ticks = receiver->plc.missing = 0;
		return;
	}

	int16_t *pcm = sound_from(receiver, start);
	/* The encoder has reset its predictors in the pause, and the decoder must do likewise. */
	decode_pause(receiver, pcm);
	codec->decode(decoder, frame, pcm);
	receiver->decodes++;
	if (!codec->conceal)
		plc_put(&receiver->plc, codec->band, pcm, codec_samples(codec, frame->duration));
	receiver->conceal_ticks = CONCEAL_TICKS;
}

static void play_carried(struct receiver *receiver, unsigned wanted)
{
	int16_t carried[TICK_SAMPLES_MAX];

	memcpy(carried, receiver->pcm + wanted, receiver->carried * sizeof(*carried));
	memcpy(sound_from(receiver, 0), carried, receiver->carried * sizeof(*carried));
}

static void play(struct receiver *receiver, bool in_mix)
{
	static const struct frame no_data = { .kind = FRAME_NO_DATA };
	const struct codec *codec = receiver->codec;
	unsigned wanted = tick_samples(codec->band), filled = receiver->carried, offset;

	receiver->sounding = receiver->made_up = false;
	receiver->ticks_since_frame += !has_lost_line(receiver);
	/* Another decoder of AMR that gets no frame does as ours, whether in a pause or a loss. */
	receiver->coded = codec->payload == PAYLOAD_AMR && !filled && !has_lost_line(receiver)
				  ? &no_data
				  : NULL;
	if (filled && receiver->conceal_ticks)
		play_carried(receiver, wanted);
	for (const struct frame *frame; (frame = jitter_buffer_get(&receiver->jitter, &offset));) {
		unsigned start = codec_samples(codec, offset);
		if (start > filled)
			conceal_gap(receiver, filled, start - filled);
		decode(receiver, frame, start, in_mix);
		receiver->coded =
			!start && !filled && frame->duration == codec->tick_duration ? frame : NULL;
		filled = start + codec_samples(codec, frame->duration);
	}
	if (filled < wanted)
		conceal_gap(receiver, filled, wanted - filled);
	receiver->carried = filled > wanted ? filled - wanted : 0;
	if (in_mix && receiver->paused && !receiver->sounding)
		play_comfort_noise(receiver);
	if (receiver->made_up && receiver->coded != &no_data)
		receiver->coded = NULL;
	jitter_buffer_advance(&receiver->jitter);
}

/* Of two ticks that are played as one, the frame that can stand for both. */
static const struct frame *frame_for_both(const struct receiver *receiver,
					  const struct frame *first)
{
	const struct frame *second = receiver->coded;

	if (!first || !second || receiver->vad.audible)
		return NULL;
	/* A talkspurt cannot do without its first frame. */
	if (first->kind == FRAME_SPEECH && !receiver->talkspurt_ticks)
		return NULL;
	return second->kind == FRAME_NO_DATA ? first : second;
}

/* Plays a second tick and fades from the first into it, so that the cut makes no click. */
static void play_another(struct receiver *receiver, bool in_mix)
{
	int count = (int)tick_samples(receiver->codec->band);
	const struct frame *first_coded = receiver->coded;
	int16_t first[TICK_SAMPLES_MAX];

	if (!receiver->sounding) {
		play(receiver, in_mix);
		receiver->coded = frame_for_both(receiver, first_coded);
		return;
	}
	memcpy(first, receiver->pcm, sizeof(first));
	play(receiver, in_mix);
	receiver->coded = frame_for_both(receiver, first_coded);

	int16_t *second = sound_from(receiver, 0);
	for (int i = 0; i < count; i++)
		second[i] = (int16_t)((first[i] * (count - i) + second[i] * i) / count);
}

void receiver_tick(struct receiver *receiver, bool in_mix)
{
	enum band band = receiver->codec ? receiver->codec->band : BAND_NARROW;
	const int16_t *pcm = NULL;
	bool is_real = false;

	receiver->coded = NULL;
	if (receiver->codec && receiver->decoded) {
		play(receiver, in_mix);
		if (jitter_buffer_should_skip(&receiver->jitter,
					      receiver->vad.pause_ticks >= GAP_TICKS &&
						      !receiver->vad.audible))
			play_another(receiver, in_mix);
		pcm = receiver->sounding ? receiver->pcm : NULL;
		is_real = pcm ? !receiver->made_up : !receiver->paused;
	}
	bool is_dtmf = dtmf_tick(&receiver->dtmf, pcm, band, pcm && receiver->made_up) && pcm;
	if (is_dtmf)
		receiver->coded = NULL;
	vad_update(&receiver->vad, is_dtmf ? NULL : pcm, band, is_real && !is_dtmf);
	receiver->talkspurt_ticks = receiver->paused ? 0 : receiver->talkspurt_ticks + 1;
	if (receiver->paused)
		receiver->pause_level = receiver->vad.background.level;
	receiver->quiet_ticks = is_dtmf || receiver->vad.peak >= SPEECH_PEAK_LEAST
					? 0
					: MIN(receiver->quiet_ticks + 1, SETTLED_TICKS);
}
