/* Gets each request to the node that has its conference. */
#pragma once

#include "focus/focus.h"
#include "sip/parcel.h"

/* The `steer` of the focus's service. */
void steer(void *focus, struct parcel *parcel);
