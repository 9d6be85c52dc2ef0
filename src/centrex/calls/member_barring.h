/*
 * Communication barring (CB; TS 24.611): which calls the operator lets one member make (OCB) and
 * receive (ICB). It only decides. Those who route a call exempt emergency calls, and refuse.
 */
#pragma once

#include "centrex/calls/context.h"

enum {
	BARRED_STATUS = 603 /* Decline, in both directions */
};

/* OCB: tells whether this public URI may be called by a member, or on its behalf. */
bool member_may_call(const struct centrex *centrex, const struct member *member, const char *uri);

/* ICB: tells whether a member may be connected to a caller, which is NULL if it is no member. */
bool member_may_receive(const struct member *member, const struct member *caller);
