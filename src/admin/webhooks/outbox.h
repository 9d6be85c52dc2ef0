/*
 * The events that are yet to reach one webhook. Each conference has a lane, of which only the first
 * event is posted, until it is accepted or given up. Lanes take turns, and so do not hold one
 * another up.
 */
#pragma once

#include "admin/webhooks/target.h"

struct outbox;

/* The id is for the log. Both outlive the outbox; the target may change between attempts. */
struct outbox *outbox_new(const char *id, const struct target *target);

/* Drops what is left, and logs how much that was and why. */
void outbox_free(struct outbox *outbox, const char *reason);

/* Queues a copy of an event, whose type is static. If it is full, the oldest make room. */
void outbox_add(struct outbox *outbox, const char *id, const char *type, const char *conference,
		const char *body);

/* Ends every pause, because the target has changed. */
void outbox_retry_now(struct outbox *outbox);

/* Tells whether nothing is on its way to a receiver that has been answering. */
bool outbox_idle(const struct outbox *outbox);

/* Returns its counts, and its latest failures and drops. */
json_t *outbox_status(const struct outbox *outbox);
