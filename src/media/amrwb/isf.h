/*
 * The spectrum as immittance spectral frequencies (ISF), and their quantisers (TS 26.190 5.2.5, TS
 * 26.192 5.1). The unit is the tables': ISF_NYQUIST is 6.4 kHz, and the last ISF is at half scale.
 */
#pragma once

#include "media/amrwb/format.h"

enum {
	ISF_NYQUIST = 16384
};

/* What a flat spectrum has. */
extern const float isf_flat[ORDER];

/* The size of an index in a frame of speech or a silence descriptor; 0 if it has no such index. */
unsigned isf_index_bits(unsigned type, unsigned index);

/* Finds the indices for a frame of this type. `residual` is what isf_decode() last left there. */
void isf_encode(unsigned type, const float isf[ORDER], const float residual[ORDER],
		uint32_t indices[ISF_INDICES]);

/* Gives ISFs in rising order for any indices. For speech, it uses and updates `residual`. */
void isf_decode(unsigned type, const uint32_t indices[ISF_INDICES], float residual[ORDER],
		float isf[ORDER]);

/* Moves `isf` a little towards `recent` for a lost frame, and guesses `residual` (TS 26.191 6.2).
 */
void isf_conceal(float isf[ORDER], const float recent[ORDER], float residual[ORDER]);
