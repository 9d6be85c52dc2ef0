/*
 * Prometheus metrics: counters and gauges of the control thread, for operators and the leak check.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/util/buffer.h"
#include "base/util/map.h"

enum metric_kind {
	METRIC_COUNTER,	  /* only rises */
	METRIC_CENSUS,	  /* live objects: zero again once everything is closed */
	METRIC_GAUGE,	  /* a state, which may have any value at exit */
	METRIC_HISTOGRAM, /* see histogram.h */
};

struct metric {
	const char *name, *help;
	enum metric_kind kind;
	int64_t value;
	void (*print_samples)(struct buffer *out); /* of one with labels, in place of `value` */
	struct map_node node;
};

/* Defines a file's metric and registers it before main() runs. */
#define METRIC(variable, kind_, name_, help_)                                                      \
	static struct metric variable;                                                             \
	__attribute__((constructor)) static void register_##variable(void)                         \
	{                                                                                          \
		metric_register(&(variable));                                                      \
	}                                                                                          \
	static struct metric variable = { .name = (name_), .help = (help_), .kind = (kind_) }

/* For METRIC() alone. */
void metric_register(struct metric *metric);

/* Appends every metric in Prometheus's text format. */
void metrics_print(struct buffer *out);

/* Logs each census that is not zero, and tells whether all are. */
bool metrics_nothing_left(void);
