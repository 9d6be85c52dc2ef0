#include "media/booking.h"

#include <sys/param.h>

#include "media/audio/mixer.h"

enum {
	VIDEO_USUAL_KBPS = 1000,
	VIDEO_MOST_KBPS = 2500, /* a b=AS above this is a limit, and no longer a forecast */
};

/* A peer is taken to send as it wants to receive. */
static uint32_t packets_ns(unsigned a_second, uint64_t packet_ns)
{
	return (uint32_t)(2 * packet_ns * a_second / TICKS_A_SECOND);
}

static void set_audio(struct demand *demand, const struct plenum_stream *stream, uint32_t packet_ns,
		      const struct media_costs *costs)
{
	struct sender sender = { 0 };

	/* Until the peer is known, it is taken to choose what we prefer. */
	sender_configure(&sender,
			 stream->remote.rtp.any.sa_family ? &stream->remote : &stream->local);
	demand->codec = sender.codec;
	demand->modes =
		sender.codec->payload == PAYLOAD_AMR ? sender.amr.mode_set : 1U << sender.mode;

	/* Longer packets save nothing that counts: the line is still served in every tick. */
	unsigned a_second = TICKS_A_SECOND * sender.tick_duration /
			    MIN(sender.packet_duration, sender.tick_duration);
	demand->line_ns =
		packets_ns(a_second, packet_ns) + costs->codecs[sender.codec->encoding].decode;
}

static void set_video(struct demand *demand, const struct plenum_video *video, uint32_t packet_ns)
{
	unsigned kbps = video->max_kbps ? MIN(video->max_kbps, VIDEO_MOST_KBPS) : VIDEO_USUAL_KBPS;

	demand->line_ns = packets_ns(howmany(kbps * 1000 / 8, COSTS_VIDEO_PACKET_SIZE), packet_ns);
}

void demand_set_stream(struct demand *demand, const struct plenum_command *command, bool video,
		       const struct media_costs *costs)
{
	bool srtp = command->local_key.suite;

	if (video)
		set_video(demand, &command->video, costs->packet + (srtp ? costs->video_srtp : 0));
	else
		set_audio(demand, &command->audio, costs->packet + (srtp ? costs->audio_srtp : 0),
			  costs);
}

static void count(struct booking *booking, const struct demand *demand, int change)
{
	booking->lines_ns += change * (int64_t)demand->line_ns;
	if (!demand->codec)
		return;

	struct codec_booking *of_codec = &booking->codecs[demand->codec->encoding];
	of_codec->listeners += change;
	if (demand->tone || demand->plays || demand->unheard)
		of_codec->private_mixes += change;
	for (int mode = 0; mode < BOOKING_MODES; mode++)
		if (demand->modes >> mode & 1)
			of_codec->by_mode[mode] += change;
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
static unsigned encoders_at_most(const struct codec_booking *of_codec)
{
	unsigned encoders = MIXER_TALKER_SLOTS + of_codec->private_mixes;

	for (int mode = 0; mode < BOOKING_MODES; mode++)
		encoders += of_codec->by_mode[mode] > 0;
	return MIN(of_codec->listeners, encoders);
}

int64_t booking_ns(const struct booking *booking, const struct media_costs *costs)
{
	int64_t ns = booking->lines_ns;

	for (int encoding = 0; encoding < AUDIO_SPEECH_ENCODINGS; encoding++)
		ns += (int64_t)encoders_at_most(&booking->codecs[encoding]) *
		      costs->codecs[encoding].encode;
	return ns;
}
