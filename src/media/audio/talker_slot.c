#include "media/audio/talker_slot.h"

#include <math.h>
#include <sys/param.h>

#include "media/codec/dsp.h"

enum {
	DISPLACING_RATIO = 2, /* so that talkers of a like level do not keep trading places */
	NO_GAIN_YET = -1,
};

void talker_slot_assign(struct talker_slot *slot, const struct vad *vad,
			const struct mix_signal *heard)
{
	slot->vad = vad;
	slot->level = vad->level;
	slot->ticks = slot->quiet_ticks = 0;
	slot->gain = NO_GAIN_YET;
	slot->resampler = (struct resampler){ 0 };
	if (heard)
		slot->signal = *heard;
}

bool talker_slot_tick(struct talker_slot *slot)
{
	slot->level = MAX(slot->vad->level, slot->level - howmany(slot->level, 16));
	slot->ticks++;
	slot->quiet_ticks = slot->vad->audible ? 0 : slot->quiet_ticks + 1;
	return slot->quiet_ticks < VAD_HANGOVER_TICKS;
}

/* Speech goes before a steady sound, however loud: a noisy line cannot keep a talker out. */
static bool ranks_below(const struct vad *vad, unsigned level, const struct vad *other,
			unsigned other_level)
{
	return !vad->hangover == !other->hangover ? level < other_level : !vad->hangover;
}

bool talker_slot_is_weaker(const struct talker_slot *slot, const struct talker_slot *other)
{
	return ranks_below(slot->vad, slot->level, other->vad, other->level);
}

bool talker_slot_yields_to(const struct talker_slot *slot, const struct vad *vad)
{
	return ranks_below(slot->vad, DISPLACING_RATIO * slot->level, vad, vad->level);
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

const int16_t *talker_slot_samples(struct talker_slot *slot, enum band band)
{
	static const int16_t silence[TICK_SAMPLES_MAX];
	const int16_t *pcm = slot->pcm ? slot->pcm : silence;

	if (slot->vad->band == band)
		return pcm;
	resample(&slot->resampler, pcm, slot->resampled, band);
	return slot->resampled;
}
