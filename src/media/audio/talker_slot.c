#include "media/audio/talker_slot.h"

#include <math.h>
#include <sys/param.h>

#include "media/codec/codec.h"
#include "media/codec/dsp.h"

enum {
	DISPLACING_RATIO = 2, /* so that talkers of a like level do not keep trading places */
	NO_GAIN_YET = -1,
	BRIEF_HANGOVER_TICKS = 10,
	SENTENCE_PAUSE_TICKS = 75,
	FADE_IN_PARTS = 10, /* of a tick: no click, and a first syllable keeps its edge */
	FADE_OUT_TICKS = 10,
	LINGERING_TICKS_MOST = 60,
	GAP_PEAK_LEAST = 300,
	NOISE_CREST = 4,
};

void talker_slot_assign(struct talker_slot *slot, const struct vad *vad,
			const struct mix_signal *heard)
{
	slot->vad = vad;
	slot->level = vad->level;
	slot->ticks = slot->quiet_ticks = slot->lingering_ticks = 0;
	slot->is_latest = false;
	slot->wanted = true;
	slot->fade = 0;
	slot->gain = NO_GAIN_YET;
	slot->resampler = (struct resampler){ 0 };
	if (heard)
		slot->signal = *heard;
}

/*
 * A soft voice trails off below what counts as speech, so the latest talker stays through its
 * pauses. Another clean line comes back without loss, and need not stand in the way of passthrough.
 */
static bool is_wanted(const struct talker_slot *slot)
{
	bool noisy = background_is_audible(&slot->vad->background);

	if (slot->is_latest)
		return noisy || (slot->quiet_ticks < SENTENCE_PAUSE_TICKS &&
				 slot->lingering_ticks < VAD_HANGOVER_TICKS);
	return slot->quiet_ticks <
	       (noisy && slot->vad->talking ? VAD_HANGOVER_TICKS : BRIEF_HANGOVER_TICKS);
}

void talker_slot_tick(struct talker_slot *slot, bool heard, bool others_mixed)
{
	slot->level = MAX(slot->vad->level, slot->level - howmany(slot->level, 16));
	slot->ticks = heard && !talker_slot_is_mixed(slot) ? 0 : slot->ticks + 1;
	slot->quiet_ticks = heard ? 0 : MIN(slot->quiet_ticks + 1, SENTENCE_PAUSE_TICKS);
	slot->lingering_ticks = !heard && others_mixed ? slot->lingering_ticks + 1 : 0;
	slot->wanted = is_wanted(slot);
}

bool talker_slot_is_spent(const struct talker_slot *slot, unsigned gap_peak)
{
	if (slot->wanted || talker_slot_is_mixed(slot))
		return false;
	return slot->lingering_ticks >= LINGERING_TICKS_MOST ||
	       (!slot->is_latest && mix_signal_is_below(&slot->signal, gap_peak));
}

unsigned talker_slot_gap_peak(const struct talker_slot *slot)
{
	return MAX(MAX(GAP_PEAK_LEAST, slot->level), NOISE_CREST * slot->vad->background.level);
}

/* Speech goes before a steady sound, however loud: a noisy line cannot keep a talker out. */
static bool ranks_below(const struct vad *vad, unsigned level, const struct vad *other,
			unsigned other_level)
{
	return !vad->hangover == !other->hangover ? level < other_level : !vad->hangover;
}

bool talker_slot_is_weaker(const struct talker_slot *slot, const struct talker_slot *other)
{
	if (slot->wanted != other->wanted)
		return other->wanted;
	return ranks_below(slot->vad, slot->level, other->vad, other->level);
}

bool talker_slot_yields_to(const struct talker_slot *slot, const struct vad *vad)
{
	return !slot->wanted ||
	       ranks_below(slot->vad, DISPLACING_RATIO * slot->level, vad, vad->level);
}

void talker_slot_amplify(struct talker_slot *slot, float gain_db)
{
	const struct vad *vad = slot->vad;
	unsigned count = tick_samples(vad->band);
	float most = MAX(1, INT16_MAX / (float)MAX(vad->peak, 1));
	float to = MIN(most, gain_db != 0 ? powf(10, gain_db / 20) : 1);
	float from = slot->gain < 0 ? to : MIN(most, slot->gain), step = (to - from) / (float)count;

	slot->gain = to;
	slot->pcm = vad->pcm;
	if (!vad->pcm || (from == 1 && to == 1))
		return;
	for (unsigned i = 0; i < count; i++)
		slot->scaled[i] =
			clip_sample((int32_t)((float)vad->pcm[i] * (from + step * (float)i)));
	slot->pcm = slot->scaled;
}

/* Takes `pcm` from one gain to another within `ramp` samples. */
static void apply_fade(struct talker_slot *slot, float from, float to, unsigned ramp)
{
	float step = (to - from) / (float)ramp;

	for (unsigned i = 0; i < tick_samples(slot->vad->band); i++)
		slot->scaled[i] =
			(int16_t)((float)slot->pcm[i] * (from + step * (float)MIN(i, ramp)));
	slot->pcm = slot->scaled;
}

void talker_slot_fade(struct talker_slot *slot)
{
	const struct vad *vad = slot->vad;
	unsigned count = tick_samples(vad->band);
	float from = slot->fade;
	bool needs_fading =
		vad->peak >= SPEECH_PEAK_LEAST || background_is_audible(&vad->background);

	if (slot->wanted)
		slot->fade = 1;
	else
		slot->fade = needs_fading ? MAX(from - 1.0F / FADE_OUT_TICKS, 0) : 0;
	slot->unchanged = slot->gain == 1 && slot->pcm == vad->pcm &&
			  (slot->wanted || !talker_slot_is_mixed(slot));
	if (!talker_slot_is_mixed(slot))
		slot->pcm = NULL;
	else if (slot->pcm && from != slot->fade)
		apply_fade(slot, from, slot->fade, slot->wanted ? count / FADE_IN_PARTS : count);
}

const int16_t *talker_slot_samples(struct talker_slot *slot, enum band band)
{
	static const int16_t silence[TICK_SAMPLES_MAX];
	const int16_t *pcm = slot->pcm ? slot->pcm : silence;

	if (slot->vad->band == band)
		return pcm;
	if (!talker_slot_is_mixed(slot)) {
		slot->resampler = (struct resampler){ 0 };
		return silence;
	}
	resample(&slot->resampler, pcm, slot->resampled, band);
	return slot->resampled;
}
