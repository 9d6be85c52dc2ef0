#include "media/amrwb/pitch_lag.h"

#include <sys/param.h>

#include "media/amrwb/format.h"

/* An absolute index counts quarters, then halves, then whole samples, from these lags on. */
struct resolution {
	unsigned halves_from, wholes_from;
};

static struct resolution resolution_of(unsigned mode)
{
	return mode >= MODE_12_65 ? (struct resolution){ 4 * 128, 4 * 160 }
				  : (struct resolution){ 4 * LAG_MIN, 4 * 92 };
}

static unsigned relative_step(unsigned mode)
{
	return mode >= MODE_12_65 ? 1 : 2;
}

bool lag_is_absolute(unsigned mode, unsigned subframe)
{
	return subframe == 0 || (subframe == 2 && mode != MODE_6_60);
}

unsigned lag_index_bits(unsigned mode, unsigned subframe)
{
	return (lag_is_absolute(mode, subframe) ? 8 : 5) + (mode >= MODE_12_65);
}

unsigned lag_range_around(unsigned samples)
{
	return MIN(MAX(samples, LAG_MIN + LAG_RANGE / 2) - LAG_RANGE / 2, LAG_MAX + 1 - LAG_RANGE);
}

unsigned lag_from_index(const struct lag_code *code, unsigned index)
{
	struct resolution resolution = resolution_of(code->mode);
	unsigned lag = 4 * LAG_MIN + index;

	if (!code->absolute)
		return 4 * code->range_start + index * relative_step(code->mode);
	if (lag > resolution.halves_from)
		lag += lag - resolution.halves_from;
	if (lag > resolution.wholes_from)
		lag += lag - resolution.wholes_from;
	return lag;
}

unsigned lag_to_index(const struct lag_code *code, unsigned lag)
{
	struct resolution resolution = resolution_of(code->mode);

	if (!code->absolute)
		return (lag - 4 * code->range_start) / relative_step(code->mode);
	if (lag > resolution.wholes_from)
		lag = (lag + resolution.wholes_from) / 2;
	if (lag > resolution.halves_from)
		lag = (lag + resolution.halves_from) / 2;
	return lag - 4 * LAG_MIN;
}
