/* Webhooks, and how their deliveries fare. */
#include "admin/webhooks/webhooks.h"

#include "admin/routes/route.h"
#include "base/util/memory.h"

static json_t *encode(const struct admin_subjects *subjects, const void *item)
{
	const struct webhook *webhook = item;
	json_t *resource = json_pack("{ss}", "id", webhook->id);

	target_show(&webhook->target, resource);
	json_object_set_new(resource, "created_at", json_time(webhook->created_at));
	return resource;
}

static const struct webhook *webhook_in_path(const struct api_call *call)
{
	const struct webhook *webhook = map_find(webhooks_by_id(), call->arguments[0]);

	if (!webhook)
		http_respond_problem(call->request, 404, NULL, "there is no webhook with this id");
	return webhook;
}

void list_webhooks(const struct api_call *call)
{
	respond_page(call, webhooks_by_id(), encode);
}

void read_webhook(const struct api_call *call)
{
	const struct webhook *webhook = webhook_in_path(call);

	if (webhook)
		http_respond_json(call->request, 200, encode(call->subjects, webhook));
}

static void respond_created(struct http_request *request, const struct webhook *webhook,
			    const struct problem *problem, bool shows_secret)
{
	if (problem) {
		respond_refusal(request, problem);
		return;
	}

	json_t *resource = encode(NULL, webhook);
	char *location = mem_printf("/v1/webhooks/%s", webhook->id);

	if (shows_secret)
		json_object_set_new(resource, "secret", json_string(webhook->target.secret));
	http_respond_json(request, 201, resource);
	http_add_header(request, "Location", location);
	free(location);
}

static void on_created(void *arg, const struct webhook *webhook, const struct problem *problem)
{
	respond_created(arg, webhook, problem, false);
}

static void on_created_with_our_secret(void *arg, const struct webhook *webhook,
				       const struct problem *problem)
{
	respond_created(arg, webhook, problem, true);
}

void create_webhook(const struct api_call *call)
{
	const json_t *given = json_object_get(call->body, "secret");

	if (given && !json_is_null(given)) {
		webhooks_submit(PROVISION_CREATE, NULL, call->body, NULL, on_created,
				call->request);
		return;
	}

	json_t *fields = json_copy(call->body);
	char *secret = secret_generate();

	json_object_set_new(fields, "secret", json_string(secret));
	webhooks_submit(PROVISION_CREATE, NULL, fields, NULL, on_created_with_our_secret,
			call->request);
	json_decref(fields);
	free(secret);
}

static void on_changed(void *arg, const struct webhook *webhook, const struct problem *problem)
{
	if (problem)
		respond_refusal(arg, problem);
	else if (webhook)
		http_respond_json(arg, 200, encode(NULL, webhook));
	else
		http_respond(arg, 204, NULL, NULL);
}

void change_webhook(const struct api_call *call)
{
	webhooks_submit(PROVISION_CHANGE, call->arguments[0], call->body,
			http_header(call->request, "If-Match"), on_changed, call->request);
}

void delete_webhook(const struct api_call *call)
{
	webhooks_submit(PROVISION_DELETE, call->arguments[0], NULL,
			http_header(call->request, "If-Match"), on_changed, call->request);
}

static json_t *encode_status(const struct admin_subjects *subjects, const void *item)
{
	const struct node *self = cluster_self(subjects->cluster);
	json_t *status = json_pack("{ss ss}", "id", self->id, "node", self->name);

	json_object_update_new(status, outbox_status(item));
	return status;
}

/* A list with an item for each node, of which this is our part. */
void read_webhook_status(const struct api_call *call)
{
	const struct webhook *webhook = webhook_in_path(call);
	struct map ours = { 0 };
	struct map_node node = { 0 };

	if (!webhook)
		return;
	map_insert(&ours, &node, cluster_self(call->subjects->cluster)->id, webhook->outbox);
	respond_page(call, &ours, encode_status);
}

/* No two nodes give the same item. */
void merge_webhook_status(json_t *ours, json_t *theirs)
{
}
