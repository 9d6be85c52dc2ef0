/* Making, reading and deleting API tokens. */
#include "admin/routes/route.h"
#include "base/util/memory.h"

static json_t *encode(const struct admin_subjects *subjects, const void *item)
{
	return issued_token_show(item);
}

void list_tokens(const struct api_call *call)
{
	respond_page(call, &call->subjects->tokens->by_id, encode);
}

void read_token(const struct api_call *call)
{
	const struct issued_token *token =
		map_find(&call->subjects->tokens->by_id, call->arguments[0]);

	if (token)
		http_respond_json(call->request, 200, issued_token_show(token));
	else
		http_respond_problem(call->request, 404, NULL, "there is no token with this id");
}

void read_access(const struct api_call *call)
{
	const char *tenant = *call->tenant ? call->tenant : NULL;

	http_respond_json(call->request, 200,
			  json_pack("{s:s?, s:b, s:b}", "tenant", tenant, "read_only",
				    call->read_only, "main", call->is_main));
}

static void respond_created(struct http_request *request, const struct issued_token *token,
			    const char *text)
{
	json_t *resource = issued_token_show(token);
	char *location = mem_printf("/v1/tokens/%s", token->id);

	json_object_set_new(resource, "token", json_string(text));
	http_respond_json(request, 201, resource);
	http_add_header(request, "Location", location);
	free(location);
}

static void on_done(void *request, const struct issued_token *token, const char *text,
		    const struct problem *problem)
{
	if (problem)
		respond_refusal(request, problem);
	else if (token)
		respond_created(request, token, text);
	else
		http_respond(request, 204, NULL, NULL);
}

void create_token(const struct api_call *call)
{
	issued_token_create(call->subjects->tokens, call->body, on_done, call->request);
}

void delete_token(const struct api_call *call)
{
	issued_token_delete(call->subjects->tokens, call->arguments[0], on_done, call->request);
}
