/*
 * Opus, in mono at 16 kHz, whatever the peer sends. A packet can be larger and longer than a frame
 * and cannot be cut, so it waits in the decoder, and the jitter buffer holds references to it.
 *
 * In-band FEC is a coarse copy of the frame before (LBRR, RFC 6716 4.2.4). It is put into the
 * jitter buffer as any redundancy is, so the buffer holds a packet more only while that repairs
 * something.
 */
#include <opus.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"
#include "media/codec/codec.h"
#include "media/rtp/rtp.h"

enum {
	RATE = 16000,
	CLOCK_RATE = 48000,
	TICK_DURATION = CLOCK_RATE / TICKS_A_SECOND,
	PACKET_TICKS_MAX = 6,
	STORE_SIZE = 16384, /* a full jitter buffer at 280 kbit/s */
	ENCODED_MAX = 120,
	COMPLEXITY = 4,	    /* half the cost of the highest, and within 0.05 of its PESQ score */
	PAUSE_SIZE_MAX = 2, /* of a packet that stands for a pause in transmission */
	PACKET_PARTS_MAX = 48,
	TOC_CELT_ONLY = 0x80,
	SILK_VAD_FLAG = 0x80,
	/* The least for which libopus adds FEC at 20 kbit/s. More takes too much from the speech.
	 */
	EXPECTED_LOSS_PERCENT = 6,
	FEC_PATIENCE =
		50, /* packets of speech without FEC, after which the peer has turned it off */
};

/* The last one that suits a peer is the best. Below 20 kbit/s there is no room for FEC. */
static const struct mode {
	unsigned bit_rate;
	bool fec;
	/* A variable rate can overshoot a limit by a third. But FEC at 20 kbit/s needs one. */
	bool variable;
} modes[] = {
	{ 8000 },
	{ 12000 },
	{ 16000 },
	{ 24000, .variable = true },
	{ 20000, true, .variable = true },
	{ 24000, true },
	{ 32000, true, .variable = true },
};

struct reference {
	uint64_t position; /* in bytes ever stored */
	uint16_t length, tick;
	bool fec; /* it stands for the packet's copy of the frame before */
};

struct decoder {
	OpusDecoder *opus;
	uint64_t stored;
	unsigned fec_patience;	  /* not 0 while the peer sends FEC */
	struct reference decoded; /* what is in `pcm` */
	int16_t pcm[PACKET_TICKS_MAX * TICK_SAMPLES_MAX];
	uint8_t store[STORE_SIZE]; /* a ring, in which no packet wraps */
};

static void *encoder_new(void)
{
	OpusEncoder *encoder = must(opus_encoder_create(RATE, 1, OPUS_APPLICATION_VOIP, NULL));

	opus_encoder_ctl(encoder, OPUS_SET_COMPLEXITY(COMPLEXITY));
	opus_encoder_ctl(encoder, OPUS_SET_SIGNAL(OPUS_SIGNAL_VOICE));
	return encoder;
}

static void encoder_free(void *encoder)
{
	opus_encoder_destroy(encoder);
}

/* libopus promises that its state can be moved. */
static void encoder_copy(void *to, const void *from)
{
	memcpy(to, from, (size_t)opus_encoder_get_size(1));
}

static void *decoder_new(void)
{
	struct decoder *decoder = mem_zalloc(sizeof(*decoder));

	decoder->opus = must(opus_decoder_create(RATE, 1, NULL));
	return decoder;
}

static void decoder_free(void *decoder)
{
	opus_decoder_destroy(((struct decoder *)decoder)->opus);
	free(decoder);
}

unsigned codec_opus_mode(unsigned bit_rate, bool fec)
{
	unsigned mode = COUNT_OF(modes) - 1;

	while (mode && (modes[mode].bit_rate > bit_rate || (modes[mode].fec && !fec)))
		mode--;
	return mode;
}

static void encode(void *encoder, const int16_t *pcm, unsigned mode, bool silent,
		   struct frame *frame)
{
	bool fec = modes[mode].fec;

	opus_encoder_ctl(encoder, OPUS_SET_BITRATE((opus_int32)modes[mode].bit_rate));
	opus_encoder_ctl(encoder, OPUS_SET_VBR(modes[mode].variable));
	opus_encoder_ctl(encoder, OPUS_SET_INBAND_FEC(fec));
	opus_encoder_ctl(encoder, OPUS_SET_PACKET_LOSS_PERC(fec ? EXPECTED_LOSS_PERCENT : 0));

	opus_int32 length = opus_encode(encoder, pcm, TICK_SAMPLES_MAX, frame->data, ENCODED_MAX);
	frame->kind = length > 0 ? FRAME_SPEECH : FRAME_NO_DATA;
	frame->length = (uint8_t)MAX(length, 0);
	frame->duration = TICK_DURATION;
}

/* The repacketizer has no type that could stand on the stack. */
size_t codec_opus_join(const struct frame *frames, unsigned count, uint8_t *payload)
{
	max_align_t room[64];

	must((size_t)opus_repacketizer_get_size() <= sizeof(room) ? room : NULL);

	OpusRepacketizer *joiner = opus_repacketizer_init((void *)room);
	for (unsigned i = 0; i < count; i++)
		opus_repacketizer_cat(joiner, frames[i].data, frames[i].length);

	opus_int32 length =
		opus_repacketizer_out(joiner, payload, (opus_int32)count * FRAME_BYTES_MAX);
	return (size_t)MAX(length, 0);
}

static uint64_t store(struct decoder *decoder, const uint8_t *payload, size_t length)
{
	if (decoder->stored % STORE_SIZE + length > STORE_SIZE)
		decoder->stored = roundup(decoder->stored, STORE_SIZE);
	memcpy(decoder->store + decoder->stored % STORE_SIZE, payload, length);
	decoder->stored += length;
	return decoder->stored - length;
}

/*
 * RFC 6716 4.2.3: for each channel, SILK starts with a VAD flag every 20 ms, and an LBRR flag. Only
 * speech has FEC, so a pause says nothing. The buffer then keeps its delay for the next talkspurt.
 */
static void watch_for_fec(struct decoder *decoder, const uint8_t *packet, unsigned first_byte)
{
	int flags =
		howmany(opus_packet_get_samples_per_frame(packet, CLOCK_RATE), TICK_DURATION) + 1;
	bool silk = !(*packet & TOC_CELT_ONLY);

	if (silk && first_byte >> (8 - flags) & 1)
		decoder->fec_patience = FEC_PATIENCE;
	else if (decoder->fec_patience && (!silk || first_byte & SILK_VAD_FLAG))
		decoder->fec_patience--;
}

/* Writes a frame for each tick from `start` to `end`, and returns their number. */
static unsigned refer(struct reference reference, uint32_t start, uint32_t end,
		      struct frame *frames)
{
	for (uint32_t left; (left = end - start); reference.tick++) {
		struct frame *frame = &frames[reference.tick];
		frame->timestamp = start;
		frame->kind =
			reference.length > PAUSE_SIZE_MAX ? FRAME_SPEECH : FRAME_SILENCE_DESCRIPTOR;
		frame->duration = (uint16_t)MIN(left, TICK_DURATION);
		/* Of two copies, the jitter buffer keeps the longer. */
		frame->length = sizeof(reference) + !reference.fec;
		memcpy(frame->data, &reference, sizeof(reference));
		start += frame->duration;
	}
	return reference.tick;
}

unsigned codec_opus_split(void *state, const struct rtp_packet *packet,
			  struct frame frames[PACKET_FRAMES_MAX])
{
	struct decoder *decoder = state;
	const uint8_t *payload = packet->payload, *parts[PACKET_PARTS_MAX];
	opus_int16 sizes[PACKET_PARTS_MAX];
	int length = (int)packet->length;
	int part_count = length ? opus_packet_parse(payload, length, NULL, parts, sizes, NULL) : 0;

	if (part_count < 1)
		return 0;
	if (sizes[0])
		watch_for_fec(decoder, payload, *parts[0]);

	struct reference own = { store(decoder, payload, packet->length), (uint16_t)length };
	struct reference copy = { own.position, own.length, .fec = true };
	uint32_t part = (uint32_t)opus_packet_get_samples_per_frame(payload, CLOCK_RATE);
	uint32_t start = packet->timestamp;
	unsigned copies = packet->follows_gap && decoder->fec_patience
				  ? refer(copy, start - part, start, frames)
				  : 0;

	return copies + refer(own, start, start + part * (uint32_t)part_count, frames + copies);
}

static bool decode_packet(struct decoder *decoder, struct reference reference)
{
	const uint8_t *packet = decoder->store + reference.position % STORE_SIZE;
	/* Given more room than the FEC fills, libopus would conceal the rest. */
	int room = reference.fec ? opus_packet_get_samples_per_frame(packet, RATE)
				 : (int)COUNT_OF(decoder->pcm);

	return decoder->stored - reference.position <= STORE_SIZE &&
	       opus_decode(decoder->opus, packet, reference.length, decoder->pcm, room,
			   reference.fec) >= 0;
}

static bool is_same(struct reference one, struct reference other)
{
	return one.position == other.position && one.length == other.length && one.fec == other.fec;
}

static void decode(void *state, const struct frame *frame, int16_t *pcm)
{
	struct decoder *decoder = state;
	struct reference reference;

	memcpy(&reference, frame->data, sizeof(reference));
	if (!is_same(reference, decoder->decoded) && !decode_packet(decoder, reference))
		memset(decoder->pcm, 0, sizeof(decoder->pcm));
	decoder->decoded = reference;
	memcpy(pcm, decoder->pcm + (size_t)reference.tick * TICK_SAMPLES_MAX,
	       codec_samples(&codec_opus, frame->duration) * sizeof(*pcm));
}

static void conceal(void *decoder, int16_t *pcm, unsigned samples)
{
	if (opus_decode(((struct decoder *)decoder)->opus, NULL, 0, pcm, (int)samples, false) < 0)
		memset(pcm, 0, samples * sizeof(*pcm));
}

const struct codec codec_opus = {
	.encoding = AUDIO_OPUS,
	.band = BAND_WIDE,
	.tick_duration = TICK_DURATION,
	.modes = COUNT_OF(modes),
	.payload = PAYLOAD_OPUS,
	.encoder_new = encoder_new,
	.encoder_free = encoder_free,
	.encoder_copy = encoder_copy,
	.decoder_new = decoder_new,
	.decoder_free = decoder_free,
	.encode = encode,
	.decode = decode,
	.conceal = conceal,
	.conceal_samples = RATE / 400,
};
