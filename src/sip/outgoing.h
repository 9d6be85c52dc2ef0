/* For this folder alone: a request of ours inside a dialog, until its final response. */
#pragma once

#include "sip/dialog.h"

struct message {
	const char *method;
	const char *headers;		 /* may be NULL */
	const char *content_type, *body; /* likewise */
};

/* `response` is NULL where the peer was not reached: then `status` is 408 or 503. */
typedef void response_fn(void *arg, int status, const sip_t *response);

/*
 * Sends a request. `done`, unless it is NULL, gets the final response, and never from within this
 * call; the transaction is gone afterwards. The 2xx to an INVITE is acknowledged here.
 */
struct outgoing *outgoing_send(struct dialog *dialog, const struct message *message,
			       response_fn *done, void *arg);

/* Lets a transaction, which may be NULL, run to its end without calling back. */
void outgoing_detach(struct outgoing *outgoing);

/* Ends a transaction at once, without calling back. */
void outgoing_abort(struct outgoing *outgoing);
