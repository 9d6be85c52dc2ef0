/* What some listeners hear: a sum of talkers, brought into range, and its recent past. */
#pragma once

#include <stdbool.h>

#include "media/frame.h"

/* A fresh AMR encoder that is first given this much of the past joins in nearly level. */
enum {
	SIGNAL_PAST_TICKS = 3
};

/* A zeroed signal has always been silent. */
struct signal {
	float attenuation;     /* 1 minus the limiter's gain */
	unsigned newest;       /* the row of `pcm` for this tick */
	unsigned silent_ticks; /* in a row, this one included; stops counting when all rows are */
	int16_t pcm[SIGNAL_PAST_TICKS + 1][TICK_SAMPLES_MAX];
};

/*
 * Starts a new tick from `sum`, or with silence if that is NULL. Where the sum would clip, the
 * gain is lowered smoothly beforehand, and recovers over about half a second.
 */
void signal_push(struct signal *signal, const int32_t *sum, enum band band);

/* The samples of `ago` ticks before this one, at most SIGNAL_PAST_TICKS. */
const int16_t *signal_samples(const struct signal *signal, unsigned ago);

/* Tells whether this tick is digital silence. */
bool signal_is_silent(const struct signal *signal);
