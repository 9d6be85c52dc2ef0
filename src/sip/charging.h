/* The charging headers of RFC 7315, as TS 24.229 5.7 has an application server use them. */
#pragma once

#include "base/buffer.h"
#include "sip/options.h"

/* What is kept for a dialog. The values are as they stand on the wire, quotes included. */
struct charging {
	char *icid;
	char *orig_ioi;	 /* may be NULL */
	char *addresses; /* P-Charging-Function-Addresses as received, or NULL */
};

/* Takes the two headers of an initial request, which may be NULL. Makes an ICID if there is none.
 */
void charging_init(struct charging *charging, const char *vector, const char *addresses);
void charging_clear(struct charging *charging);

/* Append P-Charging-Vector for a response, and for a request of ours. */
void charging_add_to_response(const struct charging *charging, const char *our_ioi,
			      struct buffer *headers);
void charging_add_to_request(const struct charging *charging, const char *our_ioi,
			     struct buffer *headers);

/* Appends P-Charging-Function-Addresses: those received, else those configured, if any. */
void charging_add_addresses(const struct charging *charging, const struct charging_options *options,
			    struct buffer *headers);
