/*
 * Between sound at 16 kHz and the core's, which is at 12.8 kHz, high-passed and pre-emphasised (TS
 * 26.190 5.1, 6.2). Each way delays by 15 samples at 16 kHz. A zeroed state has had only silence.
 */
#pragma once

#include "media/amrwb/format.h"

enum {
	DOWNSAMPLING_PAST = 30,
	UPSAMPLING_PAST = 24,
};

struct high_pass {
	float in[2], out[2]; /* the latest first */
};

struct downsampler {
	float past[DOWNSAMPLING_PAST];
	struct high_pass high_pass;
};

struct upsampler {
	float past[UPSAMPLING_PAST];
	struct high_pass high_pass, above_400_hz;
};

/* Converts a frame. */
void core_from_wide(struct downsampler *state, const int16_t wide[WIDE_FRAME],
		    float core[CORE_FRAME]);

/*
 * The reverse. It also gives each subframe's tilt above 400 Hz: its correlation from one sample to
 * the next, which is near 1 for voiced sound.
 */
void core_to_wide(struct upsampler *state, const float core[CORE_FRAME], float wide[WIDE_FRAME],
		  float tilts[SUBFRAMES]);
