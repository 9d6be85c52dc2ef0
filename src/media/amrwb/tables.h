/* The numbers that the standard fixes, in its own units. */
#pragma once

#include "media/amrwb/format.h"

enum {
	PITCH_GAIN_UNIT = 1 << 14,
	CORRECTION_UNIT = 1 << 11,
	HIGH_BAND_GAIN_UNIT = 1 << 14,
	PITCH_TAPS = 32,
	BAND_PASS_TAPS = 31,
};

/* TS 26.201 annex B: for each bit of a frame, its place among the encoder's. */
extern const uint16_t *const bit_orders[MODES];

/* TS 26.190 5.2.5: the first stage of the ISF quantiser, and the second for each size. */
extern const int16_t isf_mean[ORDER], isf_stage1_low[256][9], isf_stage1_high[256][7];
extern const int16_t isf_46_bits_0[64][3], isf_46_bits_1[128][3], isf_46_bits_2[128][3],
	isf_46_bits_3[32][3], isf_46_bits_4[32][4];
extern const int16_t isf_36_bits_0[128][5], isf_36_bits_1[128][4], isf_36_bits_2[64][7];

/* TS 26.192 5.1: the ISF quantiser of a silence descriptor. */
extern const int16_t isf_noise_mean[ORDER], isf_noise_0[64][2], isf_noise_1[64][3],
	isf_noise_2[64][3], isf_noise_3[32][4], isf_noise_4[32][4];

/* TS 26.190 5.9, 5.11: a pitch gain with a correction of the code gain; the high band's gain. */
extern const int16_t gains_6_bits[64][2], gains_7_bits[128][2], high_band_gains[16];

/* TS 26.190 5.7, by the quarters of a lag; 6.1, strong and then medium; and 6.3.3. */
extern const float pitch_interpolation[4][PITCH_TAPS], dispersion_responses[2][SUBFRAME],
	band_pass_6_to_7_khz[BAND_PASS_TAPS];
