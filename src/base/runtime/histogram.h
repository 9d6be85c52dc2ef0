/* Prometheus histograms of durations. Any thread may add to one, and none ever waits. */
#pragma once

#include <stdatomic.h>

#include "base/runtime/metric.h"

enum {
	HISTOGRAM_BOUNDS_MAX = 15
};

struct histogram {
	int64_t bounds_us[HISTOGRAM_BOUNDS_MAX + 1];	   /* rising, and then 0 for infinity */
	_Atomic uint64_t counts[HISTOGRAM_BOUNDS_MAX + 1]; /* each without those below it */
	_Atomic uint64_t sum_us;
};

/* As METRIC(), followed by the upper bounds of the buckets in microseconds. */
#define HISTOGRAM(variable, name_, help_, ...)                                                     \
	static struct histogram variable = { .bounds_us = { __VA_ARGS__ } };                       \
	static void print_##variable(struct buffer *out)                                           \
	{                                                                                          \
		histogram_print(&(variable), (name_), out);                                        \
	}                                                                                          \
	__attribute__((constructor)) static void register_##variable(void)                         \
	{                                                                                          \
		static struct metric metric = { (name_), (help_), METRIC_HISTOGRAM,                \
						.print_samples = print_##variable };               \
		metric_register(&metric);                                                          \
	}                                                                                          \
	_Static_assert(sizeof((int64_t[]){ __VA_ARGS__ }) < sizeof((variable).bounds_us),          \
		       "too many buckets")

/* Counts one duration, which is not negative. */
void histogram_observe(struct histogram *histogram, int64_t duration_ns);

/* For HISTOGRAM() alone. */
void histogram_print(const struct histogram *histogram, const char *name, struct buffer *out);
