/* The application server: reads the settings, wires the parts together, and handles signals. */
#include <signal.h>
#include <string.h>
#include <sysexits.h>

#include "admin/webhooks/webhooks.h"
#include "app/plenum_settings.h"
#include "app/process.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/number_conflict.h"
#include "focus/control/destination.h"
#include "focus/floor/floor_server.h"
#include "focus/focus.h"
#include "mrfp/h248.h"
#include "mrfp/local.h"
#include "mrfp/plugin.h"
#include "sip/endpoint.h"
#include "sip/session/restore.h"

enum {
	POLL_MS = 20,
	LAST_RESPONSES_MS = 2000,
	SET_UP_WAIT_MS = 10000, /* for a moment in which no call is being set up, to hand over in */
	RINGING_WAIT_MS = 50000, /* beyond that, for Centrex calls, which ring for longer */
	LINGER_MS = 2000,	 /* after that, for a dispatcher to notice and responses to pass */
};

struct server {
	struct invocation invocation;
	struct plenum_settings *settings;
	struct directory directory;
	struct provision provision;
	struct groups *groups; /* NULL unless Centrex is enabled */
	struct issued_tokens tokens;
	struct store *store;
	struct cdr_writer cdr_writer;
	struct journal journal;
	struct focus focus;
	struct centrex centrex; /* zeroed unless it is enabled */
	struct admin *admin;
	struct timer stopping;
	int64_t hand_over_by_ms;
	int64_t exit_at_ms; /* 0 until everything has been hung up */
	struct watch restart_signal;
	bool awaits_restart; /* SIGUSR2 has come, and no other signal since */
	bool keeps_calls;    /* the loop was stopped for that restart */
};

/* Gives BYEs, last NOTIFYs and last webhooks a moment to be answered. */
static void await_last_responses(void *arg)
{
	struct server *server = arg;

	if ((agent_idle(server->focus.agent) && mrfp_idle(server->focus.mrfp) && webhooks_idle()) ||
	    clock_ms() >= server->exit_at_ms)
		loop_stop();
	else
		timer_start(&server->stopping, POLL_MS, await_last_responses, server);
}

/* The focus goes first, because Centrex may be handing a leg over to it. */
static void hang_up(struct server *server)
{
	focus_hang_up(&server->focus, "the server is stopping");
	centrex_hang_up(&server->centrex, "the server is stopping");
}

static void stop_now(void *arg)
{
	struct server *server = arg;

	server->awaits_restart = false;
	server->focus.draining = server->centrex.draining = true;
	server->exit_at_ms = clock_ms() + (server->exit_at_ms ? 0 : LAST_RESPONSES_MS);
	endpoint_begin_shutdown(server->focus.agent);
	hang_up(server);
	await_last_responses(server);
}

static void on_handed_over(void *arg)
{
	struct server *server = arg;

	if (!server->exit_at_ms)
		timer_start(&server->stopping, LINGER_MS, stop_now, server);
}

/* A call that is being set up would not reach the next server. */
static bool has_no_call_in_set_up(const struct server *server)
{
	int64_t overdue_ms = clock_ms() - server->hand_over_by_ms;

	return (server->focus.calls == server->focus.established_calls || overdue_ms >= 0) &&
	       (centrex_is_calm(&server->centrex) || overdue_ms >= RINGING_WAIT_MS);
}

static void await_last_call(void *arg)
{
	struct server *server = arg;
	const struct focus *focus = &server->focus;

	/* Calls without an MRFP would be hung up before a long wait was over. */
	if (cluster_has_successor(focus->cluster) &&
	    (has_no_call_in_set_up(server) ||
	     (focus->calls && cluster_is_isolated(focus->cluster))))
		cluster_hand_over(focus->cluster, on_handed_over, server);
	else if (focus->calls || cluster_is_restoring(focus->cluster) || server->centrex.calls)
		timer_start(&server->stopping, POLL_MS, await_last_call, server);
	else
		stop_now(server);
}

static void on_terminate(void *arg)
{
	struct server *server = arg;

	if (server->focus.draining && !server->awaits_restart) {
		stop_now(server);
		return;
	}
	server->awaits_restart = false;
	log_info(NULL, "draining %u calls; another SIGTERM hangs them up",
		 server->focus.calls + server->centrex.calls);
	server->focus.draining = server->centrex.draining = true;
	server->hand_over_by_ms = clock_ms() + SET_UP_WAIT_MS;
	cluster_drain(server->focus.cluster);
	await_last_call(server);
}

static void await_restart(void *arg)
{
	struct server *server = arg;

	if (has_no_call_in_set_up(server) && cluster_has_store(server->focus.cluster)) {
		server->keeps_calls = true;
		loop_stop();
	} else if (has_no_call_in_set_up(server)) {
		log_error(NULL,
			  "not restarting: the store cannot be written, so calls would be lost");
		server->awaits_restart = server->focus.draining = server->centrex.draining = false;
	} else {
		timer_start(&server->stopping, POLL_MS, await_restart, server);
	}
}

static void on_restart(void *arg)
{
	struct server *server = arg;

	if (server->focus.draining) {
		log_warning(NULL, "SIGUSR2 is ignored: the server is stopping already");
		return;
	}
	log_info(NULL, "stopping for a restart, which will take the calls up");
	server->awaits_restart = server->focus.draining = server->centrex.draining = true;
	server->hand_over_by_ms = clock_ms() + SET_UP_WAIT_MS;
	await_restart(server);
}

/* The numbering plan stays, because the dial-in numbers are filed by it. */
static void apply_dial_out_guards(struct directory_options *options,
				  const struct directory_options *fresh)
{
	memcpy(options->numbering.allowed, fresh->numbering.allowed, PREFIX_LIST_SIZE);
	memcpy(options->numbering.barred, fresh->numbering.barred, PREFIX_LIST_SIZE);
	memcpy(options->tenant_numbers, fresh->tenant_numbers, TENANT_NUMBERS_SIZE);
	options->max_list = fresh->max_list;
	options->max_per_conference = fresh->max_per_conference;
	options->max_per_second = fresh->max_per_second;
}

/* Takes the full token from its file, if the settings give none. */
static bool complete_tokens(struct plenum_settings *settings, struct error *error)
{
	struct tokens *tokens = &settings->admin.tokens;

	if (!tokens->full[0]) {
		if (!token_from_file(settings->token_file, tokens->full, error))
			return false;

		char *path = realpath(settings->token_file, NULL);
		log_info(NULL, "the API token is in %s", path ? path : settings->token_file);
		free(path);
	}
	return strcmp(tokens->full, tokens->read) != 0 ||
	       fail(error, "http.read_token must differ from the full token");
}

static void apply_tokens(struct admin *admin, struct plenum_settings *fresh)
{
	struct error error;

	if (complete_tokens(fresh, &error))
		admin_set_tokens(admin, &fresh->admin.tokens);
	else
		log_warning(NULL, "the API tokens stay as they were: %s", error.text);
}

static void on_reload(void *arg)
{
	struct server *server = arg;
	struct plenum_settings *fresh =
		program_reload_settings(&plenum_program, &server->invocation);

	if (!fresh)
		return;
	server->settings->h248.transport.trusted = fresh->h248.transport.trusted;
	server->settings->sip.trusted = fresh->sip.trusted;
	server->settings->sip.credentials = fresh->sip.credentials;
	store_password_set(fresh->store_password);
	server->settings->focus = fresh->focus;
	number_conflict_reserve(&server->directory, destination_service_users(&fresh->focus));
	apply_dial_out_guards(&server->settings->directory, &fresh->directory);
	server->settings->records = fresh->records;
	fresh->centrex.enabled = server->settings->centrex.enabled;
	server->settings->centrex = fresh->centrex;
	server->centrex.terms = focus_terms(&server->focus);
	apply_tokens(server->admin, fresh);
	log_configure(&fresh->log);
	free(fresh);
}

static const char *unready_reason(void *arg)
{
	return focus_unready_reason(arg);
}

static void restore(void *arg, const char *id, const char *document, const struct row *rows,
		    size_t count)
{
	struct server *server = CONTAINER_OF(arg, struct server, focus);

	if (!centrex_restore(&server->centrex, id, rows, count))
		focus_restore(arg, id, document, rows, count);
}

static void abandon(void *arg, const char *reason)
{
	struct server *server = CONTAINER_OF(arg, struct server, focus);

	focus_abandon(arg, reason);
	centrex_abandon(&server->centrex, reason);
	dialogs_drop_silent(server->focus.agent);
}

static bool open_cluster(struct server *server, struct error *error)
{
	const struct plenum_settings *settings = server->settings;
	const struct cluster_parts parts = { &settings->cluster,
					     &settings->sip.listeners,
					     server->store,
					     &server->journal,
					     &server->directory,
					     server->focus.mrfp,
					     { restore, abandon, unready_reason, &server->focus } };

	server->focus.cluster = cluster_open(&parts, error);
	return server->focus.cluster;
}

/* Its address goes into SDP, so it must name one host. Where none is known, BFCP is not served. */
static bool open_floor_server(struct server *server, struct error *error)
{
	union plenum_address listen = server->settings->bfcp_listen;

	if (!listen.any.sa_family) {
		listen = server->settings->sip.listeners.items[0].address;
		address_set_port(&listen, 0);
	} else if (address_is_any(&listen)) {
		return fail(error, "bfcp.listen must name one host");
	}
	if (address_is_any(&listen)) {
		log_info(NULL, "there is no floor control: neither bfcp.listen nor sip.listen "
			       "names one host");
		return true;
	}
	server->focus.floor_server = floor_server_open(&listen, &server->directory, error);
	return server->focus.floor_server || fail_at(error, "bfcp.listen");
}

static bool open_admin(struct server *server, struct error *error)
{
	struct plenum_settings *settings = server->settings;
	const struct admin_subjects subjects = {
		&server->directory,  &server->provision,
		server->focus.mrfp,  agent_domain(server->focus.agent),
		unready_reason,	     &server->focus,
		&server->cdr_writer, server->focus.cluster,
		&server->journal,    server->groups,
		&server->tokens
	};

	if (!complete_tokens(settings, error))
		return false;
	settings->admin.files.media = &settings->media;
	server->admin = admin_open(&settings->admin, &subjects, error);
	return server->admin;
}

static struct mrfp *open_driver(const struct plenum_settings *settings, struct error *error)
{
	if (text_is(settings->media_driver, local_driver.name))
		return mrfp_open(&local_driver, &settings->media, error);
	if (text_is(settings->media_driver, h248_driver.name))
		return mrfp_open(&h248_driver, &settings->h248, error);

	const struct plenum_mrfp_driver *driver = plugin_load(settings->media_driver, error);
	return driver ? mrfp_open(driver, settings->driver_options, error) : NULL;
}

static bool open_groups(struct server *server, struct error *error)
{
	const struct plenum_settings *settings = server->settings;

	if (!settings->centrex.enabled)
		return true;
	server->groups = groups_open(server->store, &settings->directory.numbering, error);
	return server->groups;
}

static bool open_parts(struct server *server, struct error *error)
{
	const struct plenum_settings *settings = server->settings;
	struct focus *focus = &server->focus;

	*focus = (struct focus){ &settings->focus, .directory = &server->directory,
				 .provision = &server->provision,
				 .cdr_writer = &server->cdr_writer };
	server->settings->sip.behind_nat = settings->media.latch == PLENUM_LATCH_YES;
	focus->agent = endpoint_open(&settings->sip, &server->journal, error);
	if (!focus->agent)
		return false;
	store_password_set(settings->store_password);
	server->store = store_open(settings->store_url, error);
	if (!server->store ||
	    !provision_open(&server->provision, &server->directory, server->store, error) ||
	    !issued_tokens_open(&server->tokens, server->store, error) ||
	    !open_groups(server, error))
		return false;
	cdr_writer_open(&server->cdr_writer, &settings->records, server->store);
	focus->mrfp = open_driver(settings, error);
	if (focus->mrfp)
		mrfp_set_latch(focus->mrfp, settings->media.latch);
	if (focus->mrfp && settings->focus.terms.srtp == SRTP_REQUIRED &&
	    !(mrfp_features(focus->mrfp) & PLENUM_FEATURE_SRTP))
		return fail(error, "media.srtp is required, but the driver has no SRTP");
	return focus->mrfp && open_floor_server(server, error) && open_cluster(server, error) &&
	       open_admin(server, error);
}

/* Only once the loop has stopped, or a request for one of these calls would get 481. */
static void leave_calls_in_store(struct server *server)
{
	journal_seal(&server->journal, true);
	abandon(&server->focus, "the server is restarting");
}

static void finish(void *arg)
{
	struct server *server = arg;

	timer_stop(&server->stopping);
	watch_stop(&server->restart_signal);
	if (server->keeps_calls)
		leave_calls_in_store(server);
	if (server->admin) {
		hang_up(server);
		tracing_clear(&server->directory.tracing);
		focus_stop(&server->focus);
		admin_quiesce(server->admin);
	}
	provision_close(&server->provision);
	floor_server_close(server->focus.floor_server);
	cluster_stop(server->focus.cluster);
	/* Before the store, because its last replies complete the records of the last calls. */
	if (server->focus.mrfp)
		mrfp_close(server->focus.mrfp);
	cdr_writer_close(&server->cdr_writer);
	if (server->store)
		store_close(server->store);
	cdr_writer_clear(&server->cdr_writer);
	if (server->admin)
		admin_close(server->admin);
	if (server->focus.agent)
		endpoint_close(server->focus.agent);
	groups_close(server->groups);
	issued_tokens_clear(&server->tokens);
	directory_clear(&server->directory);
	cluster_free(server->focus.cluster);
}

static void announce(const struct server *server)
{
	const struct listeners *listeners = &server->settings->sip.listeners;
	const struct http_options *http = &server->settings->admin.http;
	char text[ADDRESS_TEXT_SIZE];

	for (unsigned i = 0; i < listeners->count; i++)
		log_info(NULL, "SIP on %s:%s", transport_names[listeners->items[i].transport],
			 address_text(&listeners->items[i].address, text));
	log_info(NULL, "REST on %s://%s", http->tls.certificate[0] ? "https" : "http",
		 address_text(&http->listen, text));
	log_info(NULL, "plenum %s is ready, with %zu conferences at %s", PLENUM_VERSION,
		 server->directory.conferences.count, agent_domain(server->focus.agent));
}

static void start_centrex(struct server *server)
{
	const struct focus *focus = &server->focus;

	server->centrex = (struct centrex){
		&server->settings->centrex, focus->agent, server->groups, &server->directory,
		&server->cdr_writer,	    focus->mrfp,  focus->cluster, focus_terms(focus)
	};
	centrex_start(&server->centrex);
}

static bool start(void *arg, struct error *error)
{
	struct server *server = arg;

	server->settings = server->invocation.settings;
	log_configure(&server->settings->log);
	directory_init(&server->directory, &server->settings->directory);
	number_conflict_reserve(&server->directory,
				destination_service_users(&server->settings->focus));
	if (!open_parts(server, error))
		return false;
	watch_signal(&server->restart_signal, SIGUSR2, on_restart, server);
	focus_start(&server->focus);
	if (server->groups)
		start_centrex(server);
	announce(server);
	return true;
}

/* For jemalloc, whose defaults cost 3 kB a caller. Only the control thread allocates much. */
__attribute__((visibility("default"))) const char *malloc_conf = "narenas:1,dirty_decay_ms:1000";

int main(int argc, char **argv)
{
	struct server server = { 0 };

	/* While the loop does not watch for it, there is nothing to restart. */
	signal(SIGUSR2, SIG_IGN);

	int status = program_main(
		&plenum_program,
		&(struct lifecycle){ start, finish, on_terminate, stop_now, on_reload, &server },
		argc, argv, &server.invocation);

	return server.keeps_calls && status == EXIT_SUCCESS ? EX_TEMPFAIL : status;
}
