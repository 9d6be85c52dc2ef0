#include "sdp/bandwidth.h"

#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "sdp/amr.h"
#include "sdp/audio.h"

enum {
	OPUS_BIT_RATE_MIN = 6000, /* RFC 7587 6.1 */
	OPUS_BIT_RATE_MAX = 510000,
	FRAME_MS = 20,
	FRAMES_MAX = 4,	     /* that an MRFP puts in one packet */
	OPUS_BYTES_A_MS = 4, /* the 32 kbit/s that we ask for */
	SRTP_TAG_MAX = 16,
	RTCP_BITS_A_KBIT = 50, /* RFC 3550 6.2: 5% of the stream's bandwidth */
	USUAL_KBPS = 80,       /* G.711, for a stream that states none */
	/* Enough for a report each second; and for video, for its feedback too. */
	AUDIO_RS = 600,
	AUDIO_RR = 2000,
	VIDEO_RS = 8000,
	VIDEO_RR = 6000,
};

static unsigned header_size(const struct sdp_media *media)
{
	return 12 + 8 + (media->host.any.sa_family == AF_INET6 ? 40 : 20);
}

static bool read_amr(struct amr_parameters *amr, const struct plenum_format *format)
{
	return audio_is_amr(audio_encoding_of(format)) && amr_parameters_parse(amr, format);
}

static unsigned highest_mode(const struct amr_parameters *amr)
{
	return 31 - (unsigned)__builtin_clz(amr->mode_set);
}

/* In bytes, in the highest mode of the set. */
static unsigned amr_payload_size(const struct plenum_format *format,
				 const struct amr_parameters *amr, unsigned frames)
{
	unsigned bits = (unsigned)amr_frame_bits(format->clock_rate == 16000, highest_mode(amr));

	return amr->octet_aligned ? 1 + frames * (1 + howmany(bits, 8))
				  : howmany(4 + frames * (6 + bits), 8);
}

/* In bytes, for a ptime of one frame at most. */
static unsigned payload_size(const struct plenum_format *format, unsigned ptime_ms)
{
	enum audio_encoding encoding = audio_encoding_of(format);
	struct amr_parameters amr;

	if (encoding == AUDIO_G729)
		return ptime_ms;
	if (encoding == AUDIO_OPUS)
		return OPUS_BYTES_A_MS * ptime_ms;
	if (read_amr(&amr, format))
		return amr_payload_size(format, &amr, 1);
	return encoding < AUDIO_SPEECH_ENCODINGS ? 8 * ptime_ms : 0;
}

int bandwidth_of_audio(const struct sdp_media *media)
{
	unsigned headers = header_size(media) + (sdp_media_is_secure(media) ? SRTP_TAG_MAX : 0);
	unsigned ptime_ms = MIN(media->ptime_ms ? media->ptime_ms : FRAME_MS, FRAME_MS),
		 largest = 0;

	for (unsigned i = 0; i < media->format_count; i++)
		largest = MAX(largest, payload_size(&media->formats[i], ptime_ms));
	return (int)howmany(8 * (headers + largest), ptime_ms);
}

void bandwidth_complete(struct sdp *sdp)
{
	sdp->session_kbps = 0;
	for (unsigned i = 0; i < sdp->media_count - sdp->has_stand_in; i++) {
		struct sdp_media *media = &sdp->media[i];
		int *bandwidth = media->bandwidth;

		if (!media->port || !media->format_count)
			continue;
		if (bandwidth[SDP_RS] == SDP_ABSENT)
			bandwidth[SDP_RS] = media->video_formats ? VIDEO_RS : AUDIO_RS;
		if (bandwidth[SDP_RR] == SDP_ABSENT)
			bandwidth[SDP_RR] = media->video_formats ? VIDEO_RR : AUDIO_RR;
		sdp->session_kbps += MAX(bandwidth[SDP_AS], 0);
	}
}

/* What the other open streams have claimed for themselves. */
static int64_t claimed_by_others(const struct sdp *sdp, const struct sdp_media *media)
{
	int64_t kbps = 0;

	for (const struct sdp_media *at = sdp->media; at < sdp->media + sdp->media_count; at++)
		if (at != media && at->port)
			kbps += MAX(at->bandwidth[SDP_AS], 0);
	return kbps;
}

unsigned bandwidth_limit(const struct sdp *sdp, const struct sdp_media *media)
{
	int own = media->bandwidth[SDP_AS], session = sdp->session_kbps;
	int64_t left = session - claimed_by_others(sdp, media);

	if (own > 0)
		return (unsigned)(session ? MIN(own, session) : own);
	return (unsigned)(left > 0 ? left : session);
}

/* The first value of a parameter counts, so ours goes before the peer's. */
static void restrict_opus(struct plenum_format *format, int64_t bit_rate)
{
	char restricted[2 * sizeof(format->parameters)];

	if (bit_rate >= audio_parameter(format, "maxaveragebitrate", OPUS_BIT_RATE_MAX))
		return;
	snprintf(restricted, sizeof(restricted), "maxaveragebitrate=%d%s%s",
		 (int)MAX(bit_rate, OPUS_BIT_RATE_MIN), format->parameters[0] ? ";" : "",
		 format->parameters);
	if (strlen(restricted) < sizeof(format->parameters))
		memcpy(format->parameters, restricted, strlen(restricted) + 1);
}

/* `budget` is the bytes that a payload may have. */
static void restrict_format(struct plenum_format *format, unsigned frames, int64_t budget)
{
	struct amr_parameters amr;

	if (audio_encoding_of(format) == AUDIO_OPUS)
		restrict_opus(format, budget * 8 * 1000 / ((int64_t)frames * FRAME_MS));
	if (!read_amr(&amr, format) || amr_payload_size(format, &amr, frames) <= budget)
		return;
	while (amr.mode_set & (amr.mode_set - 1) && amr_payload_size(format, &amr, frames) > budget)
		amr.mode_set ^= 1U << highest_mode(&amr);
	amr.restricted = true;
	amr_parameters_restate(&amr, format);
}

void bandwidth_restrict_modes(const struct sdp *sdp, const struct sdp_media *media,
			      struct plenum_descriptor *remote)
{
	int64_t kbps = bandwidth_limit(sdp, media);
	unsigned frames = MAX(1, MIN(remote->ptime_ms / FRAME_MS, FRAMES_MAX));
	unsigned overhead = header_size(media) + crypto_tag_size(media->crypto.key.suite);

	for (unsigned i = 0; kbps && i < remote->format_count; i++)
		restrict_format(&remote->formats[i], frames,
				kbps * frames * FRAME_MS / 8 - overhead);
}

/* RFC 3556 3: the one that is left out is what remains of the default. */
static uint32_t stated_or_rest(int stated, int other, int64_t total)
{
	if (stated != SDP_ABSENT)
		return (uint32_t)stated;
	return (uint32_t)MIN(MAX(total - other, 0), INT32_MAX - 1);
}

struct plenum_rtcp_bandwidth bandwidth_for_rtcp(const struct sdp *sdp,
						const struct sdp_media *media)
{
	int senders = media->bandwidth[SDP_RS], receivers = media->bandwidth[SDP_RR];
	int64_t kbps = bandwidth_limit(sdp, media);
	int64_t total = RTCP_BITS_A_KBIT * (kbps ? kbps : USUAL_KBPS);

	if (senders == SDP_ABSENT && receivers == SDP_ABSENT)
		return (struct plenum_rtcp_bandwidth){ 0 };
	return (struct plenum_rtcp_bandwidth){ true, stated_or_rest(senders, receivers, total),
					       stated_or_rest(receivers, senders, total) };
}
