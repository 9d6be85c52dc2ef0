#include "media/amrwb/dtx.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "media/amrwb/isf.h"

enum {
	HANGOVER_FRAMES = DTX_FRAMES - 1,
	FIRST_UPDATE_FRAMES = 3,
	SHORT_BURST_FRAMES = 30, /* of speech, after which a sender adds no hangover */
	UPDATE_INTERVAL_MAX = 32,
	MUTING_FRAMES = 50, /* without a descriptor */
	ENERGY_INDEX_MAX = 63,
};

static const float energy_steps = 2.625F, least_log_energy = -2;

/* Coded noise comes out this much weaker than it went in, and comfort noise should match it. */
static const float coding_loss = 1;

void noise_history_put(struct noise_history *history, const float isf[ORDER], float energy)
{
	struct noise_description *frame = &history->frames[history->count++ % DTX_FRAMES];

	memcpy(frame->isf, isf, sizeof(frame->isf));
	frame->log_energy = log2f(energy + 0.01F);
	history->count -= history->count == 2 * DTX_FRAMES ? DTX_FRAMES : 0;
}

static struct noise_description average(const struct noise_history *history)
{
	unsigned count = MIN(history->count, DTX_FRAMES);
	struct noise_description mean = { .log_energy = count ? 0 : least_log_energy };

	if (!count)
		memcpy(mean.isf, isf_flat, sizeof(mean.isf));
	for (unsigned n = 0; n < count; n++) {
		for (int i = 0; i < ORDER; i++)
			mean.isf[i] += history->frames[n].isf[i] / (float)count;
		mean.log_energy += history->frames[n].log_energy / (float)count;
	}
	return mean;
}

static void describe(const struct noise_history *history, struct frame_indices *indices)
{
	static const float no_residual[ORDER];
	struct noise_description noise = average(history);
	float steps = (noise.log_energy - coding_loss - least_log_energy) * energy_steps;

	isf_encode(TYPE_SID, noise.isf, no_residual, indices->isf);
	indices->energy = (uint32_t)MAX(0, MIN(steps + 0.5F, ENERGY_INDEX_MAX));
	indices->is_update = true;
}

bool dtx_sender_pauses(struct dtx_sender *sender, bool background, unsigned mode,
		       struct frame_indices *indices)
{
	bool has_paused = sender->background_frames > HANGOVER_FRAMES;

	sender->background_frames = background ? sender->background_frames + !has_paused : 0;
	if (sender->background_frames <= HANGOVER_FRAMES)
		return false;
	*indices = (struct frame_indices){ TYPE_SID, .speech_mode = mode };
	if (!has_paused) {
		sender->frames_to_update = FIRST_UPDATE_FRAMES;
	} else if (--sender->frames_to_update) {
		indices->type = TYPE_NO_DATA;
	} else {
		sender->frames_to_update = DTX_FRAMES;
		describe(&sender->history, indices);
	}
	return true;
}

void dtx_sender_follow(struct dtx_sender *sender, bool in_pause)
{
	sender->history.count = 0;
	sender->background_frames = in_pause ? HANGOVER_FRAMES + 1 : 0;
	sender->frames_to_update = FIRST_UPDATE_FRAMES;
}

static struct noise_description noise_now(const struct comfort_noise *state)
{
	float progress =
		MIN((float)state->frames_since_update / (float)MAX(state->update_interval, 1), 1);
	struct noise_description noise = state->from;

	for (int i = 0; i < ORDER; i++)
		noise.isf[i] += (state->to.isf[i] - noise.isf[i]) * progress;
	noise.log_energy += (state->to.log_energy - noise.log_energy) * progress;
	return noise;
}

static void take_descriptor(struct comfort_noise *state, const struct frame_indices *indices)
{
	float no_residual[ORDER] = { 0 };

	if (indices->is_update) {
		state->from = noise_now(state);
		isf_decode(TYPE_SID, indices->isf, no_residual, state->to.isf);
		state->to.log_energy = (float)indices->energy / energy_steps + least_log_energy;
	} else if (!state->is_described || state->frames_since_pause > SHORT_BURST_FRAMES) {
		state->to = average(&state->history);
	}
	if (!state->in_pause)
		state->from = state->to;
	state->update_interval = MIN(state->frames_since_update, UPDATE_INTERVAL_MAX);
	state->frames_since_update = state->frames_since_pause = 0;
	state->in_pause = state->is_described = true;
}

bool comfort_noise_next(struct comfort_noise *state, const struct frame_indices *indices,
			struct noise_description *noise)
{
	state->frames_since_update += state->frames_since_update <= MUTING_FRAMES;
	if (indices->type == TYPE_SID)
		take_descriptor(state, indices);
	else if (indices->type != TYPE_NO_DATA)
		state->in_pause = false;
	if (!state->in_pause) {
		state->frames_since_pause += state->frames_since_pause <= SHORT_BURST_FRAMES;
		return false;
	}
	if (state->frames_since_update > MUTING_FRAMES)
		state->to.log_energy = MAX(state->to.log_energy - 0.125F, least_log_energy);
	*noise = noise_now(state);
	return true;
}
