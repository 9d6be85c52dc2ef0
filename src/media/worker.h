/*
 * A media thread. It runs each of its rooms once a tick, and opens its mail between them. The tick
 * is cut into slots, so that the rooms do not all send at the same instant; an empty slot causes
 * no wake-up.
 */
#pragma once

#include "base/thread.h"
#include "media/endpoint.h"

enum {
	WORKER_SLOTS = 4
};

/* The worker's side of a context. */
struct room {
	TAILQ_ENTRY(room) link;
	unsigned slot;
	struct mixer mixer;
};

struct worker {
	pthread_t thread;
	struct mailbox mailbox;
	struct letter stop_letter;

	/* Called on the worker's thread. */
	endpoint_event_fn *report;

	/* The rest is for the worker's thread alone. */
	bool running;
	unsigned room_count;
	TAILQ_HEAD(rooms, room) slots[WORKER_SLOTS];
	unsigned slot_load[WORKER_SLOTS];
	struct datagrams datagrams;
};

/* Starts the thread of a zeroed worker whose callback is set. */
void worker_start(struct worker *worker);

/* Lets the thread finish its mail, and waits for its end. Rooms are left as they are. */
void worker_stop(struct worker *worker);

/* On the worker's thread: put an endpoint into a room, and take it out. */
void worker_attach(struct worker *worker, struct room *room, struct endpoint *endpoint);
void worker_detach(struct worker *worker, struct room *room, struct endpoint *endpoint);
