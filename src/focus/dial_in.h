/* An INVITE to the focus: which conference it is for, and whether the caller gets in. */
#pragma once

#include "focus/focus.h"
#include "focus/sender.h"

/* What a Request-URI names. With neither set, it names nothing. */
struct destination {
	struct conference *conference;
	bool is_factory; /* then `conference` is the factory, or NULL for one from the settings */
};

/* Takes an initial INVITE over. */
void dial_in_receive(struct focus *focus, struct destination destination, struct request *invite,
		     const struct sender *sender);
