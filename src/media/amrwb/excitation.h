/*
 * The excitation of a subframe (TS 26.190 5.7 to 5.10), and all else that an encoder and its
 * listeners' decoders must keep alike.
 */
#pragma once

#include <stdbool.h>

#include "media/amrwb/lp_filter.h"
#include "media/amrwb/pitch_lag.h"

enum {
	EXCITATION_PAST = 256, /* the longest lag, and the reach of its interpolation */
	GAIN_PREDICTION_ORDER = 4,
};

/* Zeroed and then reset, it has had no frame. */
struct predictors {
	float line[EXCITATION_PAST + SUBFRAME +
		   BLOCK]; /* the past excitation, then room for more */
	float isf_residual[ORDER], isp[ORDER];
	float gain_errors[GAIN_PREDICTION_ORDER]; /* as powers of 2, the latest first */
	float tilt;				  /* of the next innovation */
	unsigned range_start;			  /* of the next relative lag */
	bool has_isp;
};

struct excitation {
	_Alignas(32) float adaptive[SUBFRAME];
	float innovation[SUBFRAME];
	unsigned lag;
	float pitch_gain, code_gain;
	float innovation_level; /* its root mean square, before the gain */
	float voicing;		/* from -1 for innovation alone, to 1 for pitch alone */
};

/* Sets the state at the start of a stream. */
void predictors_init(struct predictors *predictors);

/* Forgets what a pause makes both sides forget. */
void predictors_pause(struct predictors *predictors);

/* Decodes a frame's ISFs, and makes the filters that lead up to them. */
void predictors_decode_spectrum(struct predictors *predictors, const struct frame_indices *indices,
				float isf[ORDER], struct lp_filter filters[SUBFRAMES]);

/* The second half of that, for ISFs that were not sent. */
void predictors_move_to(struct predictors *predictors, const float isf[ORDER],
			struct lp_filter filters[SUBFRAMES]);

/* Where the coming subframe's excitation goes, after its past. */
static inline float *predictors_now(struct predictors *predictors)
{
	return predictors->line + EXCITATION_PAST;
}

/* Repeats the past at `lag` into predictors_now(), for a subframe and one sample more. */
void excitation_repeat(struct predictors *predictors, unsigned lag);

/* The low-pass filter of the adaptive vector. `in` has a sample before and one after. */
void excitation_smooth(float out[SUBFRAME], const float *in);

/* Gives pulses, or their response, the tilt and the pitch of an innovation. */
void excitation_shape(float out[SUBFRAME], const float pulses[SUBFRAME], float tilt, unsigned lag);

/* Sets the innovation and its level from pulses, once the lag is set. */
void excitation_set_pulses(struct excitation *excitation, const struct predictors *predictors,
			   const float pulses[SUBFRAME]);

/* The code gain that a correction factor of 1 stands for. */
float excitation_predicted_gain(const struct excitation *excitation,
				const struct predictors *predictors);

/* Sets both gains from their index, and moves the prediction on. */
void excitation_set_gains(struct excitation *excitation, struct predictors *predictors,
			  unsigned mode, unsigned index);

/* Moves the prediction of the code gain on by an error that is a power of 2. */
void predictors_add_gain_error(struct predictors *predictors, float error);

/* Sets the vectors and the gains of a subframe from its indices. */
void excitation_decode(struct excitation *excitation, struct predictors *predictors,
		       const struct frame_indices *indices, unsigned subframe);

/* Ends a subframe: sets its voicing, and adds it to the past. Returns where it is there. */
const float *excitation_finish(struct excitation *excitation, struct predictors *predictors);
