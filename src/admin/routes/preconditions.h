/* The ETags of resources, and If-Match. Both are for the node that serves the call. */
#pragma once

#include "admin/routes/route.h"

/* Tells whether the route's responses need preconditions_add_etag(). */
bool route_has_etag(const struct route *route);

/*
 * Tells whether a call's If-Match lets its handler run, which must then be at once. Else it has
 * responded. A write that waits in a queue passes here, and is checked when its turn comes.
 */
bool preconditions_check(const struct route *route, const struct api_call *call);

/* Adds the ETag, if there is one, to the response that the handler is giving. */
void preconditions_add_etag(const struct route *route, const struct api_call *call);
