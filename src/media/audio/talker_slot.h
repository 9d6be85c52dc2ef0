/*
 * A place in the mix for one of the loudest talkers: its samples after gain, at either sample rate,
 * and the mix-minus that it hears.
 *
 * A talker that has stopped is faded out, and keeps the slot until it can change encoder unheard.
 * The latest talker is not faded out: its background carries on until somebody else speaks.
 */
#pragma once

#include "media/audio/mix_signal.h"
#include "media/audio/vad.h"
#include "media/codec/resampler.h"

struct audio_channel;

struct talker_slot {
	struct audio_channel *channel; /* NULL: free */
	const struct vad *vad;
	uint64_t serial;	     /* names one talker's time in it; never 0 */
	unsigned level;		     /* rises at once, and falls slowly */
	bool is_latest;		     /* nobody has talked since this talker; the mixer sets it */
	unsigned ticks, quiet_ticks; /* since it came into the mix, and since it was last heard */
	unsigned lingering_ticks;    /* of those, in a row, with others in the mix */
	bool wanted;		     /* it is in the mix to stay, or else on its way out */
	float fade;		     /* from 0, out of the mix, to 1; at the end of this tick */
	bool unchanged;	    /* neither the gain nor a fade sets it apart from its own frames */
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
 * Updates the talker's level for a tick, and whether it is wanted. It is `heard` if this tick is
 * worth mixing. `others_mixed` says that somebody else is in the mix.
 */
void talker_slot_tick(struct talker_slot *slot, bool heard, bool others_mixed);

/* Tells whether the talker's sound is part of the mix. */
static inline bool talker_slot_is_mixed(const struct talker_slot *slot)
{
	return slot->fade > 0;
}

/* Tells whether to give the slot up now, if what its talker hears has gaps below `gap_peak`. */
bool talker_slot_is_spent(const struct talker_slot *slot, unsigned gap_peak);

/* The peak below which this talker is between words. */
unsigned talker_slot_gap_peak(const struct talker_slot *slot);

/* Tell whether one slot should be given up before another, and whether to this talker. */
bool talker_slot_is_weaker(const struct talker_slot *slot, const struct talker_slot *other);
bool talker_slot_yields_to(const struct talker_slot *slot, const struct vad *vad);

/* Sets `pcm` for this tick. The gain is held back where it would clip. */
void talker_slot_amplify(struct talker_slot *slot, float gain_db);

/* After that, fades `pcm` in or out, so that a line's background neither starts nor stops hard. */
void talker_slot_fade(struct talker_slot *slot);

/* Returns this tick of the talker's samples in `band`. Ask once a tick for each band. */
const int16_t *talker_slot_samples(struct talker_slot *slot, enum band band);
