/* An endpoint's RTCP: when it reports, and what it reads. */
#include <sys/param.h>

#include "base/util/random.h"
#include "media/endpoint_private.h"

enum {
	REPORT_TICKS = 5 * TICKS_A_SECOND, /* RFC 3550 6.2: the least, before randomisation */
	REPORT_SIZE = 84,		   /* a sender report with one block, and our CNAME */
	SRTCP_TRAILER_MAX = 20,
	CREDIT_SECONDS = 5, /* of bandwidth that feedback may save up */
	PATIENCE_TICKS_MAX = 300 * TICKS_A_SECOND,
};

static struct rtcp_budget budget_for(const struct plenum_command *command, enum plenum_mode mode)
{
	struct rtcp_budget budget = {
		.limited = command->rtcp_bandwidth.stated,
		.bits_a_second = rtcp_share(&command->rtcp_bandwidth, mode),
		.overhead = command->audio.remote.rtp.any.sa_family == AF_INET6 ? 48 : 28,
		.interval_ticks = REPORT_TICKS,
	};
	unsigned size =
		REPORT_SIZE + budget.overhead + (command->local_key.suite ? SRTCP_TRAILER_MAX : 0);

	if (budget.limited && budget.bits_a_second)
		budget.interval_ticks =
			MAX(REPORT_TICKS, 8 * size * TICKS_A_SECOND / budget.bits_a_second);
	budget.credit = (int64_t)budget.bits_a_second * CREDIT_SECONDS;
	return budget;
}

void endpoint_configure_rtcp(struct endpoint *endpoint, const struct plenum_command *command,
			     enum plenum_mode mode)
{
	const struct rtcp_budget budget = budget_for(command, mode),
				 *before = &endpoint->rtcp_budget;
	unsigned interval = budget.interval_ticks;
	bool starts = !endpoint->reporting && mode != PLENUM_INACTIVE;
	bool changes = interval != before->interval_ticks;

	if (changes || budget.limited != before->limited ||
	    budget.bits_a_second != before->bits_a_second)
		endpoint->rtcp_budget = budget;
	endpoint->reporting |= starts;
	if (starts || changes)
		endpoint->next_report_tick =
			endpoint->ticks + random_between(interval / 4, interval / 2);
}

/* Two of the longest intervals, so that one report may be lost. */
unsigned endpoint_rtcp_patience(const struct endpoint *endpoint)
{
	unsigned interval = endpoint->rtcp_budget.interval_ticks;

	return interval > REPORT_TICKS ? MIN(3 * interval, PATIENCE_TICKS_MAX) : 0;
}

/* RFC 4585 3.5: feedback between the reports must keep within the bandwidth too. */
bool endpoint_may_send_rtcp(struct endpoint *endpoint, bool due)
{
	struct rtcp_budget *budget = &endpoint->rtcp_budget;
	int64_t rate = budget->bits_a_second;
	unsigned elapsed = MIN(endpoint->ticks - budget->credit_tick, INT32_MAX);

	if (!budget->limited)
		return true;
	budget->credit =
		MIN(budget->credit + rate * elapsed / TICKS_A_SECOND, rate * CREDIT_SECONDS);
	budget->credit_tick = endpoint->ticks;
	return rate && (due || budget->credit > 0);
}

const struct rtp_source *endpoint_rtp_source(const struct endpoint *endpoint)
{
	return endpoint->video ? &endpoint->video->source.rtp : &endpoint->audio.receiver.source;
}

static struct rtcp_sender sender_info_of(const struct endpoint *endpoint, int64_t media_ns)
{
	const struct sender *sender = &endpoint->audio.sender;

	if (!endpoint->video)
		return (struct rtcp_sender){ sender->next.ssrc, sender->now,
					     (uint32_t)sender->packets, (uint32_t)sender->octets };

	const struct video_sink *sink = &endpoint->video->sink;
	struct rtcp_sender ours = { sink->ssrc, 0, (uint32_t)sink->packets,
				    (uint32_t)sink->octets };

	ours.untimed = !video_channel_report_timestamp(endpoint->video, media_ns, &ours.timestamp);
	return ours;
}

static void send_compound(struct endpoint *endpoint, int64_t media_ns, bool leaving,
			  const struct rtcp_feedback *feedback)
{
	const struct rtcp_sender ours = sender_info_of(endpoint, media_ns);
	const struct rtp_source *source = endpoint_rtp_source(endpoint);
	_Alignas(uint32_t)
		uint8_t packet[RTCP_PACKET_MAX + RTCP_FEEDBACK_SIZE_MAX + SRTP_TRAILER_ROOM];
	size_t length = rtcp_write(&endpoint->rtcp, &ours, source, media_ns, leaving, packet);

	if (feedback)
		length += rtcp_feedback_write(feedback, ours.ssrc, source->ssrc, packet + length);
	length = srtp_context_protect(endpoint->srtp, PROTOCOL_RTCP, packet, length);
	if (length)
		rtp_socket_send(&endpoint->ports.rtcp, packet, length);
	endpoint->rtcp_budget.credit -= 8 * (int64_t)(length + endpoint->rtcp_budget.overhead);
}

static void adapt_to_loss(struct endpoint *endpoint)
{
	sender_note_loss(&endpoint->audio.sender, rtcp_is_lossy(&endpoint->rtcp));
}

void endpoint_send_rtcp(struct endpoint *endpoint, int64_t media_ns, bool leaving,
			const struct rtcp_feedback *feedback)
{
	unsigned interval = endpoint->rtcp_budget.interval_ticks;
	bool due = leaving || endpoint->ticks == endpoint->next_report_tick;

	if (due) {
		rtcp_estimate_loss(&endpoint->rtcp, endpoint_rtp_source(endpoint));
		adapt_to_loss(endpoint);
	}
	if (endpoint_may_send_rtcp(endpoint, due))
		send_compound(endpoint, media_ns, leaving, feedback);
	else if (!due)
		return;
	endpoint->next_report_tick =
		endpoint->ticks + random_between(interval / 2, interval * 3 / 2);
}

static bool receive_rtcp(struct endpoint *endpoint, const struct datagram *in, size_t length)
{
	struct video_channel *video = endpoint->video;
	uint32_t ssrc = video ? video->sink.ssrc : endpoint->audio.sender.next.ssrc;
	struct rtcp_feedback feedback;

	if ((video && !rtcp_feedback_read(&feedback, ssrc, in->bytes, length)) ||
	    !rtcp_read(&endpoint->rtcp, ssrc, in->bytes, length, in->arrival_ns))
		return false;
	if (video)
		video_channel_receive_feedback(video, &feedback);
	adapt_to_loss(endpoint);
	return true;
}

void endpoint_read_rtcp(struct endpoint *endpoint, struct datagrams *datagrams)
{
	unsigned count = rtp_socket_receive(&endpoint->ports.rtcp, datagrams);

	for (const struct datagram *in = datagrams->items; in < datagrams->items + count; in++) {
		if (!rtp_socket_admits(&endpoint->ports.rtcp, in))
			continue;
		size_t length = srtp_context_unprotect(endpoint->srtp, PROTOCOL_RTCP, in->bytes,
						       in->length);
		if (receive_rtcp(endpoint, in, length)) {
			endpoint_note_activity(endpoint, &endpoint->ports.rtcp, in);
			continue;
		}
		endpoint->rtcp_discarded++;
		if (!rtp_header_size(in->bytes, in->length))
			endpoint_note_keep_alive(endpoint, &endpoint->ports.rtcp, in);
	}
}
