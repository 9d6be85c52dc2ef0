#include "media/audio/vad.h"

#include <stdlib.h>
#include <sys/param.h>

#include "media/codec/codec.h"
#include "media/codec/dsp.h"

enum {
	FAINT_LEVEL = 140, /* about -45 dBFS: nothing louder is taken to be masked */
	LOUD_LEVEL = 500,  /* about -34 dBFS: from here on it may be a tone or music */
	NEAR_LEVEL = 900,  /* about -29 dBFS: somebody at the microphone, however noisy the place */
	CLEAR_RATIO = 3,   /* to the background; a crowd seldom swells so much */
	CLICK_CREST = 20,  /* peak to level; a voice stays below half of that */
	FAINT_CLICK_PEAK = 1000, /* a louder one may be the burst of a first consonant */
	MASKING_RATIO = 16,
	HISS_MASKING_RATIO = 8,
	TALK_START_TICKS = 4,
	TALK_STOP_TICKS = 40,
};

/* Noise that is not steady rises too, but seldom 5 dB above its ceiling. */
static bool stands_out(const struct vad *vad)
{
	if (vad->level >= NEAR_LEVEL)
		return vad->rises || !background_is_known(&vad->background);
	return vad->rises && 4 * vad->level > 7 * vad->background.ceiling;
}

static bool is_click(const struct vad *vad)
{
	return !vad->talking && vad->peak > CLICK_CREST * vad->level;
}

/* A breath lies mostly above 1.3 kHz, where samples differ by more than their own size. */
static bool is_hiss(const struct vad *vad)
{
	unsigned count = tick_samples(vad->band), step = 1U << vad->band, change = 0;

	for (unsigned i = step; i < count; i++)
		change += (unsigned)abs(vad->pcm[i] - vad->pcm[i - step]);
	return change > vad->level * count;
}

static void update_talking(struct vad *vad, bool speech)
{
	bool near = vad->level >= NEAR_LEVEL;
	bool clear = speech && (near || vad->level > CLEAR_RATIO * vad->background.level);

	vad->speech_ticks = speech ? MIN(vad->speech_ticks + 1, TALK_START_TICKS) : 0;
	vad->voiceless_ticks = clear ? 0 : MIN(vad->voiceless_ticks + 1, TALK_STOP_TICKS);
	if (vad->talking)
		vad->talking = vad->voiceless_ticks < TALK_STOP_TICKS;
	else if (clear && vad->speech_ticks == TALK_START_TICKS)
		vad->talking = near || !is_hiss(vad);
	vad->voice = clear && vad->talking;
}

static void measure(struct vad *vad, const int16_t *pcm, enum band band)
{
	struct loudness loudness =
		pcm ? dsp->measure(pcm, tick_samples(band)) : (struct loudness){ 0 };

	vad->pcm = pcm;
	vad->band = band;
	vad->level = loudness.sum / tick_samples(BAND_NARROW) >> band;
	vad->peak = loudness.peak;
	vad->mean_level = (7 * vad->mean_level + vad->level) / 8;
}

void vad_update(struct vad *vad, const int16_t *pcm, enum band band, bool is_real)
{
	measure(vad, pcm, band);
	if (is_real)
		background_put(&vad->background, vad->level, vad->talking);

	bool sound =
		vad->peak >= SPEECH_PEAK_LEAST && !(is_click(vad) && vad->peak < FAINT_CLICK_PEAK);
	vad->rises = sound && 4 * vad->level > 9 * vad->background.floor;

	bool speech = sound && stands_out(vad);
	update_talking(vad, speech);

	/* A caller may join in mid-word, so a new line has the benefit of the doubt. */
	speech |= sound && !background_is_known(&vad->background);
	/* A voice too soft to be `talking` raises the ceiling, and must not shut itself out. */
	speech |= vad->rises && background_is_interrupted(&vad->background, vad->level);
	vad->audible = speech || MIN(vad->level, vad->mean_level) >= LOUD_LEVEL;
	vad->hangover = speech ? VAD_HANGOVER_TICKS : MAX(vad->hangover, 1) - 1;
	vad->pause_ticks = speech ? 0 : MIN(vad->pause_ticks + 1, TALK_STOP_TICKS);
}

void vad_set_announcement(struct vad *vad, const int16_t *pcm)
{
	*vad = (struct vad){ pcm, BAND_WIDE, .level = pcm ? 4 * INT16_MAX : 0, .audible = pcm,
			     .hangover = pcm ? VAD_HANGOVER_TICKS : 0 };
}

bool vad_is_masked(const struct vad *vad, unsigned talker_level)
{
	if (vad->talking || vad->level >= FAINT_LEVEL)
		return false;
	return vad->level * MASKING_RATIO < talker_level ||
	       (is_click(vad) && vad->level < talker_level / 2) ||
	       (vad->level * HISS_MASKING_RATIO < talker_level && is_hiss(vad));
}
