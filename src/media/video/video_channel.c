#include "media/video/video_channel.h"

#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"
#include "base/util/text.h"

enum {
	FIR_REPEAT_TICKS = TICKS_A_SECOND,
	IPV4_OVERHEAD = 28, /* with UDP */
	IPV6_OVERHEAD = 48,
	SRTP_OVERHEAD = 16, /* at most */
};

#define PAYLOADS_AT offsetof(struct video_channel, source.cache.bytes)

_Static_assert(PAYLOADS_AT + PACKET_CACHE_BYTES == sizeof(struct video_channel),
	       "the payloads come last");

struct video_channel *video_channel_new(const struct rtcp *reports, packet_fn *emit, void *arg)
{
	/* Payloads are read only once written, and clearing them would slow every set-up. */
	struct video_channel *video = memset(mem_resize(NULL, 1, sizeof(*video)), 0, PAYLOADS_AT);

	video_sink_init(&video->sink, emit, arg);
	video->source.settings.encoding = VIDEO_UNSUPPORTED;
	video->source.sync.video_reports = reports;
	return video;
}

static const struct plenum_format *format_of(const struct plenum_descriptor *descriptor)
{
	return video_first_format(descriptor->formats, descriptor->format_count);
}

bool video_channel_can_serve(const struct plenum_command *command)
{
	const struct plenum_stream *stream = &command->audio;
	const struct plenum_video *options = &command->video;

	return !command->tone && options->orientation_id <= RTP_EXTENSION_ID_MAX &&
	       memchr(options->voice, 0, sizeof(options->voice)) &&
	       memchr(options->parameter_sets, 0, sizeof(options->parameter_sets)) &&
	       format_of(&stream->local) &&
	       (!stream->remote.rtp.any.sa_family || format_of(&stream->remote));
}

static void set_rate(struct video_channel *video)
{
	unsigned kbps = video->max_kbps ? MIN(video->max_kbps, UNLIMITED_KBPS) : UNLIMITED_KBPS;

	video->sink.rate_limit.kbps =
		video->limited ? MIN(kbps, tmmbr_kbps(video->limit.tuple)) : kbps;
}

static struct video_source_settings source_settings_of(const struct plenum_command *command)
{
	const struct plenum_stream *stream = &command->audio;
	const struct plenum_format *format = format_of(&stream->local);

	if (!stream->remote.rtp.any.sa_family)
		return (struct video_source_settings){ VIDEO_UNSUPPORTED };
	return (struct video_source_settings){ video_encoding_of(format), format->payload_type,
					       command->video.orientation_id,
					       stream->mode & PLENUM_RECEIVE_ONLY };
}

static struct video_sink_settings sink_settings_of(const struct plenum_command *command)
{
	const struct plenum_stream *stream = &command->audio;
	sa_family_t family = stream->remote.rtp.any.sa_family;

	if (!family || !(stream->mode & PLENUM_SEND_ONLY) || stream->deaf)
		return (struct video_sink_settings){ VIDEO_UNSUPPORTED };

	const struct plenum_format *format = format_of(&stream->remote);
	return (struct video_sink_settings){
		video_encoding_of(format), format->payload_type, command->video.orientation_id,
		(family == AF_INET6 ? IPV6_OVERHEAD : IPV4_OVERHEAD) +
			(command->local_key.suite ? SRTP_OVERHEAD : 0)
	};
}

static bool can_send_rtcp(const struct plenum_command *command)
{
	const struct plenum_rtcp_bandwidth *bandwidth = &command->rtcp_bandwidth;

	return command->audio.remote.rtcp.any.sa_family &&
	       (!bandwidth->stated || rtcp_share(bandwidth, command->audio.mode));
}

void video_channel_configure(struct video_channel *video, const struct plenum_command *command)
{
	const struct plenum_video *options = &command->video;
	unsigned agreed = can_send_rtcp(command) ? options->feedback : 0;

	video_source_configure(&video->source, source_settings_of(command),
			       options->parameter_sets);
	video_sink_configure(&video->sink, sink_settings_of(command));
	if (options->refreshes != video->refreshes)
		video_sink_request_key_frame(&video->sink, true);
	video->source.requests.agreed = agreed;
	video->rank = options->rank;
	video->refreshes = options->refreshes;
	video->max_kbps = options->max_kbps;
	video->limited &= !!(agreed & PLENUM_FEEDBACK_TMMBR);
	text_copy(video->audio_name, sizeof(video->audio_name), options->voice);
	set_rate(video);
}

void video_channel_receive_feedback(struct video_channel *video,
				    const struct rtcp_feedback *feedback)
{
	unsigned agreed = video->source.requests.agreed;
	bool fir =
		feedback->fir && (!video->fir_ticks || feedback->fir_number != video->fir_number);

	if (fir) {
		video->fir_number = feedback->fir_number;
		video->fir_ticks = FIR_REPEAT_TICKS;
	}
	if (fir || feedback->pli)
		video_sink_request_key_frame(&video->sink, false);
	if (feedback->tmmbr && agreed & PLENUM_FEEDBACK_TMMBR) {
		video->limited = video->notice_due = true;
		video->limit = feedback->request;
		set_rate(video);
	}
	if (feedback->tmmbn)
		source_feedback_note_tmmbn(&video->source.requests);
	for (unsigned i = 0; agreed & PLENUM_FEEDBACK_NACK && i < feedback->loss_count; i++)
		video_sink_resend(&video->sink, feedback->losses[i]);
}

bool video_channel_end_tick(struct video_channel *video, struct rtcp_feedback *feedback)
{
	bool waits = video->source.requests.rtcp_waits;

	*feedback = (struct rtcp_feedback){ .tmmbn = video->notice_due && !waits,
					    .notice = video->limit };
	video->notice_due &= waits;
	video->fir_ticks -= video->fir_ticks > 0;
	return video_source_end_tick(&video->source, feedback);
}

bool video_channel_report_timestamp(const struct video_channel *video, int64_t media_ns,
				    uint32_t *timestamp)
{
	const struct video_sink *sink = &video->sink;

	if (sink->shown)
		*timestamp =
			lip_sync_timestamp(&sink->shown->sync, media_ns) + sink->timestamp_shift;
	return sink->shown;
}
