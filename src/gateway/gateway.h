/* The media engine as an H.248 gateway: the MRFP's side of the Mp interface. */
#pragma once

#include "h248/transaction_layer.h"
#include "media/options.h"

struct gateway;

struct gateway_options {
	struct h248_options h248;
	struct listeners controllers; /* tried in turn; all at once if they are a cluster */
	char profile[H248_MID_SIZE];
	struct media_options media;
};

/* Starts the engine, and registers with a controller. `options` outlive the gateway. */
struct gateway *gateway_open(const struct gateway_options *options, struct error *error);
void gateway_close(struct gateway *gateway);

/* Tells the controllers to place no new conference here, and refuses any. */
void gateway_drain(struct gateway *gateway);

/* Tells the controllers that we are out of service. */
void gateway_leave(struct gateway *gateway);

/* Returns why no controller could place a new conference here, or NULL. */
const char *gateway_unready_reason(const struct gateway *gateway);

/* Tell whether no termination is left, and whether gateway_leave() is answered or has given up. */
bool gateway_is_empty(const struct gateway *gateway);
bool gateway_has_left(const struct gateway *gateway);
