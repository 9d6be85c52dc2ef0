/* /healthz, /readyz and /metrics: their responses, and a server of only these for plenum-mrfp. */
#pragma once

#include "admin/http/http.h"

/* Respond to the three. `unready_reason` is why a new call would not be served, or NULL. */
void monitor_respond_health(struct http_request *request);
void monitor_respond_readiness(struct http_request *request, const char *unready_reason);
void monitor_respond_metrics(struct http_request *request, const char *unready_reason);

/* To embed in its owner, who sets the first two. */
struct monitor {
	const char *(*unready_reason)(void *arg);
	void *arg;
	struct http_server *server;
};

/* Starts serving, in plain HTTP and without a token. Fails if the address cannot be bound. */
bool monitor_open(struct monitor *monitor, const union plenum_address *listen, struct error *error);

/* Stops serving. It need not have been opened. */
void monitor_close(struct monitor *monitor);
