/* An INVITE to the focus: which conference it is for, and whether the caller gets in. */
#pragma once

#include "focus/destination.h"
#include "focus/sender.h"

/* Takes an initial INVITE over. */
void dial_in_receive(struct focus *focus, struct destination destination, struct request *invite,
		     const struct sender *sender);
