#include "media/earpiece.h"

#include <math.h>
#include <string.h>

enum {
	TONE_AMPLITUDE = 5000
}; /* about -13 dBm0 */

/* The European tones of ITU-T E.180. */
static const struct cadence {
	unsigned hz, on_ms, off_ms;
} cadences[] = {
	[PLENUM_TONE_DIAL] = { 425, 1000, 0 },	      [PLENUM_TONE_RINGING] = { 425, 1000, 4000 },
	[PLENUM_TONE_BUSY] = { 425, 480, 480 },	      [PLENUM_TONE_CONGESTION] = { 425, 240, 240 },
	[PLENUM_TONE_WARNING] = { 1400, 400, 15000 },
};

bool unheard_has(const struct unheard *unheard, const char *name)
{
	for (unsigned i = 0; i < unheard->count; i++)
		if (strcmp(unheard->names[i], name) == 0)
			return true;
	return false;
}

bool earpiece_tone(const struct earpiece *earpiece, enum band band, int32_t *samples)
{
	const struct cadence *cadence = &cadences[earpiece->tone];
	unsigned count = tick_samples(band);

	if (!earpiece->tone)
		return false;

	bool on = earpiece->tick * TICK_MS % (cadence->on_ms + cadence->off_ms) < cadence->on_ms;
	for (unsigned i = 0; i < count; i++) {
		double seconds = (earpiece->tick + (double)i / count) / TICKS_A_SECOND;
		samples[i] =
			on ? (int32_t)(TONE_AMPLITUDE * sin(2 * M_PI * cadence->hz * seconds)) : 0;
	}
	return true;
}

bool earpiece_advance(struct earpiece *earpiece)
{
	if (!earpiece->tone || ++earpiece->tick < earpiece->ticks)
		return false;
	earpiece->tone = PLENUM_NO_TONE;
	return true;
}
