/*
 * What some listeners hear: a sum of talkers, kept from clipping by a limiter, and its last ticks.
 */
#pragma once

#include <stdbool.h>

#include "media/codec/frame.h"

/* A fresh AMR encoder that is first given this much of the past joins in nearly level. */
enum {
	MIX_SIGNAL_PAST_TICKS = 2
};

/* A zeroed signal has always been silent. */
struct mix_signal {
	float attenuation;     /* 1 minus the limiter's gain */
	unsigned newest;       /* the row of `pcm` for this tick */
	unsigned silent_ticks; /* in a row, this one included; stops counting when all rows are */
	int32_t peak, peak_before; /* of this tick and the last */
	int16_t pcm[MIX_SIGNAL_PAST_TICKS + 1][TICK_SAMPLES_MAX];
};

extern const struct mix_signal mix_signal_silence;

/*
 * Starts a new tick from `sum`, or with silence if that is NULL. Where the sum would clip, the
 * gain is lowered smoothly beforehand, and recovers over about half a second.
 */
void mix_signal_push(struct mix_signal *signal, const int32_t *sum, enum band band);

/* The samples of `ago` ticks before this one, at most MIX_SIGNAL_PAST_TICKS. */
const int16_t *mix_signal_samples(const struct mix_signal *signal, unsigned ago);

/* Tell whether this tick is digital silence, and whether all of the past that is kept is too. */
bool mix_signal_is_silent(const struct mix_signal *signal);
bool mix_signal_has_settled(const struct mix_signal *signal);

/* Tells whether this tick and the last both stay below `peak`. */
bool mix_signal_is_below(const struct mix_signal *signal, unsigned peak);
