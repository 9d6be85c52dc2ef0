/*
 * RTCP for a stream between two parties (RFC 3550 6): sender and receiver reports (SR, RR), SDES
 * CNAME, BYE, the round-trip time, and whether the path to the peer loses packets. No I/O.
 */
#pragma once

#include "media/rtp/rtp.h"
#include "plenum/mrfp.h"

enum {
	RTCP_CNAME_SIZE = 21,
	RTCP_PACKET_MAX = 128
};

/* A source's packets at the start of an interval. */
struct rtcp_counts {
	uint32_t expected, lost;
};

struct rtcp {
	char cname[RTCP_CNAME_SIZE];  /* random, so that it gives no address away (RFC 7022) */
	uint32_t packets_reported[2]; /* our counts at the last report, and at the one before */
	uint32_t packets_before, octets_before; /* our counts when our SSRC last changed */
	struct rtcp_counts reported, estimated; /* at our last report, and rtcp_estimate_loss() */
	uint32_t peer_report_ntp; /* the middle bits, from the peer's last sender report */
	int64_t peer_report_ns;	  /* when that came */
	uint32_t peer_report_timestamp;
	uint32_t round_trip_us;
	unsigned lossy_reports;	    /* for so many more, the path to the peer counts as lossy */
	unsigned trusted_intervals; /* for so many more of ours, the peer counts as reporting */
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

/*
 * To be called once in each of our report intervals. For a peer that does not report on our
 * packets, the loss of its own stands in for a report.
 */
void rtcp_estimate_loss(struct rtcp *rtcp, const struct rtp_source *source);

/* Tells whether one of the last three reports had about 1% of our packets lost, or more. */
static inline bool rtcp_is_lossy(const struct rtcp *rtcp)
{
	return rtcp->lossy_reports;
}
