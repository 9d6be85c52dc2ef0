/*
 * SUBSCRIBE and NOTIFY (RFC 6665) as the notifier, for any event package, in a dialog of its own or
 * a shared one. One NOTIFY is under way at a time; what changes meanwhile goes into the next.
 *
 * The handler is not called from within these functions, except where they say so.
 */
#pragma once

#include <stddef.h>

#include "base/format/json.h"
#include "sip/dialog/request.h"

struct dialog;
struct subscription;

struct subscription_handler {
	const char *content_type;

	/*
	 * Returns the body of a NOTIFY, which is taken over: the whole state, or what has changed
	 * since the last body. It should fit into `budget` bytes. NULL: nothing has changed.
	 */
	char *(*render)(void *owner, bool full, size_t budget);

	/* The subscriber has left or gone silent. The subscription must not be used again. */
	void (*ended)(void *owner);

	/* Returns what the owner needs to go on after a restart. May be NULL if that is nothing. */
	json_t *(*save)(void *owner);
};

/* Takes a SUBSCRIBE over. Accepts it and has the first NOTIFY sent, or refuses it with NULL. */
struct subscription *subscription_accept(struct request *subscribe,
					 const struct local_identity *identity,
					 const struct subscription_handler *handler, void *owner);

/* The same for a REFER, which gets `status`. The first NOTIFY is rendered within this call. */
struct subscription *subscription_accept_refer(struct request *refer,
					       const struct local_identity *identity, int status,
					       const struct subscription_handler *handler,
					       void *owner);

/* Makes a subscription from what was stored. It must then be given an owner, or ended. */
struct subscription *subscription_restore(struct dialog *dialog, const json_t *saved);

/* Names the owner of a restored subscription, and has the whole state sent. */
void subscription_set_owner(struct subscription *subscription,
			    const struct subscription_handler *handler, void *owner);

/* What the owner would save has changed. The next NOTIFY waits until that is stored. */
void subscription_touch(struct subscription *subscription);

/* Has a NOTIFY sent, no sooner than `spacing_ms` after the last. */
void subscription_changed(struct subscription *subscription, bool full, unsigned spacing_ms);

/* Has the final NOTIFY sent, with a reason of RFC 6665 4.1.3, and gives the subscription up. */
void subscription_end(struct subscription *subscription, const char *reason);

/* The same, with a last body that is rendered now. */
void subscription_finish(struct subscription *subscription, const char *reason);

/* Serves it under another identity, whose Contact goes out with the next NOTIFY. */
void subscription_move(struct subscription *subscription, const struct local_identity *identity);
