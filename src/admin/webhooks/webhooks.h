/* The webhooks that there are: kept in the store, known to every node, and given each event. */
#pragma once

#include "admin/webhooks/outbox.h"
#include "conference/provision.h"

struct webhook {
	char *id;
	time_t created_at;
	struct target target;
	struct outbox *outbox;
	struct map_node node;
};

/* Gets a problem, or else the webhook, which is NULL after a deletion. */
typedef void webhook_done_fn(void *arg, const struct webhook *webhook,
			     const struct problem *problem);

/* Load them from the queue's store; and, once that is closed, drop what is not delivered. */
bool webhooks_open(struct write_queue *writes, struct error *error);
void webhooks_close(void);

/* All of them, by id. */
const struct map *webhooks_by_id(void);

/* Returns the ETag of one, which may be NULL. Its secret is no part of that. */
struct etag webhook_etag(const struct webhook *webhook);

/*
 * Creates one from `fields`, or changes those fields of the one with this id, or deletes it. `done`
 * is called once, perhaps from within this call. `if_match` is the header or NULL, and must last
 * until then.
 */
void webhooks_submit(enum provision_action action, const char *id, json_t *fields,
		     const char *if_match, webhook_done_fn *done, void *arg);

/* Queues an event for each webhook that wants it. The type is static, and `data` is JSON. */
void webhooks_post(const char *type, const char *conference, const char *data);

/* Tells whether there is no request that is worth waiting for before the server stops. */
bool webhooks_idle(void);
