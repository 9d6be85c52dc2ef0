/* The sizes of AMR-WB, and what one frame says (TS 26.190 table 1, TS 26.192 table 1). */
#pragma once

#include <stdint.h>

/* Up to 6.4 kHz, sound is coded at 12.8 kHz: the core. Sizes are in its samples unless WIDE. */
enum {
	ORDER = 16, /* of linear prediction (LP) */
	SUBFRAMES = 4,
	SUBFRAME = 64,
	CORE_FRAME = SUBFRAMES * SUBFRAME,
	WIDE_SUBFRAME = 80,
	WIDE_FRAME = SUBFRAMES * WIDE_SUBFRAME,
	TRACKS = 4, /* a track has every fourth position of a subframe */
	TRACK_POSITIONS = SUBFRAME / TRACKS,
	ISF_INDICES = 7,
};

/* A frame of speech has its mode for a type. */
enum frame_type {
	MODE_6_60,
	MODE_8_85,
	MODE_12_65,
	MODE_23_85 = 8,
	MODES,
	TYPE_SID = MODES,
	TYPE_NO_DATA = 15,
};

struct subframe_indices {
	uint32_t lag;
	uint32_t unfiltered; /* the adaptive codebook's low-pass filter is left out */
	uint32_t pulses[TRACKS];
	uint32_t gains, high_band_gain;
};

struct frame_indices {
	uint32_t type;
	uint32_t isf[ISF_INDICES];

	uint32_t vad;
	struct subframe_indices subframes[SUBFRAMES];

	/* A silence descriptor (SID). The first of a pause is no update, and describes nothing. */
	uint32_t energy, dithering, is_update, speech_mode;
};
