/* How the focus is set up. */
#pragma once

#include "sdp/negotiation.h"

enum precondition_use {
	PRECONDITIONS_ACTIVE,
	PRECONDITIONS_PASSIVE
};

enum {
	FACTORIES_SIZE = 8192,
	ACCESS_NUMBERS_SIZE = 8192
};

struct focus_options {
	unsigned preconditions; /* passive: follow callers, and put none in our offers */
	unsigned precondition_timeout_ms;
	unsigned media_timeout_ms; /* 0: never */
	unsigned notify_interval_ms;
	unsigned ring_timeout_ms;
	unsigned pin_timeout_ms;
	unsigned max_conferences_per_user, max_subscriptions_per_user;
	bool serves_as_mrf; /* the URIs of RFC 4240 */
	struct terms terms;
	char factories[FACTORIES_SIZE]; /* comma-separated: "user", or "user@" and a host pattern */
	char access_numbers[ACCESS_NUMBERS_SIZE]; /* comma-separated */
};
