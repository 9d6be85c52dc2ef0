#include "media/audio/comfort_noise.h"

#include <math.h>
#include <sys/param.h>

#include "base/util/random.h"
#include "media/codec/dsp.h"

/* Rooms and cars are louder at low frequencies than white noise is. */
static const float pole = 0.8F;
static const float magnitude_per_rms = 0.8F;

void noise_generator_describe(struct noise_generator *generator, uint8_t minus_dbov)
{
	float rms = INT16_MAX * powf(10, (float)(minus_dbov & 0x7f) / -20);

	generator->level = (unsigned)(magnitude_per_rms * rms);
}

void noise_generator_play(struct noise_generator *generator, unsigned most, int16_t *pcm,
			  enum band band)
{
	/* Noise that is uniform between -1 and 1 has a power of a third, which the pole raises. */
	float gain = (float)MIN(generator->level, most) / magnitude_per_rms *
		     sqrtf(3 * (1 - pole * pole));

	for (unsigned i = 0; i < tick_samples(band); i++) {
		random_noise(&generator->seed);
		generator->last =
			pole * generator->last + (float)(int32_t)generator->seed * 0x1p-31F;
		pcm[i] = clip_sample((int32_t)(gain * generator->last));
	}
}
