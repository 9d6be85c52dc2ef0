/* A party's end of an RTP session: its sockets, its RTCP, and the watch for a dead line. */
#pragma once

#include "media/mixer.h"
#include "media/ports.h"
#include "media/rtcp.h"

struct endpoint {
	struct port_pair ports;
	bool reporting; /* RTCP has started */
	unsigned ticks, next_report_tick;
	unsigned idle_ticks, idle_limit; /* 0: not watched */
	uint64_t rtcp_discarded;
	struct rtcp rtcp;
	struct party party;
};

/* Prepares a zeroed endpoint, whose ports are opened by the caller. */
void endpoint_init(struct endpoint *endpoint);

/* Says goodbye by RTCP and frees the codecs. The ports are closed by the caller. */
void endpoint_clear(struct endpoint *endpoint);

/*
 * Applies a stream. If `ports` is open it takes the place of the endpoint's pair, and gets the
 * old one. Fails, changing nothing, if the remote address cannot be reached.
 */
bool endpoint_configure(struct endpoint *endpoint, struct port_pair *ports,
			const struct plenum_stream *stream, const struct plenum_events *events,
			bool latch);

/*
 * Reads what has come before the tick at `wall_ns`, and sends RTCP when that is due. Returns
 * true, once, when nothing has come for the time that the events name.
 */
bool endpoint_poll(struct endpoint *endpoint, struct datagrams *datagrams, int64_t wall_ns);

/* Reads the counters. */
void endpoint_statistics(const struct endpoint *endpoint, struct plenum_statistics *statistics);
