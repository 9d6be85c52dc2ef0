/*
 * Analysis by synthesis (TS 26.190 5.5 to 5.9): the indices that bring one subframe of synthesis
 * closest to the speech, as the ear weights the error.
 */
#pragma once

#include "media/amrwb/excitation.h"

enum {
	WEIGHTING_TAPS = 32 /* of W(z), whose response has died away by then */
};

/* Each signal has its past before it: ORDER samples, or WEIGHTING_TAPS for the error. */
struct subframe_task {
	const float *speech;
	float *synthesis, *error; /* to be written; the error is the speech less the synthesis */
	const struct lp_filter *filter;
	const float *weighting;
	struct lag_code lag_code; /* for an absolute lag, its range is where to look */
	float pitch_gain_limit;
};

/* Finds the indices, and moves the predictors on as a decoder will. */
void subframe_search(const struct subframe_task *task, struct predictors *predictors,
		     struct excitation *excitation, struct subframe_indices *indices);
