/*
 * Call setup: a Centrex call from its INVITE until it is answered. Internal, outgoing and incoming
 * calls (Q.3612 7.2.1 to 7.2.3) all start here.
 */
#pragma once

#include "centrex/calls/call.h"
#include "centrex/calls/incoming.h"

/* Takes over an INVITE of the originating case. `target` is its new Request-URI, or NULL. */
void setup_originate(struct centrex *centrex, struct incoming_invite *incoming, const char *target);

/* Takes over an INVITE of the terminating case, which may be barred or diverted. */
void setup_terminate(struct centrex *centrex, struct incoming_invite *incoming);

/* Returns the Request-URI that is being called. */
const char *setup_target(const struct setup *setup);

/*
 * Goes through the calls that ring a member of this group, the oldest first. `after` is NULL at
 * the start, and NULL is returned at the end.
 */
struct centrex_call *setup_next_ringing(const struct centrex *centrex, const struct group *group,
					const struct centrex_call *after);

/* Frees it, and cancels what it has sent. `reason` is as for relayed_invite_cancel(). */
void setup_free(struct setup *setup, const char *reason);
