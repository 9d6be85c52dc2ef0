#include "admin/audit.h"

#include "base/util/memory.h"
#include "base/util/text.h"

struct audit_note {
	const struct route *route;
	char *path;
	char token_id[TOKEN_ID_SIZE];
	char tenant[TENANT_LENGTH_MAX + 1];
	char client[ADDRESS_TEXT_SIZE];
};

void audit_begin(const struct route *route, const struct api_call *call)
{
	struct audit_note *note = call->request->note = mem_zalloc(sizeof(*note));

	note->route = route;
	note->path = mem_strdup(call->request->path);
	text_copy(note->token_id, sizeof(note->token_id), call->token_id);
	text_copy(note->tenant, sizeof(note->tenant), call->tenant);
	address_text(&call->request->client->address, note->client);
}

/* Who gives a token where its id belongs is refused, and must not find it in the log. */
static const char *path_to_show(const struct audit_note *note, unsigned status)
{
	bool succeeded = status >= 200 && status < 300;

	return !succeeded && route_is_for_main_token(note->route) ? note->route->path : note->path;
}

void audit_end(struct http_request *request)
{
	struct audit_note *note = request->note;

	if (!note)
		return;

	const char *location = json_text_of(request->headers, "Location");
	const struct log_scope token = { NULL, "token", note->token_id };
	const struct log_scope tenant = { &token, "tenant", note->tenant };
	const struct log_scope client = { note->tenant[0] ? &tenant : &token, "client",
					  note->client };

	/* Without a status the body never came whole, and so nothing was done. */
	if (request->status)
		log_info(&client, "REST %s %s: %u%s%s", note->route->method,
			 path_to_show(note, request->status), request->status, location ? " " : "",
			 location ? location : "");
	free(note->path);
	free(note);
}
