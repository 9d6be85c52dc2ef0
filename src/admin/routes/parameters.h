/* Naming the query parameters that a route ignores: those that the OpenAPI document does not give
 * it. */
#pragma once

#include "admin/routes/route.h"

/* Returns what the next function needs of the document, for the caller to release. */
json_t *parameters_load(void);

/* Has the response to a request name them, whatever that will be. */
void parameters_note_ignored(const json_t *document, const struct route *route,
			     struct http_request *request);
