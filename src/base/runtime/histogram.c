#include "base/runtime/histogram.h"

#include <inttypes.h>

void histogram_observe(struct histogram *histogram, int64_t duration_ns)
{
	int64_t us = duration_ns / 1000;
	size_t bucket = 0;

	while (histogram->bounds_us[bucket] && us > histogram->bounds_us[bucket])
		bucket++;
	atomic_fetch_add_explicit(&histogram->counts[bucket], 1, memory_order_relaxed);
	atomic_fetch_add_explicit(&histogram->sum_us, (uint64_t)us, memory_order_relaxed);
}

/* Each count is read once, so that the buckets agree with the total while other threads add. */
void histogram_print(const struct histogram *histogram, const char *name, struct buffer *out)
{
	uint64_t total = 0;

	for (size_t bucket = 0;; bucket++) {
		total += histogram->counts[bucket];
		if (!histogram->bounds_us[bucket])
			break;
		buffer_printf(out, "%s_bucket{le=\"%g\"} %" PRIu64 "\n", name,
			      (double)histogram->bounds_us[bucket] / 1e6, total);
	}
	buffer_printf(out, "%s_bucket{le=\"+Inf\"} %" PRIu64 "\n", name, total);
	buffer_printf(out, "%s_sum %.6f\n", name, (double)histogram->sum_us / 1e6);
	buffer_printf(out, "%s_count %" PRIu64 "\n", name, total);
}
