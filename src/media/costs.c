#include "media/costs.h"

#include <math.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/format/address.h"
#include "base/runtime/log.h"
#include "base/util/clock.h"
#include "base/util/random.h"
#include "media/codec/codec.h"
#include "media/rtp/rtp.h"
#include "media/rtp/srtp.h"

enum {
	ROUNDS = 5,
	ROUND_STEPS = 4, /* so that reading the clock, a system call, counts for little */
	STEPS = ROUNDS * ROUND_STEPS,
	AUDIO_PACKET_SIZE = RTP_HEADER_SIZE + FRAME_BYTES_MAX,
	/*
	 * What a call costs, in percent of a trial. One socket or codec stays in the cache, where a
	 * thousand do not, and a call's packet also passes the jitter buffer and the mixer.
	 */
	PACKET_PERCENT = 250,
	CODEC_PERCENT = 125,
	USUAL_PACKET_NS = 4500,
};

typedef void step_fn(void *arg, unsigned step);

struct codec_trial {
	const struct codec *codec;
	void *encoder, *decoder;
	int16_t pcm[STEPS * TICK_SAMPLES_MAX];
	struct frame frames[STEPS];
};

struct srtp_trial {
	struct srtp_context *srtp;
	size_t size;
};

struct socket_trial {
	int fd;
	bool failed;
};

/* The best round counts: the first fills the caches, and any may be interrupted. */
static uint32_t time_step(step_fn *run, void *arg)
{
	int64_t best_ns = UINT32_MAX;

	for (unsigned step = 0; step < STEPS;) {
		int64_t start_ns = clock_thread_ns();
		for (unsigned i = 0; i < ROUND_STEPS; i++)
			run(arg, step++);

		int64_t took_ns = (clock_thread_ns() - start_ns) / ROUND_STEPS;
		best_ns = MIN(best_ns, took_ns);
	}
	return (uint32_t)best_ns;
}

/* A vowel with a wandering pitch and some breath, so that no encoder takes a short cut. */
static void make_voice(int16_t *pcm, enum band band)
{
	float rate = (float)(tick_samples(band) * TICKS_A_SECOND), phase = 0, last = 0, before = 0;
	float formant = 1.9F * cosf(2 * (float)M_PI * 600 / rate);
	uint32_t noise = 1;

	for (unsigned i = 0; i < STEPS * tick_samples(band); i++) {
		random_noise(&noise);
		phase += (140 + 30 * sinf(25 * (float)i / rate)) / rate;

		float source = (phase >= 1 ? 2500.0F : 0) + (float)(noise >> 24) - 128;
		float sample = source + formant * last - 0.9F * before;
		phase -= floorf(phase);
		before = last;
		last = sample;
		pcm[i] = (int16_t)sample;
	}
}

static void encode_tick(void *arg, unsigned step)
{
	struct codec_trial *trial = arg;
	const struct codec *codec = trial->codec;

	codec->encode(trial->encoder, trial->pcm + (size_t)step * tick_samples(codec->band),
		      MAX(codec->modes, 1) - 1, false, &trial->frames[step]);
}

static void decode_tick(void *arg, unsigned step)
{
	struct codec_trial *trial = arg;
	struct frame *frame = &trial->frames[step], parts[PACKET_FRAMES_MAX];
	const struct rtp_packet packet = { .payload = frame->data, .length = frame->length };

	if (trial->codec->payload != PAYLOAD_OPUS)
		trial->codec->decode(trial->decoder, frame, trial->pcm);
	else if (codec_opus_split(trial->decoder, &packet, parts))
		trial->codec->decode(trial->decoder, parts, trial->pcm);
}

static struct codec_costs measure_codec(const struct codec *codec)
{
	struct codec_trial trial = { codec, codec->encoder_new ? codec->encoder_new() : NULL,
				     codec->decoder_new ? codec->decoder_new() : NULL };
	struct codec_costs costs;

	make_voice(trial.pcm, codec->band);
	costs.encode = time_step(encode_tick, &trial) * CODEC_PERCENT / 100;
	costs.decode = time_step(decode_tick, &trial) * CODEC_PERCENT / 100;
	if (trial.encoder)
		codec->encoder_free(trial.encoder);
	if (trial.decoder)
		codec->decoder_free(trial.decoder);
	log_debug(NULL, "a tick of %s takes %u ns to encode and %u ns to decode",
		  audio_encoding_name(codec->encoding), costs.encode, costs.decode);
	return costs;
}

static void protect_packet(void *arg, unsigned step)
{
	const struct srtp_trial *trial = arg;
	_Alignas(uint32_t) uint8_t packet[COSTS_VIDEO_PACKET_SIZE + SRTP_TRAILER_ROOM] = { 0 };

	rtp_write_header(&(struct rtp_packet){ .sequence = (uint16_t)step, .ssrc = 1 }, packet);
	srtp_context_protect(trial->srtp, PROTOCOL_RTP, packet, trial->size);
}

/* In the suite that every peer has. Checking a packet is the same work as protecting it. */
static uint32_t measure_srtp(size_t size)
{
	struct srtp_trial trial = { .size = size };

	srtp_context_configure(
		&trial.srtp,
		&(struct plenum_command){ .local_key = { PLENUM_AES_CM_128_HMAC_SHA1_80 } });

	uint32_t cost = time_step(protect_packet, &trial);
	srtp_context_free(trial.srtp);
	return cost;
}

static void echo_packet(void *arg, unsigned step)
{
	struct socket_trial *trial = arg;
	uint8_t packet[AUDIO_PACKET_SIZE] = { 0 };

	trial->failed |= send(trial->fd, packet, sizeof(packet), 0) < 0 ||
			 recv(trial->fd, packet, sizeof(packet), 0) < 0;
}

static bool connect_to_itself(int fd, union plenum_address address)
{
	socklen_t size = address_size(&address);

	return bind(fd, &address.any, size) == 0 && getsockname(fd, &address.any, &size) == 0 &&
	       connect(fd, &address.any, size) == 0;
}

/* A firewall may not let a host talk to itself. */
static uint32_t measure_packet(const union plenum_address *host)
{
	struct socket_trial trial = { socket(host->any.sa_family,
					     SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0) };

	if (trial.fd < 0)
		return USUAL_PACKET_NS;

	uint32_t both_ways =
		connect_to_itself(trial.fd, *host) ? time_step(echo_packet, &trial) : 0;
	close(trial.fd);
	return both_ways && !trial.failed ? both_ways / 2 * PACKET_PERCENT / 100 : USUAL_PACKET_NS;
}

void costs_measure(struct media_costs *costs, const struct media_hosts *hosts)
{
	int64_t start_ns = clock_thread_ns();

	*costs = (struct media_costs){
		.packet = measure_packet(hosts->v4.any.sa_family ? &hosts->v4 : &hosts->v6),
		.audio_srtp = measure_srtp(AUDIO_PACKET_SIZE),
		.video_srtp = measure_srtp(COSTS_VIDEO_PACKET_SIZE),
	};
	for (int encoding = 0; encoding < AUDIO_SPEECH_ENCODINGS; encoding++)
		if (codec_of(encoding)->encode)
			costs->codecs[encoding] = measure_codec(codec_of(encoding));
	log_debug(NULL,
		  "a packet takes %u ns, and SRTP %u ns more, or %u for video; measured in %d ms",
		  costs->packet, costs->audio_srtp, costs->video_srtp,
		  (int)((clock_thread_ns() - start_ns) / 1000000));
}
