/* An HTTP server on the event loop, which hands whole requests to one handler. */
#pragma once

#include <jansson.h>

#include "base/config/pem.h"
#include "base/format/address.h"
#include "base/format/json.h"
#include "base/runtime/loop.h"
#include "base/util/buffer.h"
#include "base/util/error.h"

struct http_server;
struct upload;

struct http_options {
	union plenum_address listen;
	const char *listen_key; /* the setting that errors name. NULL: http.listen */
	struct pem_files tls;	/* empty: plain HTTP */
	unsigned max_connections, max_per_address;
	unsigned request_timeout_ms; /* for a request's headers, and again for its body */
};

/* The other end of a connection. It lasts from one request on it to the next. */
struct http_client {
	union plenum_address address;
	unsigned last_access; /* for the handler; 0 at first */
	bool on_reserve;      /* descriptors had run out, so it gets one response, and no stream */
};

struct http_request {
	const char *method;
	const char *path; /* still escaped */
	struct buffer body;
	size_t body_max; /* whole MiB. The handler's check_headers() may raise it */
	void *context;	 /* for the handler */
	void *note;	 /* likewise, until its completed() */
	struct http_client *client;
	/* check_headers() may set the first, and the body then goes to a file there. See upload.h.
	 */
	const char *upload_folder;
	struct upload *upload;

	struct http_server *server;
	struct MHD_Connection *connection;
	/* In place of those three, for a request that another node has forwarded. */
	const json_t *query, *forwarded_headers;
	void (*deliver)(struct http_request *request);

	/* The response, once `status` is set. */
	unsigned status;
	json_t *headers;
	char *text;
	struct MHD_Response
		*response; /* in place of `text` for a stream; else made when it is sent */
	loop_fn *intercept;
	void *intercept_arg;
	loop_fn *gate; /* if set, http_release() clears it and calls it instead, with `gate_arg` */
	void *gate_arg;
	char *ignored_parameters; /* a header for whichever response is sent, or NULL */
	bool in_doubt;		  /* it has failed here, but another node may have acted on it */
	bool released;
	size_t received; /* bytes of the body, kept or not */
	bool suspended;
};

struct http_handler {
	/* Sees the headers, before the body is read. It may refuse the request by responding. */
	void (*check_headers)(void *arg, struct http_request *request);
	/* Must respond, at once or later. The request lasts until then. */
	void (*serve)(void *arg, struct http_request *request);
	void *arg;
	/* If set, sees every request once more, when its response has gone or its client has. */
	void (*completed)(struct http_request *request);
};

/* Starts listening. Returns NULL if the address cannot be bound, or TLS cannot be set up. */
struct http_server *http_open(const struct http_options *options,
			      const struct http_handler *handler, struct error *error);

/* Closes every connection. Each request must have its response by then. */
void http_close(struct http_server *server);

/* Return a header, and a query parameter that is still escaped; or NULL. */
const char *http_header(const struct http_request *request, const char *name);
const char *http_parameter(const struct http_request *request, const char *name);

/* Returns a new object with every query parameter, still escaped. One without a value is null. */
json_t *http_query(const struct http_request *request);

/* Responds with a body, which is taken over. `type` and `body` are NULL if there is none. */
void http_respond(struct http_request *request, unsigned status, const char *type, char *body);

/* For this folder: respond with the library's own object; suspend a request; and wake it. */
void http_respond_with(struct http_request *request, unsigned status, const char *type,
		       struct MHD_Response *response);
void http_suspend(struct http_request *request);
void http_resume(struct http_request *request);

/* Responds with JSON, which is taken over. */
void http_respond_json(struct http_request *request, unsigned status, json_t *body);

/* Responds with an RFC 9457 problem. `field` names the one at fault, or is NULL. */
void http_respond_problem(struct http_request *request, unsigned status, const char *field,
			  const char *detail);

/*
 * Has the next response shown to `intercept`, from within the call that gives it. It goes only when
 * it is released, or when another takes its place.
 */
void http_intercept(struct http_request *request, loop_fn *intercept, void *arg);
void http_release(struct http_request *request);

/* Frees what a response holds. */
void http_forget_response(struct http_request *request);

/* Adds a header to the response just given. */
void http_add_header(struct http_request *request, const char *name, const char *value);
