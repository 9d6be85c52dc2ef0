/*
 * Checks the PIN or the conference code that a caller has keyed by DTMF, with a rate limit. Neither
 * is ever logged.
 */
#pragma once

#include "conference/participant.h"

enum pin_verdict {
	PIN_ACCEPTED,
	PIN_WRONG,
	PIN_REFUSED, /* the tries are used up, or the conference has been locked meanwhile */
};

/*
 * Checks what a participant has keyed. One that is `challenged` joins with either PIN, and anybody
 * becomes a moderator with the moderator's. A call has three tries. After too many wrong PINs
 * from this caller or for this conference, in any calls, a try is PIN_WRONG whatever was keyed.
 */
enum pin_verdict pin_try(struct participant *participant, const char *keyed);

/*
 * The same for the code that a caller in a lobby has keyed, where all lobbies count as one
 * conference. With PIN_ACCEPTED, `*found` is the conference that has the code.
 */
enum pin_verdict pin_try_code(struct participant *participant, const char *keyed,
			      struct conference **found);
