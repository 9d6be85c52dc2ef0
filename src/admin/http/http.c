#include "admin/http/http.h"

#include <microhttpd.h>
#include <string.h>
#include <sys/param.h>

#include "admin/http/upload.h"
#include "base/runtime/acceptor.h"
#include "base/runtime/loop.h"
#include "base/runtime/metric.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"

enum {
	IDLE_SECONDS = 30,
	REST_MS_MAX = 50,
	RESERVE_TIMEOUT_MS = 3000, /* an idle client must not keep the reserve from a probe */
	HEADER_MEMORY = 32 * 1024,
	HTTP_BODY_MAX = 1 << 20,
	DROPPED_BODY_MAX = 64 << 20,
};

METRIC(timeouts, METRIC_COUNTER, "plenum_http_timeouts_total",
       "HTTP connections closed because no whole request came in time.");

struct http_server {
	struct MHD_Daemon *daemon;
	struct http_options options;
	struct pem_pair pem;
	struct http_handler handler;
	struct acceptor acceptor;
	struct reserve reserve;
	struct watch watch;
	struct timer timer;
	unsigned connections;
	unsigned new_connections; /* connections that have yet to bring a request */
};

struct connection {
	struct http_client client;
	struct http_server *server;
	int fd;
	bool is_new;
	struct timer deadline; /* runs only while it is the client's turn */
};

/*
 * While a TLS handshake waits for its client, libmicrohttpd 0.9.75 asks to be run again at once,
 * without end. Resting for longer than it has worked keeps that from taking the thread. Whatever
 * arrives meanwhile still wakes it.
 */
static int64_t rest_ms(const struct http_server *server, int64_t worked_ns)
{
	int64_t ms = 2 + 4 * worked_ns / 1000000;

	if (!server->pem.key || !server->new_connections)
		return 0;
	return ms < REST_MS_MAX ? ms : REST_MS_MAX;
}

static void run(void *arg)
{
	struct http_server *server = arg;
	MHD_UNSIGNED_LONG_LONG wait_ms;
	int64_t began_ns = clock_ns();

	timer_stop(&server->timer);
	MHD_run(server->daemon);
	/* What a connection has just freed must not go to the next call. */
	reserve_fill(&server->reserve);
	if (!timer_running(&server->timer) && MHD_get_timeout(server->daemon, &wait_ms) == MHD_YES)
		timer_start(&server->timer,
			    wait_ms ? (int64_t)wait_ms : rest_ms(server, clock_ns() - began_ns),
			    run, server);
}

const char *http_header(const struct http_request *request, const char *name)
{
	return request->connection
		       ? MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, name)
		       : json_text_of(request->forwarded_headers, name);
}

const char *http_parameter(const struct http_request *request, const char *name)
{
	return request->connection ? MHD_lookup_connection_value(request->connection,
								 MHD_GET_ARGUMENT_KIND, name)
				   : json_text_of(request->query, name);
}

/* As in the library's own look-up, the case of a name does not count, and the first value does. */
static enum MHD_Result add_parameter(void *query, enum MHD_ValueKind kind, const char *name,
				     const char *value)
{
	json_t *lenient = json_lenient(name);
	char *key = text_to_lower(mem_strdup(json_string_value(lenient)));

	if (*key && !json_object_get(query, key))
		json_object_set_new(query, key, json_lenient(value));
	free(key);
	json_decref(lenient);
	return MHD_YES;
}

json_t *http_query(const struct http_request *request)
{
	json_t *query = request->query ? json_deep_copy(request->query) : json_object();

	if (request->connection)
		MHD_get_connection_values(request->connection, MHD_GET_ARGUMENT_KIND, add_parameter,
					  query);
	return query;
}

void http_add_header(struct http_request *request, const char *name, const char *value)
{
	json_object_set_new(request->headers, name, json_string(value));
}

void http_forget_response(struct http_request *request)
{
	if (request->response)
		MHD_destroy_response(request->response);
	json_decref(request->headers);
	free(request->text);
}

void http_intercept(struct http_request *request, loop_fn *intercept, void *arg)
{
	request->intercept = intercept;
	request->intercept_arg = arg;
}

void http_release(struct http_request *request)
{
	loop_fn *gate = request->gate;

	request->gate = NULL;
	if (gate) {
		gate(request->gate_arg);
		return;
	}
	request->released = true;
	if (request->deliver)
		request->deliver(request);
	else
		http_resume(request);
}

void http_respond(struct http_request *request, unsigned status, const char *type, char *body)
{
	loop_fn *intercept = request->intercept;

	http_forget_response(request);
	request->status = status;
	request->text = body;
	request->headers = json_pack("{ss* ss ss}", MHD_HTTP_HEADER_CONTENT_TYPE, type,
				     MHD_HTTP_HEADER_CACHE_CONTROL, "no-store",
				     "X-Content-Type-Options", "nosniff");
	request->intercept = NULL;
	if (intercept)
		intercept(request->intercept_arg);
	else
		http_release(request);
}

void http_respond_with(struct http_request *request, unsigned status, const char *type,
		       struct MHD_Response *response)
{
	http_respond(request, status, type, NULL);
	request->response = response;
}

static enum MHD_Result send_response(struct http_request *request)
{
	char *text = request->text;

	request->text = NULL;
	if (!request->response)
		request->response = must(MHD_create_response_from_buffer(
			text ? strlen(text) : 0, text, MHD_RESPMEM_MUST_FREE));
	for (void *at = json_object_iter(request->headers); at;
	     at = json_object_iter_next(request->headers, at))
		MHD_add_response_header(request->response, json_object_iter_key(at),
					json_string_value(json_object_iter_value(at)));
	if (request->ignored_parameters)
		MHD_add_response_header(request->response, "Ignored-Parameters",
					request->ignored_parameters);
	if (request->client->on_reserve)
		MHD_add_response_header(request->response, MHD_HTTP_HEADER_CONNECTION, "close");
	return MHD_queue_response(request->connection, request->status, request->response);
}

void http_suspend(struct http_request *request)
{
	request->suspended = true;
	MHD_suspend_connection(request->connection);
}

void http_resume(struct http_request *request)
{
	if (request->suspended) {
		request->suspended = false;
		MHD_resume_connection(request->connection);
		/* Nothing else would wake the library up. */
		timer_start(&request->server->timer, 0, run, request->server);
	}
}

static void respond_json_as(struct http_request *request, unsigned status, const char *type,
			    json_t *body)
{
	char *text = must(json_dumps(body, JSON_INDENT(2) | JSON_REAL_PRECISION(12)));

	http_respond(request, status, type, mem_printf("%s\n", text));
	free(text);
	json_decref(body);
}

void http_respond_json(struct http_request *request, unsigned status, json_t *body)
{
	respond_json_as(request, status, "application/json", body);
}

void http_respond_problem(struct http_request *request, unsigned status, const char *field,
			  const char *detail)
{
	respond_json_as(request, status, "application/problem+json",
			json_pack("{ss si ss ss*}", "title", MHD_get_reason_phrase_for(status),
				  "status", (int)status, "detail", detail, "field", field));
}

static void refuse_as_too_large(struct http_request *request)
{
	struct error error;

	fail(&error, "the body is larger than %zu MiB", request->body_max >> 20);
	http_respond_problem(request, MHD_HTTP_CONTENT_TOO_LARGE, NULL, error.text);
}

static struct connection *state_of(struct MHD_Connection *connection)
{
	return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)
		->socket_context;
}

/* The library has no call to close a connection, but does so when it finds the socket shut. */
static void cut_off(void *arg)
{
	const struct connection *state = arg;

	timeouts.value++;
	shutdown(state->fd, SHUT_RDWR);
}

/* The library's own timeout starts again with every byte. */
static void await_client(struct connection *state)
{
	unsigned ms = state->server->options.request_timeout_ms;

	timer_start(&state->deadline, state->client.on_reserve ? MIN(ms, RESERVE_TIMEOUT_MS) : ms,
		    cut_off, state);
}

static struct connection *connection_new(struct http_server *server,
					 struct MHD_Connection *connection)
{
	struct connection *state = mem_zalloc(sizeof(*state));

	address_from_socket(&state->client.address,
			    MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)
				    ->client_addr);
	state->client.on_reserve = server->acceptor.is_short;
	state->server = server;
	state->is_new = true;
	server->new_connections++;
	state->fd =
		MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
	await_client(state);
	return state;
}

static void note_first_request(struct connection *state)
{
	state->server->new_connections -= state->is_new;
	state->is_new = false;
}

static void on_connection(void *arg, struct MHD_Connection *connection, void **state,
			  enum MHD_ConnectionNotificationCode event)
{
	struct http_server *server = arg;
	struct connection *closed = *state;

	if (event == MHD_CONNECTION_NOTIFY_STARTED) {
		*state = connection_new(server, connection);
		if (++server->connections == server->options.max_connections)
			acceptor_suspend(&server->acceptor);
		return;
	}
	timer_stop(&closed->deadline);
	note_first_request(closed);
	free(closed);
	server->connections--;
	acceptor_resume(&server->acceptor);
}

/*
 * The library would stop listening when descriptors run out, until one of its own connections
 * ends. So we accept for it. It closes a connection that it does not take.
 */
static void on_accepted(void *arg, int fd, const union plenum_address *peer)
{
	struct http_server *server = arg;

	MHD_add_connection(server->daemon, fd, &peer->any, address_size(peer));
	run(server);
}

static struct http_request *begin(struct http_server *server, struct MHD_Connection *connection,
				  const char *method, const char *path)
{
	struct http_request *request = mem_zalloc(sizeof(*request));
	uint64_t length;

	*request = (struct http_request){
		.method = method, .path = path, .server = server, .connection = connection
	};
	request->body_max = HTTP_BODY_MAX;
	request->client = &state_of(connection)->client;
	note_first_request(state_of(connection));
	server->handler.check_headers(server->handler.arg, request);

	const char *declared = http_header(request, MHD_HTTP_HEADER_CONTENT_LENGTH);
	if (!request->status && declared && !text_to_number(declared, request->body_max, &length))
		refuse_as_too_large(request);
	if (!request->status && request->upload_folder)
		request->upload = upload_new(request);
	return request;
}

static size_t dropped_body_max(const struct http_request *request)
{
	return MAX(DROPPED_BODY_MAX, 2 * request->body_max);
}

/*
 * The body of a refused request is still read and dropped, up to a point: closing on unread data
 * resets the connection, and the client would never see why it was refused.
 */
static enum MHD_Result receive_body(struct http_request *request, const char *data, size_t *size)
{
	if (request->upload && !upload_make_room(request->upload)) {
		http_suspend(request);
		return MHD_YES;
	}
	request->received += *size;
	if (!request->status && request->received > request->body_max)
		refuse_as_too_large(request);
	if (!request->status)
		buffer_append(&request->body, data, *size);
	*size = 0;
	return request->received <= dropped_body_max(request) ? MHD_YES : MHD_NO;
}

static bool worth_reading_on(const struct http_request *request)
{
	const char *declared = http_header(request, MHD_HTTP_HEADER_CONTENT_LENGTH);
	uint64_t length;

	return !request->status ||
	       (declared && text_to_number(declared, dropped_body_max(request), &length) &&
		length && !http_header(request, MHD_HTTP_HEADER_EXPECT));
}

static enum MHD_Result on_request(void *arg, struct MHD_Connection *connection, const char *path,
				  const char *method, const char *version, const char *data,
				  size_t *size, void **state)
{
	struct http_server *server = arg;
	struct http_request *request = *state;

	if (!request) {
		*state = request = begin(server, connection, method, path);
		await_client(state_of(connection));
		if (worth_reading_on(request))
			return MHD_YES;
	} else if (*size) {
		return receive_body(request, data, size);
	}
	timer_stop(&state_of(connection)->deadline);
	if (!request->status)
		server->handler.serve(server->handler.arg, request);
	if (request->released)
		return send_response(request);
	http_suspend(request);
	return MHD_YES;
}

static void on_completed(void *arg, struct MHD_Connection *connection, void **state,
			 enum MHD_RequestTerminationCode cause)
{
	struct http_request *request = *state;

	if (!request)
		return;
	if (cause == MHD_REQUEST_TERMINATED_COMPLETED_OK)
		await_client(state_of(connection));
	if (request->server->handler.completed)
		request->server->handler.completed(request);
	http_forget_response(request);
	upload_free(request->upload);
	free(request->ignored_parameters);
	buffer_free(&request->body);
	free(request);
	*state = NULL;
}

/* The library would decode %2F and %00 before the path is split. */
static size_t keep_escapes(void *arg, struct MHD_Connection *connection, char *text)
{
	return strlen(text);
}

static struct MHD_Daemon *start_daemon(struct http_server *server)
{
	struct MHD_OptionItem none[] = { { MHD_OPTION_END, 0, NULL } };
	struct MHD_OptionItem tls[] = {
		{ MHD_OPTION_HTTPS_MEM_CERT, 0, server->pem.certificate },
		{ MHD_OPTION_HTTPS_MEM_KEY, 0, server->pem.key },
		{ MHD_OPTION_HTTPS_PRIORITIES, 0,
		  (char[]){ "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2" } },
		{ MHD_OPTION_END, 0, NULL },
	};
	struct MHD_OptionItem options[] = {
		{ MHD_OPTION_CONNECTION_LIMIT, server->options.max_connections, NULL },
		{ MHD_OPTION_PER_IP_CONNECTION_LIMIT, server->options.max_per_address, NULL },
		{ MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, NULL },
		{ MHD_OPTION_CONNECTION_MEMORY_LIMIT, HEADER_MEMORY, NULL },
		{ MHD_OPTION_NOTIFY_CONNECTION, (intptr_t)on_connection, server },
		{ MHD_OPTION_NOTIFY_COMPLETED, (intptr_t)on_completed, NULL },
		{ MHD_OPTION_UNESCAPE_CALLBACK, (intptr_t)keep_escapes, NULL },
		{ MHD_OPTION_END, 0, NULL },
	};
	bool secure = server->pem.key;

	return MHD_start_daemon(MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET |
					MHD_ALLOW_SUSPEND_RESUME | (secure ? MHD_USE_TLS : 0),
				0, NULL, NULL, on_request, server, MHD_OPTION_ARRAY, options,
				MHD_OPTION_ARRAY, secure ? tls : none, MHD_OPTION_END);
}

static bool start(struct http_server *server, struct error *error)
{
	const struct pem_files *files = &server->options.tls;
	const char *key = server->options.listen_key ? server->options.listen_key : "http.listen";

	if (files->certificate[0] && !pem_pair_read(&server->pem, files, "http", error))
		return false;

	if (!acceptor_open(&server->acceptor, &server->options.listen, on_accepted, server, error))
		return fail_at(error, "%s", key);
	server->acceptor.reserve = &server->reserve;
	reserve_fill(&server->reserve);
	server->daemon = start_daemon(server);
	if (!server->daemon && server->pem.key)
		return fail(error,
			    "http.tls_certificate, http.tls_key: %s and %s are damaged, or do not "
			    "belong together",
			    files->certificate, files->key);
	return server->daemon || fail(error, "%s: cannot start the HTTP server", key);
}

static void server_free(struct http_server *server)
{
	acceptor_close(&server->acceptor);
	reserve_clear(&server->reserve);
	pem_pair_clear(&server->pem);
	free(server);
}

struct http_server *http_open(const struct http_options *options,
			      const struct http_handler *handler, struct error *error)
{
	struct http_server *server = mem_zalloc(sizeof(*server));

	server->options = *options;
	server->handler = *handler;
	if (!start(server, error)) {
		server_free(server);
		return NULL;
	}
	watch_descriptor(&server->watch,
			 MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd,
			 run, server);
	return server;
}

void http_close(struct http_server *server)
{
	MHD_run(server->daemon);
	watch_stop(&server->watch);
	MHD_stop_daemon(server->daemon);
	timer_stop(&server->timer);
	server_free(server);
}
