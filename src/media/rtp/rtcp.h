/*
 * RTCP for a stream between two parties (RFC 3550 6): sender and receiver reports (SR, RR), SDES
 * CNAME, BYE, and the round-trip time. No I/O.
 */
#pragma once

#include "media/rtp/rtp.h"
#include "plenum/mrfp.h"

enum {
	RTCP_CNAME_SIZE = 21,
	RTCP_PACKET_MAX = 128
};

struct rtcp {
	char cname[RTCP_CNAME_SIZE];  /* random, so that it gives no address away (RFC 7022) */
	uint32_t packets_reported[2]; /* our counts at the last report, and at the one before */
	uint32_t packets_before, octets_before; /* our counts when our SSRC last changed */
	uint32_t expected_reported, lost_reported;
	uint32_t peer_report_ntp; /* the middle bits, from the peer's last sender report */
	int64_t peer_report_ns;	  /* when that came */
	uint32_t peer_report_timestamp;
	uint32_t round_trip_us;
};

/* Our side of the stream at the time of a report. */
struct rtcp_sender {
	uint32_t ssrc, timestamp, packets, octets;
	bool untimed; /* it has no timestamp to give, and so no SR */
};

/* Starts the state of one stream. */
void rtcp_init(struct rtcp *rtcp);

/* Our SSRC has changed, so our reports count from here (RFC 3550 6.4.1). */
void rtcp_renew_source(struct rtcp *rtcp, uint32_t packets, uint32_t octets);

/* The bit/s of a stated bandwidth that are ours, when RTP flows as `mode` says. 0: none. */
uint32_t rtcp_share(const struct plenum_rtcp_bandwidth *bandwidth, enum plenum_mode mode);

/* Writes a report, our CNAME and, if `leaving`, a BYE. Returns the length. */
size_t rtcp_write(struct rtcp *rtcp, const struct rtcp_sender *sender,
		  const struct rtp_source *source, int64_t media_ns, bool leaving,
		  uint8_t packet[RTCP_PACKET_MAX]);

/* Reads a compound packet that came at `media_ns`. Fails, changing nothing, if it is malformed. */
bool rtcp_read(struct rtcp *rtcp, uint32_t our_ssrc, const uint8_t *packet, size_t length,
	       int64_t media_ns);
