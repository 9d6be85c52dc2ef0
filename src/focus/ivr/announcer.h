/* Plays to a whole conference, from an auxiliary termination that exists only meanwhile. */
#pragma once

#include "focus/common/live_conference.h"

/*
 * A conference has two, which can sound at once: for tones and notices, and for what the operator
 * plays. Both must be stopped when the last participant leaves.
 */
struct announcer *announcer_for_notices(struct live_conference *live);
struct announcer *announcer_for_operator(struct live_conference *live);

/* As playlist_add(). */
void announcer_add(struct announcer *announcer, const char *name);

/* Returns its playlist, which must be given something to play at once. */
struct playlist *announcer_playlist(struct announcer *announcer);

/* Falls idle, and then holds nothing. */
void announcer_stop(struct announcer *announcer);
