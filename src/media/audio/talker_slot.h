/*
 * A place in the mix for one of the loudest talkers: its samples after gain, at either sample rate,
 * and the mix-minus that it hears.
 */
#pragma once

#include "media/audio/mix_signal.h"
#include "media/audio/vad.h"
#include "media/codec/resampler.h"

struct audio_channel;

struct talker_slot {
	struct audio_channel *channel; /* NULL: free */
	const struct vad *vad;
	uint64_t serial; /* names one talker's time in it; never 0 */
	unsigned level;	 /* rises at once, and falls slowly */
	unsigned ticks, quiet_ticks;
	float gain;	    /* at the end of the last tick */
	const int16_t *pcm; /* this tick, after the gain; NULL for silence */
	struct resampler resampler;
	int16_t scaled[TICK_SAMPLES_MAX], resampled[TICK_SAMPLES_MAX];
	struct mix_signal signal;
};

/* Gives the slot to a talker that has been hearing `heard`, or nothing if that is NULL. */
void talker_slot_assign(struct talker_slot *slot, const struct vad *vad,
			const struct mix_signal *heard);

/*
 * Updates the talker's level for a tick. Tells whether it has been audible recently enough to stay.
 */
bool talker_slot_tick(struct talker_slot *slot);

/* Tell whether one slot should be given up before another, and whether to this talker. */
bool talker_slot_is_weaker(const struct talker_slot *slot, const struct talker_slot *other);
bool talker_slot_yields_to(const struct talker_slot *slot, const struct vad *vad);

/* Sets `pcm` for this tick. The gain is held back where it would clip. */
void talker_slot_amplify(struct talker_slot *slot, float gain_db);

/* Returns this tick of the talker's samples in `band`. Ask once a tick for each band. */
const int16_t *talker_slot_samples(struct talker_slot *slot, enum band band);
