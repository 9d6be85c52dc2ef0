/*
 * Automatic gain control (AGC): brings one line's speech to the nominal level, -26 dBov.
 *
 * The speech level is that of the line's last six seconds of syllables, so pauses do not move it,
 * and the gain does not follow single words. A line that is near the nominal level gets no gain at
 * all, which keeps its frames fit for passthrough. A boost is taken back in pauses, as far as the
 * background would be heard, and from any sound that it would make too loud.
 *
 * Only levels are seen here. The talker slot applies the gain.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
	AGC_LEVELS = 64,	 /* whole dB below overload; what is fainter is never speech */
	AGC_MEMORY_TICKS = 300,	 /* of speech */
	AGC_SYLLABLE_TICKS = 30, /* a sound that is steady for longer is no syllable */
};

/* A zeroed one has heard nothing, and gives no gain. */
struct agc {
	float gain_db; /* the result of agc_tick() */

	float background; /* in dBov; 0: none yet */
	float speech;	  /* in dBov, once `remembered` is not 0 */
	bool engaged;	  /* the speech level is far enough from nominal to be corrected */
	float correction_db;
	float pause_db, peak_db; /* held back from a boost */
	unsigned pause_ticks;

	/* Levels in -dBov: of the syllable under way, and a ring of earlier ones with its tally. */
	unsigned syllable_ticks, remembered, next;
	uint8_t syllable[AGC_SYLLABLE_TICKS], syllable_top;
	uint8_t memory[AGC_MEMORY_TICKS];
	uint16_t tally[AGC_LEVELS];
};

/* Takes every tick of a line: its mean magnitude, 0 for silence, and whether it is speech. */
void agc_tick(struct agc *agc, unsigned level, bool speech);

/* The gain for that tick. It is exactly 0 for a line that needs none, and for NULL. */
static inline float agc_gain_db(const struct agc *agc)
{
	return agc ? agc->gain_db : 0;
}
