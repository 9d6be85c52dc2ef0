#include "base/runtime/metric.h"

#include <inttypes.h>

#include "base/runtime/log.h"

static const char *const type_names[] = {
	[METRIC_COUNTER] = "counter",
	[METRIC_CENSUS] = "gauge",
	[METRIC_GAUGE] = "gauge",
	[METRIC_HISTOGRAM] = "histogram",
};

static struct map metrics;

void metric_register(struct metric *metric)
{
	map_insert(&metrics, &metric->node, metric->name, metric);
}

void metrics_print(struct buffer *out)
{
	for (struct metric *m = map_after(&metrics, NULL); m; m = map_after(&metrics, m->name)) {
		buffer_printf(out, "# HELP %s %s\n# TYPE %s %s\n", m->name, m->help, m->name,
			      type_names[m->kind]);
		if (m->print_samples)
			m->print_samples(out);
		else
			buffer_printf(out, "%s %" PRId64 "\n", m->name, m->value);
	}
}

bool metrics_nothing_left(void)
{
	bool clean = true;

	for (struct metric *m = map_after(&metrics, NULL); m; m = map_after(&metrics, m->name)) {
		if (m->kind == METRIC_CENSUS && m->value) {
			log_error(NULL, "bug: %s is %" PRId64 " at exit", m->name, m->value);
			clean = false;
		}
	}
	return clean;
}
