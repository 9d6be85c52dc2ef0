/* Reports the keys that a participant presses to the observers, but none that may be of a PIN. */
#pragma once

#include "focus/call/call_part.h"

extern const struct call_part_type key_events_part;
