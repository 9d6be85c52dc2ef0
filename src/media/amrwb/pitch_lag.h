/* The pitch lag and its index (TS 26.190 5.7). A lag is in quarters of a sample. */
#pragma once

#include <stdbool.h>

enum {
	LAG_MIN = 34, /* these three are in whole samples */
	LAG_MAX = 231,
	LAG_RANGE = 16, /* that a relative index covers */
};

/* How one subframe's lag is coded. */
struct lag_code {
	unsigned mode;
	bool absolute;
	unsigned range_start; /* of a relative index, in whole samples */
};

/* Tells whether a subframe's lag is coded by itself, and not relative to the last that was. */
bool lag_is_absolute(unsigned mode, unsigned subframe);

/* The size of a subframe's index. */
unsigned lag_index_bits(unsigned mode, unsigned subframe);

/* Where the range starts that lies around a lag of so many whole samples. */
unsigned lag_range_around(unsigned samples);

/* The lag for an index, and the index for the longest lag that can be coded up to `lag`. */
unsigned lag_from_index(const struct lag_code *code, unsigned index);
unsigned lag_to_index(const struct lag_code *code, unsigned lag);
