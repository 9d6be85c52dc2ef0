/* A UDP socket that talks to one peer. The kernel turns away what anyone else sends to it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/socket.h>
#include <time.h>

#include "media/rtp.h"
#include "plenum/address.h"

enum {
	DATAGRAM_BATCH = 8
};

struct channel {
	int socket;
	bool learning;		   /* open to anyone, until channel_latch() */
	union plenum_address peer; /* as signalled; not set: nothing is sent or read */
};

struct datagram {
	size_t length;	    /* 0 if it was too long */
	int64_t arrival_ns; /* on the wall clock, as the kernel saw it */
	union plenum_address source;
	uint8_t bytes[RTP_PACKET_MAX];
};

/* Room to read into, which one thread uses for all its channels. */
struct datagrams {
	struct mmsghdr headers[DATAGRAM_BATCH];
	struct iovec vectors[DATAGRAM_BATCH];
	_Alignas(struct cmsghdr) char stamps[DATAGRAM_BATCH][CMSG_SPACE(sizeof(struct timespec))];
	struct datagram items[DATAGRAM_BATCH];
};

/* Binds a socket whose packets are marked with `dscp`. Returns 0 or an errno value. */
int channel_open(struct channel *channel, const union plenum_address *local, unsigned dscp);
void channel_close(struct channel *channel);

/*
 * Sets the peer, which may be unset. With `learn`, packets are taken from anywhere until
 * channel_latch(). Fails, changing nothing, if the peer cannot be reached from this socket.
 */
bool channel_aim(struct channel *channel, const union plenum_address *peer, bool learn);

/* From now on, talks to `source` alone. Does nothing unless the channel is learning. */
void channel_latch(struct channel *channel, const union plenum_address *source);

/* Sends without waiting. What cannot be sent is lost, as it might be further on. */
void channel_send(const struct channel *channel, const uint8_t *bytes, size_t length);

/* Prepares the room for channel_receive(). */
void datagrams_init(struct datagrams *datagrams);

/* Reads what waits, up to a batch, into `datagrams->items`, and returns how many. */
unsigned channel_receive(const struct channel *channel, struct datagrams *datagrams);
