/* A party's end of an RTP session: its sockets, its RTCP, and the watch for a dead line. */
#pragma once

#include "media/mixer.h"
#include "media/ports.h"
#include "media/rtcp.h"

struct endpoint {
	struct port_pair ports;
	bool wants_keys;
	bool reporting; /* RTCP has started */
	unsigned ticks, next_report_tick;
	unsigned idle_ticks, idle_limit; /* 0: not watched */
	uint64_t rtcp_discarded;
	struct rtcp rtcp;
	struct party party;
};

typedef void endpoint_event_fn(struct endpoint *endpoint, enum plenum_event_type type, char key);

/* Prepares a zeroed endpoint, whose ports are opened by the caller. `name` outlives it. */
void endpoint_init(struct endpoint *endpoint, const char *name);

/* Says goodbye by RTCP and frees the codecs. The ports are closed by the caller. */
void endpoint_clear(struct endpoint *endpoint);

/*
 * Applies a stream. If `ports` is open it takes the place of the endpoint's pair, and gets the
 * old one. Fails, changing nothing, if the remote address cannot be reached.
 */
bool endpoint_configure(struct endpoint *endpoint, struct port_pair *ports,
			const struct plenum_command *command, const struct unheard *unheard,
			bool latch);

/* Reads what has come before the tick at `wall_ns`, sends RTCP when that is due, and reports
 * events. */
void endpoint_poll(struct endpoint *endpoint, struct datagrams *datagrams, int64_t wall_ns,
		   endpoint_event_fn *report);

/* Reads the counters. */
void endpoint_statistics(const struct endpoint *endpoint, struct plenum_statistics *statistics);
