/* Linear prediction analysis (TS 26.190 5.2.1 to 5.2.3): from speech to its ISFs. */
#pragma once

#include "media/amrwb/format.h"

/* The window covers a frame, with samples before and after it. */
enum {
	LP_WINDOW = 384,
	LP_LOOKAHEAD = 52,
	LP_LOOKBACK = LP_WINDOW - CORE_FRAME - LP_LOOKAHEAD,
};

/*
 * Finds the ISFs at the end of the frame, or leaves them as they were if that fails. Returns the
 * energy of a sample that prediction leaves.
 */
float lp_analyse(const float speech[LP_WINDOW], float isf[ORDER]);
