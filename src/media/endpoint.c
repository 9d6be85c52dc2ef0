#include "media/endpoint_private.h"

#include <string.h>
#include <sys/param.h>

#include "base/format/address.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "media/net/media_clock.h"

enum {
	RTCP_POLL_TICKS = 25 /* the kernel's arrival times keep the round trip exact */
};

/* The sockets know nothing of what they carry, so their sizes are checked here. */
_Static_assert((int)DATAGRAM_MAX <= (int)RTP_PACKET_MAX, "whatever is read can be parsed");
_Static_assert(VIDEO_SINK_PACKET_MAX + SRTP_TRAILER_ROOM <= BATCH_SEND_PACKET_ROOM,
	       "any packet can be sent");
_Static_assert((SENDER_PACKET_MAX + SRTP_TRAILER_ROOM) * BATCH_SEND_PACKETS <= BATCH_SEND_BYTES,
	       "audio fills a batch");

static void send_rtp(void *arg, const uint8_t *packet, size_t length)
{
	const struct endpoint *endpoint = arg;

	length = srtp_context_protect(
		endpoint->srtp, PROTOCOL_RTP,
		memcpy(batch_send_buffer(endpoint->batch_send), packet, length), length);
	if (length)
		batch_send_queue(endpoint->batch_send, &endpoint->ports.rtp, length);
}

void endpoint_init(struct endpoint *endpoint, const char *name, enum endpoint_kind kind)
{
	if (kind == ENDPOINT_VIDEO)
		endpoint->video = video_channel_new(&endpoint->rtcp, send_rtp, endpoint);
	endpoint->audio.auxiliary = kind == ENDPOINT_AUXILIARY;
	endpoint->audio.name = name;
	sender_init(&endpoint->audio.sender, send_rtp, endpoint);
	rtcp_init(&endpoint->rtcp);
	/* Spreads the polling of RTCP over the ticks. */
	endpoint->ticks = random_between(0, RTCP_POLL_TICKS);
}

void endpoint_clear(struct endpoint *endpoint)
{
	if (endpoint->reporting)
		endpoint_send_rtcp(endpoint, media_clock_ns(), true, NULL);
	receiver_clear(&endpoint->audio.receiver);
	srtp_context_free(endpoint->srtp);
	free(endpoint->audio.private_mix);
	free(endpoint->audio.agc);
	free(endpoint->video);
}

/* Once made, a private mix stays: a shared encoder may be coding its signal. */
static struct private_mix *private_mix_of(struct audio_channel *channel, bool needed)
{
	if (!channel->private_mix && needed)
		channel->private_mix = mem_zalloc(sizeof(*channel->private_mix));
	return channel->private_mix;
}

static void set_private_mix(struct audio_channel *channel, const struct plenum_command *command,
			    const struct unheard *unheard)
{
	struct private_mix *private_mix = private_mix_of(channel, command->tone || unheard->count);

	channel->deaf = command->audio.deaf;
	if (!private_mix)
		return;
	private_mix->unheard = *unheard;
	private_mix_set_tone(private_mix, command->tone, command->tone_ms);
}

/* What it has learnt of the talker lasts through any Modify that leaves it on. */
static void set_agc(struct audio_channel *channel, bool on)
{
	if (on == (channel->agc != NULL))
		return;
	free(channel->agc);
	channel->agc = on ? mem_zalloc(sizeof(*channel->agc)) : NULL;
}

static void set_events(struct endpoint *endpoint, const struct plenum_command *command)
{
	endpoint->wants_dtmf = command->events.keys;
	endpoint->wants_talk = command->report_talk;
	endpoint->talking &= command->report_talk;
	endpoint->idle_limit = howmany(command->events.inactivity_ms, TICK_MS);
	/* RTCP may be all that a silent peer sends. */
	if (endpoint->idle_limit)
		endpoint->idle_limit = MAX(endpoint->idle_limit, endpoint_rtcp_patience(endpoint));
	endpoint->idle_ticks = 0;
}

static void configure_audio(struct endpoint *endpoint, const struct plenum_command *command,
			    enum plenum_mode mode, const struct unheard *unheard)
{
	const struct plenum_stream *stream = &command->audio;

	endpoint_configure_receiver(endpoint, command, mode);
	sender_configure(&endpoint->audio.sender, mode & PLENUM_SEND_ONLY ? &stream->remote : NULL);
	sender_note_agreed_modes(&endpoint->audio.sender, &stream->local);
	endpoint->audio.gain_db = command->gain_db;
	set_agc(&endpoint->audio, command->agc);
	set_private_mix(&endpoint->audio, command, unheard);
}

static void configure_video(struct endpoint *endpoint, const struct plenum_command *command,
			    bool new_ports, bool redirected)
{
	if (new_ports)
		rtp_socket_enlarge_buffers(&endpoint->ports.rtp);
	/* Another address may be another decoder, which must start on a key frame. */
	if (redirected)
		video_sink_drop_source(&endpoint->video->sink, NULL);
	video_channel_configure(endpoint->video, command);
}

static void renew_source(struct endpoint *endpoint)
{
	struct sender *sender = &endpoint->audio.sender;

	if (!endpoint->video) {
		sender_renew_source(sender);
		rtcp_renew_source(&endpoint->rtcp, (uint32_t)sender->packets,
				  (uint32_t)sender->octets);
		return;
	}

	struct video_sink *sink = &endpoint->video->sink;
	video_sink_renew_ssrc(sink);
	rtcp_renew_source(&endpoint->rtcp, (uint32_t)sink->packets, (uint32_t)sink->octets);
}

/*
 * A new SSRC has a rollover counter of zero, for a receiver that keeps the count under a new key
 * and for one that does not, and shares no key stream with the old. A peer that moves in an answer
 * has our old key, and needs this as well.
 */
static void configure_srtp(struct endpoint *endpoint, const struct plenum_command *command)
{
	const union plenum_address *remote = &command->audio.remote.rtp;
	bool moved = remote->any.sa_family && endpoint->destination.any.sa_family &&
		     !address_equal(remote, &endpoint->destination);

	if (srtp_context_configure(&endpoint->srtp, command) || (moved && endpoint->srtp))
		renew_source(endpoint);
	if (remote->any.sa_family)
		endpoint->destination = *remote;
}

bool endpoint_configure(struct endpoint *endpoint, struct port_pair *ports,
			const struct plenum_command *command, const struct unheard *unheard,
			enum plenum_latch latch)
{
	const struct plenum_stream *stream = &command->audio;
	bool moving = ports->advertised.any.sa_family, known = stream->remote.rtp.any.sa_family;
	bool redirected = !address_equal(&stream->remote.rtp, &endpoint->ports.rtp.peer);
	enum plenum_mode mode = known ? stream->mode : PLENUM_INACTIVE;

	if (!endpoint_set_peers(moving ? ports : &endpoint->ports, &stream->remote, latch))
		return false;
	if (moving) {
		struct port_pair old = endpoint->ports;
		endpoint->ports = *ports;
		*ports = old;
	}
	if (endpoint->video)
		configure_video(endpoint, command, moving, redirected);
	else
		configure_audio(endpoint, command, mode, unheard);
	configure_srtp(endpoint, command);
	endpoint_configure_rtcp(endpoint, command, mode);
	unsignalled_source_configure(&endpoint->unsignalled, &endpoint->ports.rtp,
				     mode & PLENUM_RECEIVE_ONLY);
	set_events(endpoint, command);
	return true;
}

struct signal_file endpoint_signal(struct endpoint *endpoint, const struct plenum_signal *signal,
				   struct signal_file file)
{
	struct audio_channel *channel = &endpoint->audio;
	struct private_mix *private_mix = private_mix_of(channel, file.sound);
	struct signal_file before = { .recorder = channel->recorder };

	if (private_mix)
		before.sound = player_start(&private_mix->player, file.sound, signal);
	channel->recorder = file.recorder;
	endpoint->recording = file.recorder;
	endpoint->signal_serial = signal->serial;
	return before;
}

static void report_signals(struct endpoint *endpoint, endpoint_event_fn *report)
{
	struct private_mix *private_mix = endpoint->audio.private_mix;
	bool failed = endpoint->recording && recorder_has_failed(endpoint->audio.recorder);

	if (failed || (private_mix && private_mix->player.ended))
		report(endpoint, (struct plenum_event){ PLENUM_SIGNAL_ENDED,
							.serial = endpoint->signal_serial });
	endpoint->recording &= !failed;
	if (!private_mix)
		return;
	if (private_mix->tone_ended)
		report(endpoint, (struct plenum_event){ PLENUM_TONE_ENDED });
	private_mix->tone_ended = private_mix->player.ended = false;
}

static void report_inactivity(struct endpoint *endpoint, endpoint_event_fn *report)
{
	if (endpoint->idle_limit && ++endpoint->idle_ticks > endpoint->idle_limit) {
		endpoint->idle_limit = 0;
		report(endpoint, (struct plenum_event){ PLENUM_MEDIA_STOPPED });
	}
}

static void report_audio_events(struct endpoint *endpoint, endpoint_event_fn *report)
{
	struct receiver *receiver = &endpoint->audio.receiver;
	bool talking = endpoint->wants_talk && receiver->mixed && receiver->vad.talking;

	for (unsigned i = 0; endpoint->wants_dtmf && i < receiver->dtmf.count; i++)
		report(endpoint, (struct plenum_event){ PLENUM_KEY_PRESSED,
							.key = receiver->dtmf.digits[i] });
	receiver->dtmf.count = 0;
	if (talking != endpoint->talking)
		report(endpoint, (struct plenum_event){ talking ? PLENUM_TALK_STARTED
								: PLENUM_TALK_STOPPED });
	endpoint->talking = talking;
	report_inactivity(endpoint, report);
}

void endpoint_tick(struct endpoint *endpoint, struct datagrams *datagrams, int64_t media_ns,
		   endpoint_event_fn *report)
{
	endpoint_report_unsignalled(endpoint, report);
	srtp_context_tick(endpoint->srtp);
	if (++endpoint->ticks % RTCP_POLL_TICKS == 0)
		endpoint_read_rtcp(endpoint, datagrams);
	if (endpoint->reporting && endpoint->ticks == endpoint->next_report_tick)
		endpoint_send_rtcp(endpoint, media_ns, false, NULL);
	report_audio_events(endpoint, report);
	report_signals(endpoint, report);
}

void endpoint_end_video_tick(struct endpoint *endpoint, int64_t media_ns, endpoint_event_fn *report)
{
	struct video_sink *sink = &endpoint->video->sink;
	struct rtcp_feedback feedback;

	endpoint->video->source.requests.rtcp_waits = !endpoint_may_send_rtcp(endpoint, false);
	if (video_channel_end_tick(endpoint->video, &feedback))
		report(endpoint, (struct plenum_event){ PLENUM_REFRESH_WANTED });
	srtp_context_tick(endpoint->srtp);
	endpoint->ticks++;
	if (!rtcp_feedback_is_empty(&feedback) || sink->switched ||
	    (endpoint->reporting && endpoint->ticks == endpoint->next_report_tick))
		endpoint_send_rtcp(endpoint, media_ns, false, &feedback);
	sink->switched = false;
	report_inactivity(endpoint, report);
}

void endpoint_set_lip_sync(struct endpoint *endpoint, const struct endpoint *partner)
{
	struct lip_sync *sync = &endpoint->video->source.sync;

	sync->audio = partner ? &partner->audio.receiver : NULL;
	sync->audio_reports = partner ? &partner->rtcp : NULL;
	if (partner)
		memcpy(endpoint->rtcp.cname, partner->rtcp.cname, sizeof(endpoint->rtcp.cname));
}

static void count_video(const struct video_channel *video, struct plenum_statistics *statistics)
{
	statistics->packets_sent = video->sink.packets;
	statistics->octets_sent = video->sink.octets;
	statistics->packets_received = video->source.packets;
	statistics->octets_received = video->source.octets;
	statistics->packets_discarded += video->source.discarded;
	statistics->jitter_us = (uint32_t)((uint64_t)video->source.rtp.jitter_16ths * TICK_MS *
					   1000 / 16 / VIDEO_TICK);
}

void endpoint_statistics(const struct endpoint *endpoint, struct plenum_statistics *statistics)
{
	const struct receiver *receiver = &endpoint->audio.receiver;
	const struct rtp_source *source = endpoint_rtp_source(endpoint);

	*statistics = (struct plenum_statistics){
		.packets_sent = endpoint->audio.sender.packets,
		.octets_sent = endpoint->audio.sender.octets,
		.packets_received = receiver->packets,
		.octets_received = receiver->octets,
		.packets_lost = source->lost_earlier + rtp_source_lost(source),
		.packets_discarded = receiver->discarded + endpoint->rtcp_discarded +
				     endpoint->unsignalled.discarded,
		.round_trip_us = endpoint->rtcp.round_trip_us,
	};
	if (endpoint->video)
		count_video(endpoint->video, statistics);
	else if (receiver->codec)
		statistics->jitter_us = (uint32_t)((uint64_t)source->jitter_16ths * TICK_MS * 1000 /
						   16 / receiver->codec->tick_duration);
}
