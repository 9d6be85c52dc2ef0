/* What the files of an endpoint share. */
#pragma once

#include "media/endpoint.h"

/* endpoint_rtp.c */

/* Points both sockets at the peer. Fails, changing nothing, if its RTP cannot be reached. */
bool endpoint_set_peers(struct port_pair *ports, const struct plenum_descriptor *remote,
			enum plenum_latch latch);

/* Tells the audio receiver which formats to expect, and whether it is heard. */
void endpoint_configure_receiver(struct endpoint *endpoint, const struct plenum_command *command,
				 enum plenum_mode mode);

/* A valid packet has come on this socket: the peer is alive, and may be latched on to. */
void endpoint_note_activity(struct endpoint *endpoint, struct rtp_socket *sock,
			    const struct datagram *datagram);

/* An admitted datagram was of no use. If it is the peer's keep-alive, the peer is alive. */
void endpoint_note_keep_alive(struct endpoint *endpoint, struct rtp_socket *sock,
			      const struct datagram *datagram);

/* Reports RTP from an address that was not signalled, when that starts or ends. Once a tick. */
void endpoint_report_unsignalled(struct endpoint *endpoint, endpoint_event_fn *report);

/* endpoint_rtcp.c */

/* What is known of the peer's RTP, audio or video. */
const struct rtp_source *endpoint_rtp_source(const struct endpoint *endpoint);

/* Sets how often it reports, and starts to when the mode first leaves PLENUM_INACTIVE. */
void endpoint_configure_rtcp(struct endpoint *endpoint, const struct plenum_command *command,
			     enum plenum_mode mode);

/* The ticks that the peer may let pass between reports because of b=RS and b=RR, or 0. */
unsigned endpoint_rtcp_patience(const struct endpoint *endpoint);

/* Tells whether b=RS and b=RR leave room for a report that is `due`, or else for feedback. */
bool endpoint_may_send_rtcp(struct endpoint *endpoint, bool due);

/*
 * Sends a report now if the bandwidth allows, with a BYE if `leaving`, and schedules the next.
 * `feedback` may be NULL.
 */
void endpoint_send_rtcp(struct endpoint *endpoint, int64_t media_ns, bool leaving,
			const struct rtcp_feedback *feedback);

/* Reads what waits at the RTCP socket. */
void endpoint_read_rtcp(struct endpoint *endpoint, struct datagrams *datagrams);
