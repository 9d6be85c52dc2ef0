/* The media server: the engine behind H.248. */
#include "admin/http/monitor.h"
#include "app/process.h"
#include "app/shared_settings.h"
#include "base/runtime/log.h"
#include "base/util/memory.h"
#include "gateway/gateway.h"
#include "plenum/mrfp.h"

#define SETTINGS struct mrfp_settings

enum {
	POLL_MS = 20
};

struct mrfp_settings {
	struct log_options log;
	struct gateway_options gateway;
	union plenum_address metrics_listen; /* not set: there is no HTTP */
};

struct server {
	struct invocation invocation;
	struct gateway *gateway;
	struct monitor monitor;
	bool draining;
	struct timer stopping;
};

static const struct setting table[] = {
	{ "h248.controller", "udp:127.0.0.1:2944", value_listeners, AT(gateway.controllers),
	  .most = 2944 },
	H248_SETTINGS(gateway.h248, "udp:127.0.0.1:2946"),
	{ "h248.profile", "MRF/8", value_profile, TEXT_AT(gateway.profile) },
	MEDIA_SETTINGS(gateway.media),
	{ "metrics.listen", "", value_address_or_none, AT(metrics_listen) },
	LOG_SETTINGS,
};

static bool check_together(const void *settings, struct error *error)
{
	const struct gateway_options *options = &((const struct mrfp_settings *)settings)->gateway;
	const struct h248_transport_options *transport = &options->h248.transport;

	for (unsigned i = 0; i < options->controllers.count; i++)
		if (!networks_contain(&transport->trusted, &options->controllers.items[i].address))
			return fail(error, "h248.trusted must include every h248.controller");
	return options->h248.mid[0] || !address_is_any(&transport->listeners.items[0].address) ||
	       fail(error, "h248.mid must be set, because the first h248.listen address names no "
			   "one host");
}

static const char *const reloadable[] = { "h248.trusted", "log.level", "log.format", NULL };

static const struct program program = { "plenum-mrfp",
					"A media server (MRFP) under H.248 control.",
					table,
					COUNT_OF(table),
					sizeof(struct mrfp_settings),
					check_together,
					.log_offset = AT(log),
					.reloadable = reloadable };

static void await_out_of_service(void *arg)
{
	struct server *server = arg;

	gateway_leave(server->gateway);
	if (gateway_has_left(server->gateway))
		loop_stop();
	else
		timer_start(&server->stopping, POLL_MS, await_out_of_service, server);
}

static void await_last_call(void *arg)
{
	struct server *server = arg;

	timer_start(&server->stopping, POLL_MS,
		    gateway_is_empty(server->gateway) ? await_out_of_service : await_last_call,
		    server);
}

static void on_terminate(void *arg)
{
	struct server *server = arg;

	if (server->draining) {
		await_out_of_service(server);
		return;
	}
	log_info(NULL, "draining; another SIGTERM drops the calls");
	server->draining = true;
	gateway_drain(server->gateway);
	await_last_call(server);
}

static void on_reload(void *arg)
{
	const struct server *server = arg;
	struct mrfp_settings *settings = server->invocation.settings;
	struct mrfp_settings *fresh = program_reload_settings(&program, &server->invocation);

	if (!fresh)
		return;
	settings->gateway.h248.transport.trusted = fresh->gateway.h248.transport.trusted;
	log_configure(&fresh->log);
	free(fresh);
}

static const char *unready_reason(void *arg)
{
	const struct server *server = arg;

	return server->gateway ? gateway_unready_reason(server->gateway) : "the server is stopping";
}

static bool open_monitor(struct server *server, const union plenum_address *listen,
			 struct error *error)
{
	char text[ADDRESS_TEXT_SIZE];

	server->monitor = (struct monitor){ unready_reason, server };
	if (!listen->any.sa_family)
		return true;
	if (!monitor_open(&server->monitor, listen, error))
		return false;
	log_info(NULL, "metrics on http://%s/metrics", address_text(listen, text));
	return true;
}

static bool start(void *arg, struct error *error)
{
	struct server *server = arg;
	const struct mrfp_settings *settings = server->invocation.settings;

	/* First, so that a server that cannot start has not registered. */
	if (!open_monitor(server, &settings->metrics_listen, error))
		return false;
	server->gateway = gateway_open(&settings->gateway, error);
	if (server->gateway)
		log_info(NULL, "plenum-mrfp %s is looking for its controller", PLENUM_VERSION);
	return server->gateway;
}

static void finish(void *arg)
{
	struct server *server = arg;

	timer_stop(&server->stopping);
	monitor_close(&server->monitor);
	if (server->gateway)
		gateway_close(server->gateway);
}

int main(int argc, char **argv)
{
	struct server server = { 0 };

	return program_main(&program,
			    &(struct lifecycle){ start, finish, on_terminate, await_out_of_service,
						 on_reload, &server },
			    argc, argv, &server.invocation);
}
