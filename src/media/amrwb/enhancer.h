/* What a decoder does to the excitation that it plays, and not to the one it keeps (TS 26.190 6.1).
 */
#pragma once

#include "media/amrwb/excitation.h"

enum {
	DISPERSION_HISTORY = 6
};

/* Zeroed at the start, and in a pause. */
struct enhancer {
	float steady_gain; /* follows the code gain slowly */
	float last_code_gain;
	unsigned weak_pitch; /* a bit for each of the latest subframes */
	unsigned last_sparseness;
};

/* From 0 to 1: how little the spectrum has changed in a frame. */
float enhancer_stability(const float last_isf[ORDER], const float isf[ORDER]);

/* Writes the excitation to play, for a subframe that has been finished. */
void enhance(struct enhancer *state, const struct excitation *excitation, unsigned mode,
	     float stability, float out[SUBFRAME]);
