#include "media/endpoint.h"

#include <sys/param.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/random.h"

enum {
	REPORT_TICKS = 5 * TICKS_A_SECOND, /* RFC 3550 6.2, before randomisation */
	RTCP_POLL_TICKS = 25, /* the kernel's arrival times keep the round trip exact */
	BATCHES_A_TICK = 4,   /* beyond that a flood is left for the kernel to drop */
};

static void send_rtp(void *arg, const uint8_t *packet, size_t length)
{
	const struct endpoint *endpoint = arg;

	channel_send(&endpoint->ports.rtp, packet, length);
}

void endpoint_init(struct endpoint *endpoint, const char *name)
{
	endpoint->party.name = name;
	sender_init(&endpoint->party.sender, send_rtp, endpoint);
	rtcp_init(&endpoint->rtcp);
	/* Spreads the polling of RTCP over the ticks. */
	endpoint->ticks = random_between(0, RTCP_POLL_TICKS);
}

static void send_report(struct endpoint *endpoint, int64_t wall_ns, bool leaving)
{
	const struct sender *sender = &endpoint->party.sender;
	const struct rtcp_sender ours = { sender->next.ssrc, sender->now, (uint32_t)sender->packets,
					  (uint32_t)sender->octets };
	uint8_t packet[RTCP_PACKET_MAX];
	size_t length = rtcp_write(&endpoint->rtcp, &ours, &endpoint->party.receiver.source,
				   wall_ns, leaving, packet);

	channel_send(&endpoint->ports.rtcp, packet, length);
	endpoint->next_report_tick =
		endpoint->ticks + random_between(REPORT_TICKS / 2, REPORT_TICKS * 3 / 2);
}

void endpoint_clear(struct endpoint *endpoint)
{
	if (endpoint->reporting)
		send_report(endpoint, clock_wall_ns(), true);
	receiver_clear(&endpoint->party.receiver);
	free(endpoint->party.earpiece);
}

static bool aim(struct port_pair *ports, const struct plenum_descriptor *remote, bool latch)
{
	static const union plenum_address nowhere;
	bool known = remote->rtp.any.sa_family;

	if (!channel_aim(&ports->rtp, &remote->rtp, latch && known))
		return false;
	/* A call can do without RTCP. */
	if (!known ||
	    !channel_aim(&ports->rtcp, &remote->rtcp, latch && remote->rtcp.any.sa_family))
		channel_aim(&ports->rtcp, &nowhere, false);
	return true;
}

/* Once made, an earpiece stays: a feed may be coding its signal. */
static void fit_earpiece(struct party *party, const struct plenum_command *command,
			 const struct unheard *unheard)
{
	if (!party->earpiece && (command->tone || unheard->count))
		party->earpiece = mem_zalloc(sizeof(*party->earpiece));
	if (!party->earpiece)
		return;
	party->earpiece->unheard = *unheard;
	party->earpiece->tone = command->tone;
	party->earpiece->tick = 0;
	party->earpiece->ticks = howmany(command->tone_ms, TICK_MS);
}

bool endpoint_configure(struct endpoint *endpoint, struct port_pair *ports,
			const struct plenum_command *command, const struct unheard *unheard,
			bool latch)
{
	const struct plenum_stream *stream = &command->audio;
	bool moving = ports->advertised.any.sa_family, known = stream->remote.rtp.any.sa_family;
	enum plenum_mode mode = known ? stream->mode : PLENUM_INACTIVE;

	if (!aim(moving ? ports : &endpoint->ports, &stream->remote, latch))
		return false;
	if (moving) {
		struct port_pair old = endpoint->ports;
		endpoint->ports = *ports;
		*ports = old;
	}
	/* An offer of everything needs no decoders until the answer has narrowed it down. */
	receiver_configure(&endpoint->party.receiver,
			   known ? &stream->local : &(struct plenum_descriptor){ 0 },
			   mode & PLENUM_RECEIVE_ONLY);
	sender_configure(&endpoint->party.sender, mode & PLENUM_SEND_ONLY ? &stream->remote : NULL);
	endpoint->party.deaf = stream->deaf;
	if (mode != PLENUM_INACTIVE && !endpoint->reporting) {
		endpoint->reporting = true;
		endpoint->next_report_tick =
			endpoint->ticks + random_between(REPORT_TICKS / 4, REPORT_TICKS / 2);
	}
	fit_earpiece(&endpoint->party, command, unheard);
	endpoint->wants_keys = command->events.keys;
	endpoint->idle_limit = howmany(command->events.inactivity_ms, TICK_MS);
	endpoint->idle_ticks = 0;
	return true;
}

static void note_life(struct endpoint *endpoint, struct channel *channel,
		      const struct datagram *datagram)
{
	endpoint->idle_ticks = 0;
	channel_latch(channel, &datagram->source);
}

static void read_rtp(struct endpoint *endpoint, struct datagrams *datagrams, int64_t wall_ns)
{
	unsigned count = DATAGRAM_BATCH;

	for (int batch = 0; batch < BATCHES_A_TICK && count == DATAGRAM_BATCH; batch++) {
		count = channel_receive(&endpoint->ports.rtp, datagrams);
		for (const struct datagram *in = datagrams->items; in < datagrams->items + count;
		     in++)
			if (receiver_put(&endpoint->party.receiver, in->bytes, in->length,
					 in->arrival_ns, wall_ns))
				note_life(endpoint, &endpoint->ports.rtp, in);
	}
}

static void read_rtcp(struct endpoint *endpoint, struct datagrams *datagrams)
{
	unsigned count = channel_receive(&endpoint->ports.rtcp, datagrams);

	for (const struct datagram *in = datagrams->items; in < datagrams->items + count; in++) {
		if (rtcp_read(&endpoint->rtcp, endpoint->party.sender.next.ssrc, in->bytes,
			      in->length, in->arrival_ns))
			note_life(endpoint, &endpoint->ports.rtcp, in);
		else
			endpoint->rtcp_discarded++;
	}
}

static void report_events(struct endpoint *endpoint, endpoint_event_fn *report)
{
	struct party *party = &endpoint->party;

	for (unsigned i = 0; endpoint->wants_keys && i < party->receiver.key_count; i++)
		report(endpoint, PLENUM_KEY_PRESSED, party->receiver.keys[i]);
	party->receiver.key_count = 0;
	if (party->earpiece && earpiece_advance(party->earpiece))
		report(endpoint, PLENUM_TONE_ENDED, '\0');
	if (endpoint->idle_limit && ++endpoint->idle_ticks > endpoint->idle_limit) {
		endpoint->idle_limit = 0;
		report(endpoint, PLENUM_MEDIA_STOPPED, '\0');
	}
}

void endpoint_poll(struct endpoint *endpoint, struct datagrams *datagrams, int64_t wall_ns,
		   endpoint_event_fn *report)
{
	read_rtp(endpoint, datagrams, wall_ns);
	if (++endpoint->ticks % RTCP_POLL_TICKS == 0)
		read_rtcp(endpoint, datagrams);
	if (endpoint->reporting && endpoint->ticks == endpoint->next_report_tick)
		send_report(endpoint, wall_ns, false);
	report_events(endpoint, report);
}

void endpoint_statistics(const struct endpoint *endpoint, struct plenum_statistics *statistics)
{
	const struct receiver *receiver = &endpoint->party.receiver;
	const struct rtp_source *source = &receiver->source;

	*statistics = (struct plenum_statistics){
		.packets_sent = endpoint->party.sender.packets,
		.octets_sent = endpoint->party.sender.octets,
		.packets_received = receiver->packets,
		.octets_received = receiver->octets,
		.packets_lost = source->lost_earlier + rtp_source_lost(source),
		.packets_discarded = receiver->discarded + endpoint->rtcp_discarded,
		.round_trip_us = endpoint->rtcp.round_trip_us,
	};
	if (receiver->codec)
		statistics->jitter_us = (uint32_t)((uint64_t)source->jitter_16ths * TICK_MS * 1000 /
						   16 / receiver->codec->tick_duration);
}
