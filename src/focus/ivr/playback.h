/* A sound that is played by REST, whose end is reported to the observers. */
#pragma once

#include "focus/call/playlist.h"

/* As playlist_play(). `listener` is NULL if all hear it. A sound that fails to start has no end. */
void playback_start(struct playlist *playlist, struct conference *conference,
		    const struct participant *listener, const struct plenum_signal *signal,
		    struct media_reply reply);
