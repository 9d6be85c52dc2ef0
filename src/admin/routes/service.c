/* The routes that describe the server itself. */
#include "admin/http/monitor.h"
#include "admin/routes/route.h"
#include "base/runtime/metric.h"
#include "base/util/memory.h"
#include "cluster/cluster.h"

static const unsigned char openapi[] = {
#include "schema/openapi.json.inc"
};

METRIC(store_up, METRIC_GAUGE, "plenum_store_up", "1 if the store takes writes, and else 0.");

static const char *unready_reason(const struct api_call *call)
{
	return call->subjects->unready_reason(call->subjects->arg);
}

void read_health(const struct api_call *call)
{
	monitor_respond_health(call->request);
}

void read_readiness(const struct api_call *call)
{
	monitor_respond_readiness(call->request, unready_reason(call));
}

void read_metrics(const struct api_call *call)
{
	store_up.value = cluster_has_store(call->subjects->cluster);
	monitor_respond_metrics(call->request, unready_reason(call));
}

void read_openapi(const struct api_call *call)
{
	http_respond(call->request, 200, "application/json",
		     mem_strndup((const char *)openapi, sizeof(openapi)));
}
