#include "media/amrwb/concealment.h"

#include <string.h>
#include <sys/param.h>

#include "media/amrwb/high_band.h"

enum {
	BADNESS_MAX = 6,
	AUDIBLE_LEVEL = 100, /* of the innovation */
};

static const float pitch_fading[BADNESS_MAX + 1] = { 1, 0.95F, 0.9F, 0.75F, 0.23F, 0.05F, 0.01F };
static const float code_fading[BADNESS_MAX + 1] = { 1, 0.5F, 0.25F, 0.25F, 0.25F, 0.15F, 0.1F };

/* As powers of 2: 3 dB for each lost subframe, down to -14 dB. */
static const float prediction_fall = 0.5F, prediction_floor = -2.325F;

static void remember(float history[CONCEALMENT_HISTORY], float value)
{
	for (int i = CONCEALMENT_HISTORY - 1; i > 0; i--)
		history[i] = history[i - 1];
	history[0] = value;
}

static float median(const float history[CONCEALMENT_HISTORY])
{
	float found = history[0];

	for (int i = 0; i < CONCEALMENT_HISTORY; i++) {
		int below = 0, above = 0;
		for (int j = 0; j < CONCEALMENT_HISTORY; j++) {
			below += history[j] < history[i];
			above += history[j] > history[i];
		}
		if (MAX(below, above) <= CONCEALMENT_HISTORY / 2)
			found = history[i];
	}
	return found;
}

void concealment_start_frame(struct concealment *state, bool lost)
{
	state->follows_loss = state->is_lost;
	state->is_lost = lost;
	state->badness = lost ? MIN(state->badness + 1, BADNESS_MAX) : state->badness / 2;
}

void concealment_pause(struct concealment *state)
{
	state->is_lost = false;
	state->badness = BADNESS_MAX - 1;
}

void concealment_note_spectrum(struct concealment *state, const float isf[ORDER])
{
	float share = state->recent_isf[0] > 0 ? 0.5F : 1;

	for (int i = 0; i < ORDER; i++)
		state->recent_isf[i] += (isf[i] - state->recent_isf[i]) * share;
}

void concealment_note_excitation(struct concealment *state, struct excitation *excitation)
{
	float level = excitation->code_gain * excitation->innovation_level;

	if (state->follows_loss && level > AUDIBLE_LEVEL &&
	    level > 1.25F * state->last_good_level) {
		level = 1.25F * state->last_good_level;
		excitation->code_gain = level / excitation->innovation_level;
	}
	state->last_good_level = level;
	remember(state->code_levels, level);
	remember(state->pitch_gains, excitation->pitch_gain);
	remember(state->lags, (float)excitation->lag);
}

static void lower_gain_prediction(struct predictors *predictors)
{
	float mean = 0;

	for (int i = 0; i < GAIN_PREDICTION_ORDER; i++)
		mean += predictors->gain_errors[i] / GAIN_PREDICTION_ORDER;
	predictors_add_gain_error(predictors, MAX(mean - prediction_fall, prediction_floor));
}

void concealment_excite(struct concealment *state, struct predictors *predictors,
			struct excitation *excitation, bool background)
{
	bool voiced = MIN(state->pitch_gains[0], state->pitch_gains[1]) > 0.5F;
	float level = median(state->code_levels) * (background ? 1 : code_fading[state->badness]);
	float lag = voiced ? state->lags[0] : median(state->lags);

	excitation->lag = MAX((unsigned)lag, 4 * LAG_MIN);
	excitation_repeat(predictors, excitation->lag);
	memcpy(excitation->adaptive, predictors_now(predictors), sizeof(excitation->adaptive));
	excitation_set_pulses(excitation, predictors, white_noise(&state->seed));
	excitation->pitch_gain =
		MIN(median(state->pitch_gains), 0.95F) * pitch_fading[state->badness];
	excitation->code_gain = level / excitation->innovation_level;
	remember(state->code_levels, level);
	remember(state->pitch_gains, excitation->pitch_gain);
	lower_gain_prediction(predictors);
}
