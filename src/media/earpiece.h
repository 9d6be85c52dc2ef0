/* For a party that hears something else than the mix: a tone, or the mix without certain others. */
#pragma once

#include "media/signal.h"
#include "plenum/mrfp.h"

enum {
	UNHEARD_MAX = 16
};

/* The terminations that one does not hear, by name. */
struct unheard {
	unsigned count;
	char names[UNHEARD_MAX][PLENUM_NAME_SIZE];
};

struct earpiece {
	struct unheard unheard;
	enum plenum_tone tone;
	unsigned tick, ticks; /* of the tone: played so far, and in all */
	struct signal signal;
};

/* Tells whether this name is among them. */
bool unheard_has(const struct unheard *unheard, const char *name);

/* Writes the next tick of the tone, and tells whether there is one. */
bool earpiece_tone(const struct earpiece *earpiece, enum band band, int32_t *samples);

/* Ends a tick. Returns true, once, when the tone has been played to its end. */
bool earpiece_advance(struct earpiece *earpiece);
