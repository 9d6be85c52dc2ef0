#include "media/endpoint.h"

#include <string.h>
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

	length = protection_seal(endpoint->protection, PROTOCOL_RTP,
				 memcpy(outbox_next(endpoint->outbox), packet, length), length);
	if (length)
		outbox_send(endpoint->outbox, &endpoint->ports.rtp, length);
}

void endpoint_init(struct endpoint *endpoint, const char *name, bool auxiliary)
{
	endpoint->party.auxiliary = auxiliary;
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
	_Alignas(uint32_t) uint8_t packet[RTCP_PACKET_MAX + PROTECTION_ROOM];
	size_t length = rtcp_write(&endpoint->rtcp, &ours, &endpoint->party.receiver.source,
				   wall_ns, leaving, packet);

	length = protection_seal(endpoint->protection, PROTOCOL_RTCP, packet, length);
	if (length)
		channel_send(&endpoint->ports.rtcp, packet, length);
	endpoint->next_report_tick =
		endpoint->ticks + random_between(REPORT_TICKS / 2, REPORT_TICKS * 3 / 2);
}

void endpoint_clear(struct endpoint *endpoint)
{
	if (endpoint->reporting)
		send_report(endpoint, clock_wall_ns(), true);
	receiver_clear(&endpoint->party.receiver);
	protection_free(endpoint->protection);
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
static struct earpiece *earpiece_of(struct party *party, bool needed)
{
	if (!party->earpiece && needed)
		party->earpiece = mem_zalloc(sizeof(*party->earpiece));
	return party->earpiece;
}

static void set_hearing(struct party *party, const struct plenum_command *command,
			const struct unheard *unheard)
{
	struct earpiece *earpiece = earpiece_of(party, command->tone || unheard->count);

	party->deaf = command->audio.deaf;
	if (!earpiece)
		return;
	earpiece->unheard = *unheard;
	earpiece_set_tone(earpiece, command->tone, command->tone_ms);
}

static void set_events(struct endpoint *endpoint, const struct plenum_command *command)
{
	endpoint->wants_keys = command->events.keys;
	endpoint->wants_talk = command->report_talk;
	endpoint->talking &= command->report_talk;
	endpoint->idle_limit = howmany(command->events.inactivity_ms, TICK_MS);
	endpoint->idle_ticks = 0;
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
	receiver_configure(
		&endpoint->party.receiver,
		known ? &stream->local : &(struct plenum_descriptor){ 0 },
		(struct receiver_use){ mode & PLENUM_RECEIVE_ONLY, known && command->events.keys });
	sender_configure(&endpoint->party.sender, mode & PLENUM_SEND_ONLY ? &stream->remote : NULL);
	protection_configure(&endpoint->protection, &command->local_key, &command->remote_key);
	endpoint->party.gain_db = command->gain_db;
	if (mode != PLENUM_INACTIVE && !endpoint->reporting) {
		endpoint->reporting = true;
		endpoint->next_report_tick =
			endpoint->ticks + random_between(REPORT_TICKS / 4, REPORT_TICKS / 2);
	}
	set_hearing(&endpoint->party, command, unheard);
	set_events(endpoint, command);
	return true;
}

struct medium endpoint_signal(struct endpoint *endpoint, const struct plenum_signal *signal,
			      struct medium medium)
{
	struct party *party = &endpoint->party;
	struct earpiece *earpiece = earpiece_of(party, medium.sound);
	struct medium before = { .recorder = party->recorder };

	if (earpiece)
		before.sound = player_start(&earpiece->player, medium.sound, signal);
	party->recorder = medium.recorder;
	endpoint->recording = medium.recorder;
	endpoint->signal_serial = signal->serial;
	return before;
}

static void note_life(struct endpoint *endpoint, struct channel *channel,
		      const struct datagram *datagram)
{
	endpoint->idle_ticks = 0;
	channel_latch(channel, datagram->source);
}

void endpoint_take_rtp(struct endpoint *endpoint, struct datagram *datagram, int64_t wall_ns)
{
	struct channel *channel = &endpoint->ports.rtp;

	if (!channel_admits(channel, datagram))
		return;

	size_t length = protection_open(endpoint->protection, PROTOCOL_RTP, datagram->bytes,
					datagram->length);
	if (receiver_put(&endpoint->party.receiver, datagram->bytes, length, datagram->arrival_ns,
			 wall_ns))
		note_life(endpoint, channel, datagram);
}

void endpoint_read_rtp(struct endpoint *endpoint, struct datagrams *datagrams, int64_t wall_ns)
{
	unsigned count = DATAGRAM_BATCH;

	for (int batch = 0; batch < BATCHES_A_TICK && count == DATAGRAM_BATCH; batch++) {
		count = channel_receive(&endpoint->ports.rtp, datagrams);
		for (unsigned i = 0; i < count; i++)
			endpoint_take_rtp(endpoint, &datagrams->items[i], wall_ns);
	}
}

static void read_rtcp(struct endpoint *endpoint, struct datagrams *datagrams)
{
	unsigned count = channel_receive(&endpoint->ports.rtcp, datagrams);

	for (const struct datagram *in = datagrams->items; in < datagrams->items + count; in++) {
		if (!channel_admits(&endpoint->ports.rtcp, in))
			continue;
		size_t length =
			protection_open(endpoint->protection, PROTOCOL_RTCP, in->bytes, in->length);
		if (rtcp_read(&endpoint->rtcp, endpoint->party.sender.next.ssrc, in->bytes, length,
			      in->arrival_ns))
			note_life(endpoint, &endpoint->ports.rtcp, in);
		else
			endpoint->rtcp_discarded++;
	}
}

static void report_signals(struct endpoint *endpoint, endpoint_event_fn *report)
{
	struct earpiece *earpiece = endpoint->party.earpiece;
	bool failed = endpoint->recording && recorder_has_failed(endpoint->party.recorder);

	if (failed || (earpiece && earpiece->player.ended))
		report(endpoint, (struct plenum_event){ PLENUM_SIGNAL_ENDED,
							.serial = endpoint->signal_serial });
	endpoint->recording &= !failed;
	if (!earpiece)
		return;
	if (earpiece->tone_ended)
		report(endpoint, (struct plenum_event){ PLENUM_TONE_ENDED });
	earpiece->tone_ended = earpiece->player.ended = false;
}

static void report_line(struct endpoint *endpoint, endpoint_event_fn *report)
{
	struct receiver *receiver = &endpoint->party.receiver;
	bool talking = endpoint->wants_talk && receiver->mixed && receiver->voice.talking;

	for (unsigned i = 0; endpoint->wants_keys && i < receiver->keys.count; i++)
		report(endpoint, (struct plenum_event){ PLENUM_KEY_PRESSED,
							.key = receiver->keys.pressed[i] });
	receiver->keys.count = 0;
	if (talking != endpoint->talking)
		report(endpoint, (struct plenum_event){ talking ? PLENUM_TALK_STARTED
								: PLENUM_TALK_STOPPED });
	endpoint->talking = talking;
	if (endpoint->idle_limit && ++endpoint->idle_ticks > endpoint->idle_limit) {
		endpoint->idle_limit = 0;
		report(endpoint, (struct plenum_event){ PLENUM_MEDIA_STOPPED });
	}
}

void endpoint_tick(struct endpoint *endpoint, struct datagrams *datagrams, int64_t wall_ns,
		   endpoint_event_fn *report)
{
	if (++endpoint->ticks % RTCP_POLL_TICKS == 0)
		read_rtcp(endpoint, datagrams);
	if (endpoint->reporting && endpoint->ticks == endpoint->next_report_tick)
		send_report(endpoint, wall_ns, false);
	report_line(endpoint, report);
	report_signals(endpoint, report);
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
