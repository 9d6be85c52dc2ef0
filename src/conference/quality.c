/* A line's statistics as JSON, in the one form that REST and the call records share. */
#include <math.h>

#include "conference/participant.h"

static json_t *json_tenths(double value)
{
	return json_real(round(10 * value) / 10);
}

json_t *json_quality(const struct plenum_statistics *quality)
{
	if (!quality)
		return json_null();

	double expected = (double)quality->packets_received + (double)quality->packets_lost;
	return json_pack(
		"{sI sI sI sI so so so}", "packets_sent", (json_int_t)quality->packets_sent,
		"packets_received", (json_int_t)quality->packets_received, "packets_lost",
		(json_int_t)quality->packets_lost, "packets_discarded",
		(json_int_t)quality->packets_discarded, "loss_percent",
		json_tenths(expected > 0 ? 100 * (double)quality->packets_lost / expected : 0),
		"jitter_ms", json_tenths(quality->jitter_us / 1000.0), "round_trip_ms",
		quality->round_trip_us ? json_tenths(quality->round_trip_us / 1000.0)
				       : json_null());
}
