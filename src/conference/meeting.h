/* What a host does to a meeting under way: muting everybody, and moving somebody elsewhere. */
#pragma once

#include "conference/participant.h"

/* Mutes all but the moderators, so that they cannot undo it; or unmutes them. */
void meeting_mute_all(struct conference *conference, bool muted);

/* Tells whether there are others than moderators, and all of them are muted in that way. */
bool meeting_is_muted(const struct conference *conference);

/*
 * Moves a participant, with its id and its call, to another conference, which this node must own.
 * As for a callee, no PIN, lock or `allow` keeps it out. The observers see it leave the one, with a
 * `destination`, and join the other. If this fails, nothing has changed. The call's parts are
 * replaced, so this must not be called from an event of that call.
 */
bool meeting_move(struct participant *participant, struct conference *destination,
		  const struct entry_terms *terms, struct problem *problem);
