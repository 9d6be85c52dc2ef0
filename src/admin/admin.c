#include "admin/admin.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "admin/audit.h"
#include "admin/cluster_forward.h"
#include "admin/idempotency.h"
#include "admin/routes/deferred.h"
#include "admin/routes/events.h"
#include "admin/routes/parameters.h"
#include "admin/webhooks/webhooks.h"
#include "base/format/encoding.h"
#include "base/runtime/log.h"
#include "base/runtime/metric.h"
#include "base/runtime/rate_limiter.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"

METRIC(unauthorised, METRIC_COUNTER, "plenum_http_unauthorised_total",
       "HTTP requests refused for a missing or wrong token.");
METRIC(rate_limited, METRIC_COUNTER, "plenum_http_braked_total",
       "HTTP requests refused because too many wrong tokens had come from their address.");

enum {
	LARGE_BODY_MAX = 16 << 20 /* a group of the largest size, as GET shows it, is about 4 MiB */
};

static const struct rate_limiter_rule guessing = { .burst = 20,
						   .interval_ms = 2000,
						   .keys_max = 65536 };

struct admin {
	struct http_server *server;
	struct admin_subjects subjects;
	struct tokens tokens;
	struct rate_limiter rate_limiter; /* by address_site() */
	json_t *openapi;
	bool stopping;
};

static void refuse_unauthorised(struct http_request *request, const char *detail)
{
	unauthorised.value++;
	http_respond_problem(request, 401, NULL, detail);
	http_add_header(request, "WWW-Authenticate", "Bearer realm=\"plenum\"");
}

static bool only_reads(const struct http_request *request)
{
	return strcmp(request->method, "GET") == 0 || strcmp(request->method, "HEAD") == 0;
}

static void refuse_rate_limited(struct http_request *request, int64_t wait_ms)
{
	char seconds[24];

	rate_limited.value++;
	snprintf(seconds, sizeof(seconds), "%" PRId64, (wait_ms + 999) / 1000);
	http_respond_problem(request, 429, NULL, "too many wrong tokens came from this address");
	http_add_header(request, "Retry-After", seconds);
}

static void count_guess(struct admin *admin, const char *site)
{
	static struct log_limit limit;

	if (rate_limiter_count(&admin->rate_limiter, &guessing, site, clock_ms()) &&
	    log_admit(&limit))
		log_warning(NULL, "too many wrong API tokens from %s: it must wait", site);
}

/*
 * While an address is rate limited, a connection may go on with the token that it last gave, so
 * that a guesser does not shut out the clients next to it. That tells it nothing new. Any other
 * token, right or wrong, gets the same refusal, and the connection loses that right.
 */
static struct bearer check_token(struct admin *admin, struct http_request *request,
				 const char *token)
{
	struct http_client *client = request->client;
	char site[ADDRESS_TEXT_SIZE];
	int64_t wait_ms = rate_limiter_wait_ms(&admin->rate_limiter, &guessing,
					       address_site(&client->address, site), clock_ms());
	struct bearer bearer = { 0 };

	if (!wait_ms || client->last_access)
		bearer = token_bearer(&admin->tokens, admin->subjects.tokens, token);
	if (wait_ms && bearer.serial != client->last_access)
		bearer = (struct bearer){ 0 };
	client->last_access = bearer.serial;

	if (!bearer.serial && wait_ms) {
		refuse_rate_limited(request, wait_ms);
	} else if (!bearer.serial) {
		count_guess(admin, site);
		refuse_unauthorised(request, "the token is wrong");
	}
	return bearer;
}

/* Fills in who makes a call. Or responds, and returns a bearer without a serial. */
static struct bearer authenticate(struct admin *admin, struct api_call *call)
{
	const char *token = token_in(http_header(call->request, "Authorization"));
	struct bearer bearer = { 0 };

	if (token)
		bearer = check_token(admin, call->request, token);
	else
		refuse_unauthorised(call->request, "send the token as Authorization: Bearer TOKEN");
	text_copy(call->token_id, sizeof(call->token_id), bearer.token_id ? bearer.token_id : "");
	text_copy(call->tenant, sizeof(call->tenant), bearer.tenant ? bearer.tenant : "");
	call->read_only = bearer.read_only;
	call->is_main = bearer.is_main;
	return bearer;
}

/* Returns why a bearer may not make a request, or NULL. `route` is NULL if it has none. */
static const char *objection_to(const struct bearer *bearer, const struct route *route,
				const struct http_request *request)
{
	if (bearer->read_only && !only_reads(request))
		return "this token allows only GET and HEAD";
	if (route && route_is_for_main_token(route) && !bearer->is_main)
		return "this route is for the main token only";
	if (route && !route->for_tenants && bearer->tenant)
		return "this route is not for a tenant's token";
	return NULL;
}

static void check_headers(void *arg, struct http_request *request)
{
	struct api_call call = { .request = request };
	const struct route *route = route_find(&call);

	if (route && route->public)
		return;
	if (route && route->body != BODY_JSON)
		request->body_max = LARGE_BODY_MAX;
	if (route && route->body == BODY_SOUND)
		files_expect_sound(request);

	struct bearer bearer = authenticate(arg, &call);

	if (!bearer.serial)
		return;
	if (route && !only_reads(request))
		audit_begin(route, &call);

	const char *objection = objection_to(&bearer, route, request);

	if (objection)
		http_respond_problem(request, 403, NULL, objection);
}

/* The Content-Type is not looked at: curl -d sends a wrong one, and no route has a choice. */
static json_t *parse_body(struct http_request *request)
{
	struct buffer *text = &request->body;
	struct error error = { "the body must be a JSON object" };
	json_error_t cause;

	if (!text->length)
		return json_object();
	if (!encoding_to_utf8(text, &error)) {
		fail_at(&error, "the body");
		http_respond_problem(request, 400, NULL, error.text);
		return NULL;
	}
	if (!json_is_within(text->data, text->length, JSON_VALUES_MAX)) {
		fail(&error, "the body has more than %d JSON values", JSON_VALUES_MAX);
		http_respond_problem(request, 413, NULL, error.text);
		return NULL;
	}

	json_t *body = json_loadb(text->data, text->length, JSON_REJECT_DUPLICATES, &cause);
	if (json_is_object(body))
		return body;
	if (!body)
		fail(&error, "the body is not JSON in UTF-8: line %d, column %d: %s", cause.line,
		     cause.column, cause.text);
	json_decref(body);
	http_respond_problem(request, 400, NULL, error.text);
	return NULL;
}

static bool takes_json(const struct route *route)
{
	return route->body != BODY_LARGE_TEXT && route->body != BODY_SOUND &&
	       strcmp(route->method, "GET") != 0 && strcmp(route->method, "DELETE") != 0;
}

static void serve(void *arg, struct http_request *request)
{
	struct admin *admin = arg;
	struct api_call call = { .subjects = &admin->subjects, .request = request };
	const struct route *route = route_find(&call);

	if (admin->stopping) {
		http_respond_problem(request, 503, NULL, "the server is stopping");
		return;
	}
	if (!route) {
		respond_unrouted(&call);
		return;
	}
	/* Once more, because the token may have been deleted while the body came. */
	if (!route->public && !authenticate(admin, &call).serial)
		return;
	parameters_note_ignored(admin->openapi, route, request);
	if (route_is_centrex(route) && !admin->subjects.groups) {
		http_respond_problem(request, 404, NULL,
				     "Centrex is off: set centrex.enabled to yes");
		return;
	}
	if (takes_json(route)) {
		call.body = parse_body(request);
		if (!call.body)
			return;
	}
	request->context = &admin->subjects;
	idempotency_serve(route, &call);
}

struct admin *admin_open(const struct admin_options *options, const struct admin_subjects *subjects,
			 struct error *error)
{
	if (!webhooks_open(&subjects->provision->writes, error))
		return NULL;

	struct admin *admin = mem_zalloc(sizeof(*admin));

	admin->subjects = *subjects;
	admin->tokens = options->tokens;
	admin->server =
		http_open(&options->http,
			  &(struct http_handler){ check_headers, serve, admin, audit_end }, error);
	if (admin->server) {
		files_open(&options->files);
		admin->openapi = parameters_load();
		events_open(&admin->subjects);
		subjects->tokens->revoked = events_end_streams;
		cluster_forward_open(&admin->subjects);
		return admin;
	}
	webhooks_close();
	free(admin);
	return NULL;
}

void admin_set_tokens(struct admin *admin, const struct tokens *tokens)
{
	/* Their readers come back with Last-Event-ID, and show a token again. */
	if (strcmp(admin->tokens.full, tokens->full) != 0 ||
	    strcmp(admin->tokens.read, tokens->read) != 0)
		events_end_streams();
	admin->tokens = *tokens;
}

void admin_quiesce(struct admin *admin)
{
	admin->stopping = true;
	idempotency_quiesce();
	cluster_forward_quiesce();
	deferred_abandon_all();
	files_close();
	events_close();
}

void admin_close(struct admin *admin)
{
	webhooks_close();
	cluster_forward_close();
	http_close(admin->server);
	json_decref(admin->openapi);
	rate_limiter_clear(&admin->rate_limiter);
	free(admin);
}
