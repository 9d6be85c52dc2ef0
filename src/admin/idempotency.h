/*
 * Idempotency-Key. The node that a POST comes to claims its key in the store before anything is
 * done, and adds the response before the client gets it. So a request acts at most once, on
 * whichever node it is repeated, and whatever crashes.
 */
#pragma once

#include "admin/routes/route.h"

/* As cluster_forward_serve(), but a repeated POST gets the first one's response. */
void idempotency_serve(const struct route *route, const struct api_call *call);

/* From now on nothing waits for the event loop, which is about to end. */
void idempotency_quiesce(void);
