/* Finding the pitch lag (TS 26.190 5.4, 5.7): roughly from the speech, then by trying each. */
#pragma once

#include "media/amrwb/lp_filter.h"
#include "media/amrwb/pitch_lag.h"

enum {
	OPEN_LOOP_PAST = 128, /* at half the core's rate */
	DECIMATION_PAST = 4,
};

/* Zeroed, it has had only silence. */
struct open_loop {
	float line[OPEN_LOOP_PAST + CORE_FRAME / 2];
	float unfiltered[DECIMATION_PAST];
	unsigned last_lag;
	float last_match; /* from 0 to 1 */
};

/* Takes a frame of weighted speech. */
void open_loop_put(struct open_loop *state, const float weighted[CORE_FRAME]);

/* The likeliest lag of `count` samples of that frame, in whole samples. */
unsigned open_loop_lag(struct open_loop *state, unsigned from, unsigned count);

/*
 * The best lag that `code` has in its range. `excitation` is the subframe's residual, after its
 * past; the target and the response are weighted.
 */
unsigned closed_loop_lag(const struct lag_code *code, const float *excitation,
			 const struct response *response, const float target[SUBFRAME]);
