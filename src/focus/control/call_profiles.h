/* The kinds of call, and the parts that each has. */
#pragma once

#include "focus/call/call.h"

/* Of a participant who talks and listens; and of a caller to the `annc` URI of RFC 4240. */
extern const struct call_profile conference_call, announcement_call;

/* The kind of a call in this conference, which may be a lobby. */
const struct call_profile *call_profile_in(const struct conference *conference);
