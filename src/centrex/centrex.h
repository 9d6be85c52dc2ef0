/* IP Centrex (ITU-T Q.3612): the way into the calls of business groups, on the ISC interface. */
#pragma once

#include "centrex/groups.h"
#include "cluster/cluster.h"
#include "conference/directory.h"
#include "conference/ledger.h"
#include "mrfp/client.h"
#include "sdp/negotiation.h"
#include "sip/agent.h"

enum diversion_header {
	DIVERSION_BY_HISTORY_INFO,
	DIVERSION_BY_DIVERSION
};

struct centrex_options {
	bool enabled;
	unsigned no_reply_ms; /* for a member that has no time of its own */
	unsigned max_diversions;
	unsigned diversion_header;
	char emergency[SIP_TEXT_SIZE]; /* comma-separated numbers, which no service touches */
};

struct centrex {
	const struct centrex_options *options;
	struct agent *agent;
	struct groups *groups;
	const struct directory *directory; /* for its numbering plan and its trace */
	struct ledger *ledger;
	struct mrfp *mrfp;
	struct cluster *cluster;
	struct terms terms; /* of music and announcements */
	bool draining;	    /* new calls are refused */

	const struct service *next;

	TAILQ_HEAD(, circuit) circuits;
	TAILQ_HEAD(, confirmation) confirmations;
	unsigned calls;	    /* in those two */
	struct map ringing; /* the calls that could be picked up: by group, and then by age */
};

/*
 * Starts serving the agent's requests, ahead of the service that it has. The first eight fields are
 * set, and the rest zeroed.
 */
void centrex_start(struct centrex *centrex);

/* Hangs up every call. It takes one that was never started. */
void centrex_hang_up(struct centrex *centrex, const char *reason);
