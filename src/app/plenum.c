/* The conference server: reads the settings, wires the parts together, and handles signals. */
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

#include "app/plenum_settings.h"
#include "base/clock.h"
#include "base/loop.h"
#include "base/memory.h"
#include "base/metric.h"
#include "mrfp/local.h"

enum {
	POLL_MS = 20,
	FAREWELL_MS = 2000
};

struct server {
	const struct settings_source *source;
	struct plenum_settings *settings;
	struct directory directory;
	struct provision provision;
	struct store *store;
	struct focus focus;
	struct admin *admin;
	struct watch terminate, interrupt, hang_up;
	struct timer stopping;
	int64_t exit_at_ms; /* 0 until everything has been hung up */
};

/* Gives BYEs and last NOTIFYs a moment to be answered. */
static void await_farewells(void *arg)
{
	struct server *server = arg;

	if ((agent_idle(server->focus.agent) && mrfp_idle(server->focus.mrfp)) ||
	    clock_ms() >= server->exit_at_ms)
		loop_stop();
	else
		timer_start(&server->stopping, POLL_MS, await_farewells, server);
}

static void stop_now(void *arg)
{
	struct server *server = arg;

	server->focus.draining = true;
	server->exit_at_ms = clock_ms() + (server->exit_at_ms ? 0 : FAREWELL_MS);
	focus_hang_up(&server->focus, "the server is stopping");
	await_farewells(server);
}

static void await_last_call(void *arg)
{
	struct server *server = arg;

	if (server->focus.calls)
		timer_start(&server->stopping, POLL_MS, await_last_call, server);
	else
		stop_now(server);
}

static void on_terminate(void *arg)
{
	struct server *server = arg;

	if (server->focus.draining) {
		stop_now(server);
		return;
	}
	log_info(NULL, "draining %u calls; another SIGTERM hangs them up", server->focus.calls);
	server->focus.draining = true;
	await_last_call(server);
}

/* The numbering plan stays, because the dial-in numbers are filed by it. */
static void apply_dial_out_guards(struct directory_options *options,
				  const struct directory_options *fresh)
{
	memcpy(options->numbering.allowed, fresh->numbering.allowed, PREFIX_LIST_SIZE);
	memcpy(options->numbering.barred, fresh->numbering.barred, PREFIX_LIST_SIZE);
	options->max_list = fresh->max_list;
	options->max_per_conference = fresh->max_per_conference;
	options->max_per_second = fresh->max_per_second;
}

static void on_hang_up(void *arg)
{
	struct server *server = arg;
	struct error error;
	struct plenum_settings *fresh = plenum_settings_load(server->source, &error);

	if (!fresh) {
		log_warning(NULL, "settings not reloaded: %s", error.text);
		return;
	}
	server->settings->sip.trusted = fresh->sip.trusted;
	server->settings->focus = fresh->focus;
	apply_dial_out_guards(&server->settings->directory, &fresh->directory);
	log_set_level(fresh->log_level);
	log_info(NULL, "settings reloaded");
	free(fresh);
}

static const char *hindrance(void *arg)
{
	return focus_hindrance(arg);
}

static bool open_admin(struct server *server, struct error *error)
{
	struct plenum_settings *settings = server->settings;
	const struct admin_subjects subjects = { &server->directory, &server->provision,
						 agent_domain(server->focus.agent), hindrance,
						 &server->focus };

	if (!settings->admin.token[0]) {
		if (!token_from_file(settings->token_file, settings->admin.token, error))
			return false;

		char *path = realpath(settings->token_file, NULL);
		log_info(NULL, "the API token is in %s", path ? path : settings->token_file);
		free(path);
	}
	server->admin = admin_open(&settings->admin, &subjects, error);
	return server->admin;
}

static bool open_parts(struct server *server, struct error *error)
{
	const struct plenum_settings *settings = server->settings;
	struct focus *focus = &server->focus;

	*focus = (struct focus){ &settings->focus, .directory = &server->directory };
	focus->agent = agent_open(&settings->sip, error);
	if (!focus->agent)
		return false;
	server->store = store_open(settings->store_url, error);
	if (!server->store ||
	    !provision_open(&server->provision, &server->directory, server->store, error))
		return false;
	focus->mrfp = mrfp_open(&local_driver, &settings->media, error);
	return focus->mrfp && open_admin(server, error);
}

static void close_parts(struct server *server)
{
	if (server->admin)
		admin_quiesce(server->admin);
	if (server->store)
		store_close(server->store);
	if (server->admin)
		admin_close(server->admin);
	if (server->focus.agent)
		agent_close(server->focus.agent);
	directory_clear(&server->directory);
	if (server->focus.mrfp)
		mrfp_close(server->focus.mrfp);
}

static void announce(const struct server *server)
{
	const struct sip_listeners *listeners = &server->settings->sip.listeners;
	char text[ADDRESS_TEXT_SIZE];

	for (unsigned i = 0; i < listeners->count; i++)
		log_info(NULL, "SIP on %s:%s", transport_names[listeners->items[i].transport],
			 address_text(&listeners->items[i].address, text));
	log_info(NULL, "REST on http://%s", address_text(&server->settings->admin.listen, text));
	log_info(NULL, "plenum %s is ready, with %zu conferences at %s", PLENUM_VERSION,
		 server->directory.conferences.count, agent_domain(server->focus.agent));
}

static void serve(struct server *server)
{
	watch_signal(&server->terminate, SIGTERM, on_terminate, server);
	watch_signal(&server->interrupt, SIGINT, stop_now, server);
	watch_signal(&server->hang_up, SIGHUP, on_hang_up, server);
	focus_start(&server->focus);
	announce(server);
	loop_run();
	focus_hang_up(&server->focus, "the server is stopping");
	focus_stop(&server->focus);
	timer_stop(&server->stopping);
	log_info(NULL, "stopped");
}

/* Each caller takes two descriptors. */
static void raise_descriptor_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){ limit.rlim_max, limit.rlim_max });
}

static bool run(struct server *server)
{
	struct error error;

	log_set_level(server->settings->log_level);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	raise_descriptor_limit();
	loop_open();
	directory_init(&server->directory, &server->settings->directory);

	bool ok = open_parts(server, &error);
	if (ok)
		serve(server);
	else
		log_error(NULL, "%s", error.text);
	close_parts(server);
	watch_stop(&server->terminate);
	watch_stop(&server->interrupt);
	watch_stop(&server->hang_up);
	loop_close();
	return metrics_nothing_left() && ok;
}

int main(int argc, char **argv)
{
	struct command_line line;
	struct error error;
	int status = EXIT_SUCCESS;

	command_line_read(&line, &plenum_program, argc, argv);

	struct server server = { &line.source, plenum_settings_load(&line.source, &error) };
	if (!server.settings) {
		fprintf(stderr, "plenum: %s\n", error.text);
		status = EXIT_USAGE;
	} else if (line.check) {
		puts("The settings are valid.");
	} else if (!run(&server)) {
		status = EXIT_FAILURE;
	}
	free(server.settings);
	command_line_clear(&line);
	return status;
}
