#include "admin/http/monitor.h"

#include <string.h>

#include "base/runtime/metric.h"

/* Few, because each connection takes a descriptor that a call could have. */
enum {
	CONNECTIONS_MAX = 64,
	PER_ADDRESS_MAX = 16,
	REQUEST_TIMEOUT_MS = 10000,
};

METRIC(ready, METRIC_GAUGE, "plenum_ready", "1 if /readyz gives 200, and else 0.");

void monitor_respond_health(struct http_request *request)
{
	http_respond_json(request, 200, json_pack("{ss}", "status", "alive"));
}

void monitor_respond_readiness(struct http_request *request, const char *unready_reason)
{
	if (unready_reason)
		http_respond_problem(request, 503, NULL, unready_reason);
	else
		http_respond_json(request, 200, json_pack("{ss}", "status", "ready"));
}

void monitor_respond_metrics(struct http_request *request, const char *unready_reason)
{
	struct buffer text = { 0 };

	ready.value = !unready_reason;
	metrics_print(&text);
	http_respond(request, 200, "text/plain; version=0.0.4; charset=utf-8", buffer_take(&text));
}

static void check_method(void *arg, struct http_request *request)
{
	if (strcmp(request->method, "GET") == 0 || strcmp(request->method, "HEAD") == 0)
		return;
	http_respond_problem(request, 405, NULL, "only GET and HEAD are served here");
	http_add_header(request, "Allow", "GET, HEAD");
}

static void serve(void *arg, struct http_request *request)
{
	const struct monitor *monitor = arg;

	if (strcmp(request->path, "/healthz") == 0)
		monitor_respond_health(request);
	else if (strcmp(request->path, "/readyz") == 0)
		monitor_respond_readiness(request, monitor->unready_reason(monitor->arg));
	else if (strcmp(request->path, "/metrics") == 0)
		monitor_respond_metrics(request, monitor->unready_reason(monitor->arg));
	else
		http_respond_problem(request, 404, NULL,
				     "only /metrics, /healthz and /readyz are served here");
}

bool monitor_open(struct monitor *monitor, const union plenum_address *listen, struct error *error)
{
	const struct http_options options = { .listen = *listen,
					      .listen_key = "metrics.listen",
					      .max_connections = CONNECTIONS_MAX,
					      .max_per_address = PER_ADDRESS_MAX,
					      .request_timeout_ms = REQUEST_TIMEOUT_MS };
	const struct http_handler handler = { .check_headers = check_method,
					      .serve = serve,
					      .arg = monitor };

	monitor->server = http_open(&options, &handler, error);
	return monitor->server;
}

void monitor_close(struct monitor *monitor)
{
	if (monitor->server)
		http_close(monitor->server);
	monitor->server = NULL;
}
