#include "media/booking.h"

#include <sys/param.h>

#include "media/audio/mixer.h"

enum {
	PTIME_LEAST_MS = 10,
	VIDEO_USUAL_KBPS = 1000,
	VIDEO_MOST_KBPS = 2500, /* a b=AS above this is a limit, and no longer a forecast */
};

static const struct codec *first_codec(const struct plenum_descriptor *descriptor)
{
	const struct plenum_format *format =
		audio_first_speech(descriptor->formats, descriptor->format_count);

	return format ? codec_for(format) : NULL;
}

/* A peer is taken to send as it wants to receive. */
static uint32_t audio_packets_a_second(const struct plenum_descriptor *remote)
{
	unsigned ptime_ms = remote->ptime_ms ? remote->ptime_ms : TICK_MS;

	/* Longer packets save nothing that counts: the line is still served in every tick. */
	return 2 * 1000 / MAX(PTIME_LEAST_MS, MIN(ptime_ms, TICK_MS));
}

static uint32_t video_packets_a_second(const struct plenum_video *video)
{
	unsigned kbps = video->max_kbps ? MIN(video->max_kbps, VIDEO_MOST_KBPS) : VIDEO_USUAL_KBPS;

	return 2 * howmany(kbps * 1000 / 8, COSTS_VIDEO_PACKET_SIZE);
}

void demand_set_stream(struct demand *demand, const struct plenum_command *command, bool video,
		       const struct media_costs *costs)
{
	const struct plenum_stream *stream = &command->audio;
	uint64_t packet_ns = costs->packet;
	uint32_t packets = video ? video_packets_a_second(&command->video)
				 : audio_packets_a_second(&stream->remote);

	if (command->local_key.suite)
		packet_ns += video ? costs->video_srtp : costs->audio_srtp;
	demand->line_ns = (uint32_t)(packets * packet_ns / TICKS_A_SECOND);
	/* Until the peer is known, it is taken to choose what we prefer. */
	demand->codec = video ? NULL
			      : first_codec(stream->remote.rtp.any.sa_family ? &stream->remote
									     : &stream->local);
	if (demand->codec)
		demand->line_ns += costs->codecs[demand->codec->encoding].decode;
}

static void count(struct booking *booking, const struct demand *demand, int change)
{
	booking->lines_ns += change * (int64_t)demand->line_ns;
	if (!demand->codec)
		return;
	booking->listeners[demand->codec->encoding] += change;
	if (demand->tone || demand->plays || demand->unheard)
		booking->private_mixes[demand->codec->encoding] += change;
}

void booking_add(struct booking *booking, const struct demand *demand)
{
	count(booking, demand, 1);
}

void booking_remove(struct booking *booking, const struct demand *demand)
{
	count(booking, demand, -1);
}

/* One for each talker's mix-minus, for the mix in each mode, and for each private mix. */
static unsigned encoders_at_most(const struct booking *booking, enum audio_encoding encoding)
{
	return MIN(booking->listeners[encoding], MIXER_TALKER_SLOTS + codec_of(encoding)->modes +
							 booking->private_mixes[encoding]);
}

int64_t booking_ns(const struct booking *booking, const struct media_costs *costs)
{
	int64_t ns = booking->lines_ns;

	for (int encoding = 0; encoding < AUDIO_SPEECH_ENCODINGS; encoding++)
		ns += (int64_t)encoders_at_most(booking, encoding) * costs->codecs[encoding].encode;
	return ns;
}
