#include "media/rtp/rtcp.h"

#include <string.h>
#include <sys/param.h>

#include "base/util/bytes.h"
#include "base/util/random.h"

enum {
	TYPE_LEAST = 192,
	TYPE_SR = 200,
	TYPE_RR,
	TYPE_SDES,
	TYPE_BYE,
	TYPE_MOST = 223
};
enum {
	HEADER_SIZE = 8,
	SENDER_INFO_SIZE = 20,
	BLOCK_SIZE = 24,
	SDES_CNAME = 1
};

enum {
	LOSSY_FRACTION = 2, /* in 256ths: one packet lost in an interval is not worth any FEC */
	LOSSY_REPORTS = 3,
	TRUSTED_INTERVALS = 4, /* the peer's may be three times as long as ours */
};

#define NS_A_SECOND INT64_C(1000000000)

static uint64_t ntp_time(int64_t media_ns)
{
	const uint64_t seconds_1900_to_1970 = 2208988800U;
	uint64_t seconds = (uint64_t)(media_ns / NS_A_SECOND) + seconds_1900_to_1970;

	return seconds << 32 | ((uint64_t)(media_ns % NS_A_SECOND) << 32) / NS_A_SECOND;
}

/* In 1/65536 s, the unit of LSR and DLSR. */
static uint32_t ntp_middle(int64_t media_ns)
{
	return (uint32_t)(ntp_time(media_ns) >> 16);
}

void rtcp_init(struct rtcp *rtcp)
{
	*rtcp = (struct rtcp){ 0 };
	random_token(rtcp->cname, sizeof(rtcp->cname));
}

void rtcp_renew_source(struct rtcp *rtcp, uint32_t packets, uint32_t octets)
{
	rtcp->packets_reported[0] = rtcp->packets_reported[1] = rtcp->packets_before = packets;
	rtcp->octets_before = octets;
}

/* RFC 3550 6.3.1 for two members: senders have a part to themselves, unless that would be less. */
uint32_t rtcp_share(const struct plenum_rtcp_bandwidth *bandwidth, enum plenum_mode mode)
{
	uint64_t total = (uint64_t)bandwidth->senders + bandwidth->receivers;
	bool sending = mode & PLENUM_SEND_ONLY;
	unsigned senders = sending + !!(mode & PLENUM_RECEIVE_ONLY);

	if (senders * total > 2 * (uint64_t)bandwidth->senders)
		return (uint32_t)howmany(total, 2);
	if (sending)
		return (uint32_t)howmany((uint64_t)bandwidth->senders, senders);
	return (uint32_t)howmany((uint64_t)bandwidth->receivers, senders ? 1 : 2);
}

/* Fills in the header of the packet from `start` to `end`, and returns `end`. */
static uint8_t *close_packet(uint8_t *start, uint8_t *end, uint8_t type, unsigned count,
			     uint32_t ssrc)
{
	start[0] = (uint8_t)(RTP_VERSION << 6 | count);
	start[1] = type;
	write_be32(write_be16(start + 2, (uint16_t)((end - start) / 4 - 1)), ssrc);
	return end;
}

/* RFC 3550 A.3, in 256ths. Starts the next interval. */
static uint32_t fraction_lost(struct rtcp_counts *since, const struct rtp_source *source)
{
	struct rtcp_counts now = { rtp_source_expected(source), rtp_source_lost(source) };
	int64_t expected = (int64_t)now.expected - since->expected;
	int64_t lost = (int64_t)now.lost - since->lost;

	*since = now;
	return expected > 0 && lost > 0 ? (uint32_t)MIN(255, 256 * lost / expected) : 0;
}

static void note_loss(struct rtcp *rtcp, uint32_t fraction)
{
	if (fraction >= LOSSY_FRACTION)
		rtcp->lossy_reports = LOSSY_REPORTS;
	else if (rtcp->lossy_reports)
		rtcp->lossy_reports--;
}

void rtcp_estimate_loss(struct rtcp *rtcp, const struct rtp_source *source)
{
	uint32_t fraction = fraction_lost(&rtcp->estimated, source);

	if (rtcp->trusted_intervals)
		rtcp->trusted_intervals--;
	else
		note_loss(rtcp, fraction);
}

static uint8_t *write_block(struct rtcp *rtcp, const struct rtp_source *source, int64_t media_ns,
			    uint8_t *at)
{
	uint32_t fraction = fraction_lost(&rtcp->reported, source);

	at = write_be32(at, source->ssrc);
	at = write_be32(at, fraction << 24 | MIN(rtp_source_lost(source), 0x7fffffU));
	at = write_be32(at, source->highest);
	at = write_be32(at, source->jitter_16ths >> 4);
	at = write_be32(at, rtcp->peer_report_ntp);
	return write_be32(at, rtcp->peer_report_ntp
				      ? ntp_middle(media_ns) - ntp_middle(rtcp->peer_report_ns)
				      : 0);
}

static uint8_t *write_report(struct rtcp *rtcp, const struct rtcp_sender *sender,
			     const struct rtp_source *source, int64_t media_ns, uint8_t *start)
{
	/* RFC 3550 6.4 and IR.92 3.2.4: a sender stays one until two intervals have been silent. */
	bool sending = !sender->untimed && sender->packets != rtcp->packets_reported[1];
	bool hearing = source->known && rtp_source_expected(source) != rtcp->reported.expected;
	uint8_t *at = start + HEADER_SIZE;

	rtcp->packets_reported[1] = rtcp->packets_reported[0];
	rtcp->packets_reported[0] = sender->packets;
	if (sending) {
		uint64_t ntp = ntp_time(media_ns);
		at = write_be32(write_be32(at, (uint32_t)(ntp >> 32)), (uint32_t)ntp);
		at = write_be32(at, sender->timestamp);
		at = write_be32(at, sender->packets - rtcp->packets_before);
		at = write_be32(at, sender->octets - rtcp->octets_before);
	}
	if (hearing)
		at = write_block(rtcp, source, media_ns, at);
	return close_packet(start, at, sending ? TYPE_SR : TYPE_RR, hearing, sender->ssrc);
}

static uint8_t *write_cname(const struct rtcp *rtcp, uint32_t ssrc, uint8_t *start)
{
	size_t length = strlen(rtcp->cname), items = roundup(2 + length + 1, 4);
	uint8_t *item = memset(start + HEADER_SIZE, 0, items);

	item[0] = SDES_CNAME;
	item[1] = (uint8_t)length;
	memcpy(item + 2, rtcp->cname, length + 1);
	return close_packet(start, item + items, TYPE_SDES, 1, ssrc);
}

size_t rtcp_write(struct rtcp *rtcp, const struct rtcp_sender *sender,
		  const struct rtp_source *source, int64_t media_ns, bool leaving,
		  uint8_t packet[RTCP_PACKET_MAX])
{
	uint8_t *at = write_report(rtcp, sender, source, media_ns, packet);

	at = write_cname(rtcp, sender->ssrc, at);
	if (leaving)
		at = close_packet(at, at + HEADER_SIZE, TYPE_BYE, 1, sender->ssrc);
	return (size_t)(at - packet);
}

static void read_block(struct rtcp *rtcp, const uint8_t *block, int64_t media_ns)
{
	uint32_t sent = read_be32(block + 16), held = read_be32(block + 20);
	int32_t round_trip = (int32_t)(ntp_middle(media_ns) - sent - held);

	note_loss(rtcp, block[4]);
	rtcp->trusted_intervals = TRUSTED_INTERVALS;
	/* Rounding may make a very short trip negative. More than a minute is nonsense. */
	if (sent && round_trip > -64 && round_trip < 60 << 16)
		rtcp->round_trip_us = (uint32_t)MAX(1, (int64_t)round_trip * 1000000 / 65536);
}

static bool read_report(struct rtcp *rtcp, uint32_t our_ssrc, const uint8_t *report, size_t length,
			int64_t media_ns)
{
	size_t at = HEADER_SIZE + (report[1] == TYPE_SR ? SENDER_INFO_SIZE : 0);
	size_t end = at + BLOCK_SIZE * (size_t)(report[0] & 31);

	if (end > length)
		return false;
	if (report[1] == TYPE_SR) {
		rtcp->peer_report_ntp = read_be32(report + HEADER_SIZE + 2);
		rtcp->peer_report_timestamp = read_be32(report + HEADER_SIZE + 8);
		rtcp->peer_report_ns = media_ns;
	}
	for (; at < end; at += BLOCK_SIZE)
		if (read_be32(report + at) == our_ssrc)
			read_block(rtcp, report + at, media_ns);
	return true;
}

bool rtcp_read(struct rtcp *rtcp, uint32_t our_ssrc, const uint8_t *packet, size_t length,
	       int64_t media_ns)
{
	struct rtcp updated = *rtcp;

	do {
		if (length < 4 || packet[0] >> 6 != RTP_VERSION || packet[1] < TYPE_LEAST ||
		    packet[1] > TYPE_MOST)
			return false;

		size_t size = 4 + 4 * (size_t)read_be16(packet + 2);
		bool is_report = packet[1] == TYPE_SR || packet[1] == TYPE_RR;
		if (size > length ||
		    (is_report && !read_report(&updated, our_ssrc, packet, size, media_ns)))
			return false;
		packet += size;
		length -= size;
	} while (length);
	*rtcp = updated;
	return true;
}
