/* Making up a lost frame from the ones before it (TS 26.191 6). */
#pragma once

#include "media/amrwb/excitation.h"

enum {
	CONCEALMENT_HISTORY = 5
};

/* Zeroed, it has had only silence. Histories have the latest first. */
struct concealment {
	float recent_isf[ORDER];
	float pitch_gains[CONCEALMENT_HISTORY], code_levels[CONCEALMENT_HISTORY];
	float lags[CONCEALMENT_HISTORY];
	float last_good_level;
	unsigned badness; /* rises with each lost frame, and halves with each good one */
	bool is_lost, follows_loss;
	uint32_t seed;
};

/* Starts a frame of speech, that has come or is lost. */
void concealment_start_frame(struct concealment *state, bool lost);

/* In a pause: a loss straight after it has nothing to go on, and fades at once. */
void concealment_pause(struct concealment *state);

/* Notes the spectrum of a frame that has come. */
void concealment_note_spectrum(struct concealment *state, const float isf[ORDER]);

/* Notes a subframe that has come. After a loss, it may lower a gain that was wrongly predicted. */
void concealment_note_excitation(struct concealment *state, struct excitation *excitation);

/* Makes up a subframe. `background` keeps it from fading. */
void concealment_excite(struct concealment *state, struct predictors *predictors,
			struct excitation *excitation, bool background);
