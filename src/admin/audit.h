/* The audit trail: a line in the log for each write, with who asked for it and how it ended. */
#pragma once

#include "admin/routes/route.h"

/* Notes a write whose token is known. `call` need not outlast this. */
void audit_begin(const struct route *route, const struct api_call *call);

/* Logs a request that is over, if it was noted. */
void audit_end(struct http_request *request);
