#include "media/audio/background.h"

#include <string.h>
#include <sys/param.h>

enum {
	FLOOR_PERIOD_TICKS = 20,
	LULL_PERIOD_TICKS = 50,
	DECODER_START_TICKS = 3, /* a decoder's first frames are too quiet */
	KNOWN_TICKS = 25,
	LEVEL_OVER_FLOOR_MOST = 4, /* more is somebody who talks without a break */
	CEILING_OVER_LEVEL_MOST = 3,
	EVEN_TICKS = 25,
	STEADY_TICKS = 250,
	AUDIBLE_LEVEL = 20, /* about -62 dBFS */
};

/* The ceiling comes to rest where it steps down nineteen times for each step up. */
static const float step_up = 1.06F, step_down = 0.997F;

/* Returns the least of the values of the last periods, none of them from before `first_tick`. */
static unsigned least_with(uint16_t least[BACKGROUND_PERIODS], unsigned value, uint64_t tick,
			   unsigned first_tick, unsigned period_ticks)
{
	unsigned result = value;

	if (tick % period_ticks == 0) {
		memmove(least + 1, least, (BACKGROUND_PERIODS - 1) * sizeof(*least));
		least[0] = (uint16_t)value;
	}
	least[0] = (uint16_t)MIN(least[0], value);
	for (int i = 0; i < BACKGROUND_PERIODS; i++) {
		if (tick <= first_tick)
			least[i] = (uint16_t)value;
		result = MIN(result, least[i]);
	}
	return result;
}

static unsigned loudest_recent(const struct background *background)
{
	unsigned loudest = 0;

	for (int i = 0; i < BACKGROUND_LULL_TICKS; i++)
		loudest = MAX(loudest, background->recent[i]);
	return loudest;
}

static void move_ceiling(struct background *background, unsigned level, bool talking)
{
	float swell = background->swell, least = (float)background->level;

	if (!talking)
		swell *= (float)level > swell ? step_up : step_down;
	background->swell = MAX(least, MIN(swell, CEILING_OVER_LEVEL_MOST * least));
	background->ceiling = (unsigned)background->swell;
}

/* A crowd does not stay within 3.5 dB of its floor for long. */
static void note_evenness(struct background *background, unsigned level)
{
	bool even = 2 * level < 3 * background->floor;

	background->even_ticks = even ? MIN(background->even_ticks + 1, EVEN_TICKS) : 0;
	background->steady_ticks = background->even_ticks == EVEN_TICKS
					   ? STEADY_TICKS
					   : MAX(background->steady_ticks, 1) - 1;
}

void background_put(struct background *background, unsigned level, bool talking)
{
	/* Most lines are silent most of the time, and more silence would change nothing. */
	if (!level && background->silent_ticks == KNOWN_TICKS)
		return;
	background->silent_ticks = level ? 0 : background->silent_ticks + 1;

	uint64_t tick = background->ticks++;
	background->recent[tick % BACKGROUND_LULL_TICKS] = (uint16_t)level;

	unsigned lull = least_with(background->lulls, loudest_recent(background), tick,
				   BACKGROUND_LULL_TICKS - 1, LULL_PERIOD_TICKS);
	unsigned floor = least_with(background->floors, level, tick, DECODER_START_TICKS,
				    FLOOR_PERIOD_TICKS);
	background->floor = floor;
	background->level = MAX(floor, MIN(lull, LEVEL_OVER_FLOOR_MOST * floor));
	move_ceiling(background, level, talking);
	note_evenness(background, level);
}

bool background_is_known(const struct background *background)
{
	return background->ticks >= KNOWN_TICKS;
}

bool background_is_interrupted(const struct background *background, unsigned level)
{
	for (int i = 0; background->steady_ticks && i < BACKGROUND_LULL_TICKS; i++)
		if (level > 2U * background->recent[i])
			return true;
	return false;
}

bool background_is_audible(const struct background *background)
{
	return background->level >= AUDIBLE_LEVEL;
}
