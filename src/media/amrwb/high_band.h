/*
 * The band from 6 to 7 kHz (TS 26.190 5.11, 6.3). It is not coded: a decoder fills it with noise
 * that has the level of the excitation. Only at 23.85 kbit/s is it told a gain.
 */
#pragma once

#include <stdbool.h>

#include "media/amrwb/lp_filter.h"

enum {
	BAND_PASS_PAST = 30
};

/* Zeroed, it has made only silence. */
struct high_band {
	float line[BAND_PASS_PAST + WIDE_FRAME]; /* before the band-pass filter */
	float noise_past[ORDER];
	uint32_t seed;
};

/* Returns a subframe of white noise at 16 kHz, in which a sample has an energy of 1. */
const float *white_noise(uint32_t *seed);

/* The gain that a decoder guesses from the tilt of the core, and the one that an index gives. */
float high_band_guessed_gain(float tilt, bool background);
float high_band_sent_gain(unsigned index);

/* Makes a subframe's noise. `energy` is the whole excitation's, times the square of the gain. */
void high_band_put(struct high_band *state, unsigned subframe, const struct lp_filter *filter,
		   float energy);

/* Adds the four subframes to a frame of sound. */
void high_band_add(struct high_band *state, float wide[WIDE_FRAME]);

/* The index that matches a subframe of `wide`, which has BAND_PASS_PAST samples before it. */
unsigned high_band_gain_index(const float *wide, const struct lp_filter *filter, float energy);
