/*
 * The background of one line: what it sends while its caller says nothing. Speech always has gaps,
 * so the background is what the level keeps coming back to. Voices at a distance have gaps too, but
 * only short ones, so it takes more than the lowest level to describe them.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
	BACKGROUND_PERIODS = 4,
	BACKGROUND_LULL_TICKS = 8, /* AMR sends this much background before each pause */
};

/* Levels are mean magnitudes. Zeroed, it has heard nothing yet. */
struct background {
	unsigned floor;	  /* the quietest tick of the last 1.5 s */
	unsigned level;	  /* the quietest lull of the last 3.5 s, by the loudest tick in it */
	unsigned ceiling; /* what one tick in twenty exceeds */

	uint64_t ticks;
	unsigned silent_ticks;
	unsigned even_ticks;   /* in a row, near the floor */
	unsigned steady_ticks; /* for which it still counts as steady */
	float swell;	       /* the ceiling, before it is rounded */
	uint16_t recent[BACKGROUND_LULL_TICKS];
	uint16_t floors[BACKGROUND_PERIODS], lulls[BACKGROUND_PERIODS]; /* the newest first */
};

/* Learns from the level of a tick that the line really sent, while its caller is `talking` or not.
 */
void background_put(struct background *background, unsigned level, bool talking);

/* Tells whether it has heard enough to be believed. */
bool background_is_known(const struct background *background);

/*
 * Tells whether `level` breaks into steady noise, 6 dB above one of the last ticks. A crowd is not
 * steady, and traffic swells more slowly.
 */
bool background_is_interrupted(const struct background *background, unsigned level);

/* Tells whether listeners would notice it stop. */
bool background_is_audible(const struct background *background);
