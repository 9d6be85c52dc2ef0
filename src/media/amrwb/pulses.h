/*
 * The algebraic codebook (TS 26.190 5.8): signed pulses on four tracks, and their indices. A
 * codevector has the sum of the pulses at each position of a subframe.
 */
#pragma once

#include "media/amrwb/format.h"

enum {
	PULSES_MAX = 24,
	PULSE_PAIR_BITS = 12, /* at 6.60 kbit/s: one index, for an even and an odd position */
};

/* The pulses of a mode, in a subframe and in one track of it. Tracks take them in turn. */
unsigned pulses_in_subframe(unsigned mode);
unsigned pulses_in_track(unsigned mode, unsigned track);

/* The size of the index of a track with so many pulses. */
unsigned pulses_index_bits(unsigned count);

/* The indices of a codevector that has the mode's pulses, and the reverse. */
void pulses_to_indices(unsigned mode, const float codevector[SUBFRAME], uint32_t indices[TRACKS]);
void pulses_from_indices(unsigned mode, const uint32_t indices[TRACKS], float codevector[SUBFRAME]);
