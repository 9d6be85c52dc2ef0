#include "admin/webhooks/webhooks.h"

#include <string.h>

#include "admin/webhooks/post.h"
#include "base/format/json.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/random.h"

enum {
	WEBHOOKS_MAX = 20,
	EVENT_TOKEN_SIZE = 27, /* 130 bits */
};

struct webhook_write {
	struct queued_write queued;
	enum provision_action action;
	char *id;
	json_t *fields;
	const char *if_match;
	time_t created_at;
	struct target target;
	webhook_done_fn *done;
	void *arg;
};

static struct {
	struct write_queue *writes;
	struct map by_id;
} webhooks;

static void clear_target(struct target *target)
{
	fields_clear(&target_fields, target);
	*target = (struct target){ 0 };
}

/* Takes the target over. */
static struct webhook *put(const char *id, time_t created_at, struct target *target)
{
	struct webhook *webhook = map_find(&webhooks.by_id, id);

	if (!webhook) {
		webhook = mem_zalloc(sizeof(*webhook));
		webhook->id = mem_strdup(id);
		webhook->outbox = outbox_new(webhook->id, &webhook->target);
		map_insert(&webhooks.by_id, &webhook->node, webhook->id, webhook);
	}
	clear_target(&webhook->target);
	webhook->created_at = created_at;
	webhook->target = *target;
	*target = (struct target){ 0 };
	outbox_retry_now(webhook->outbox);
	return webhook;
}

static void webhook_free(struct webhook *webhook, const char *reason)
{
	map_remove(&webhooks.by_id, &webhook->node);
	outbox_free(webhook->outbox, reason);
	clear_target(&webhook->target);
	free(webhook->id);
	free(webhook);
}

static void forget(const char *id)
{
	struct webhook *webhook = map_find(&webhooks.by_id, id);

	if (webhook)
		webhook_free(webhook, "the webhook is deleted");
}

/* One that cannot be read is no reason to serve no calls. */
static bool load_row(void *arg, const char *id, const char *document, struct error *error)
{
	json_t *fields = json_loads(document, 0, NULL);
	struct problem problem = { .detail = { "not a JSON object" } };
	struct target target = { 0 };

	if (json_is_object(fields) && target_restore(&target, fields, &problem))
		put(id, json_integer_of(fields, "created_at"), &target);
	else
		log_error(NULL, "the stored webhook %s cannot be read: %s", id,
			  problem.detail.text);
	clear_target(&target);
	json_decref(fields);
	return true;
}

static void on_stored_elsewhere(void *arg, enum store_table table, const char *id,
				const char *document)
{
	if (document)
		load_row(NULL, id, document, NULL);
	else
		forget(id);
}

static bool check_creation(struct webhook_write *write, struct problem *problem)
{
	write->created_at = time(NULL);
	return target_decode(&write->target, write->fields, problem) &&
	       (webhooks.by_id.count < WEBHOOKS_MAX ||
		refuse(problem, PROBLEM_FULL, NULL, "there are %d webhooks already", WEBHOOKS_MAX));
}

/* The URL as it is shown lacks its password, which a client that sends it back must not lose. */
static void keep_password(json_t *merged, const char *url)
{
	char *shown = post_url_to_show(url, &(struct error){ 0 });
	const char *given = json_text_of(merged, "url");

	if (shown && given && strcmp(shown, given) == 0)
		json_object_set_new(merged, "url", json_string(url));
	free(shown);
}

static bool check_change(struct webhook_write *write, const struct webhook *webhook,
			 struct problem *problem)
{
	json_t *merged = fields_merge(&target_fields, &webhook->target, write->fields);

	keep_password(merged, webhook->target.url);

	bool ok = target_decode(&write->target, merged, problem);

	write->created_at = webhook->created_at;
	json_decref(merged);
	return ok;
}

struct etag webhook_etag(const struct webhook *webhook)
{
	if (!webhook)
		return (struct etag){ 0 };

	json_t *shown = json_pack("{ss}", "id", webhook->id);
	target_show(&webhook->target, shown);
	return etag_of(shown);
}

static bool check(struct webhook_write *write, struct problem *problem)
{
	const struct webhook *webhook = map_find(&webhooks.by_id, write->id);

	if (write->action == PROVISION_CREATE)
		return check_creation(write, problem);
	if (!webhook)
		return refuse(problem, PROBLEM_MISSING, NULL, "there is no webhook with this id");
	if (!etag_check(write->if_match, webhook_etag(webhook), problem))
		return false;
	return write->action == PROVISION_DELETE || check_change(write, webhook, problem);
}

static char *document_of(const struct webhook_write *write)
{
	json_t *fields = json_pack("{sI}", "created_at", (json_int_t)write->created_at);

	fields_encode(&target_fields, &write->target, fields);
	return json_finish(fields);
}

static bool prepare(struct queued_write *queued, struct problem *problem)
{
	struct webhook_write *write = CONTAINER_OF(queued, struct webhook_write, queued);

	clear_target(&write->target);
	if (!check(write, problem))
		return false;
	queued->table = STORE_WEBHOOKS;
	queued->key = write->id;
	queued->document = write->action == PROVISION_DELETE ? NULL : document_of(write);
	return true;
}

static const struct webhook *apply(struct webhook_write *write)
{
	if (write->action != PROVISION_DELETE)
		return put(write->id, write->created_at, &write->target);
	forget(write->id);
	return NULL;
}

static void finish(struct queued_write *queued, const struct problem *problem)
{
	struct webhook_write *write = CONTAINER_OF(queued, struct webhook_write, queued);

	write->done(write->arg, problem ? NULL : apply(write), problem);
	clear_target(&write->target);
	json_decref(write->fields);
	free(write->id);
	free(write);
}

void webhooks_submit(enum provision_action action, const char *id, json_t *fields,
		     const char *if_match, webhook_done_fn *done, void *arg)
{
	struct webhook_write *write = mem_zalloc(sizeof(*write));
	char new_id[RANDOM_ID_SIZE];

	if (action == PROVISION_CREATE)
		id = random_token(new_id, sizeof(new_id));
	*write = (struct webhook_write){ { prepare, finish }, action,	mem_strdup(id),
					 json_incref(fields), if_match, .done = done,
					 .arg = arg };
	write_queue_add(webhooks.writes, &write->queued);
}

static struct webhook *next_webhook(const struct webhook *webhook)
{
	return map_after(&webhooks.by_id, webhook ? webhook->id : NULL);
}

void webhooks_post(const char *type, const char *conference, const char *data)
{
	char token[EVENT_TOKEN_SIZE], now[RFC3339_MS_SIZE], *id = NULL, *body = NULL;

	for (struct webhook *webhook = NULL; (webhook = next_webhook(webhook));) {
		if (!target_wants(&webhook->target, type))
			continue;
		if (!body) {
			id = mem_printf("msg_%s", random_token(token, sizeof(token)));
			body = mem_printf("{\"type\":\"%s\",\"timestamp\":\"%s\",\"data\":%s}",
					  type, clock_format_ms(clock_wall_ms(), now), data);
		}
		outbox_add(webhook->outbox, id, type, conference, body);
	}
	free(id);
	free(body);
}

bool webhooks_idle(void)
{
	for (const struct webhook *webhook = NULL; (webhook = next_webhook(webhook));)
		if (!outbox_idle(webhook->outbox))
			return false;
	return true;
}

const struct map *webhooks_by_id(void)
{
	return &webhooks.by_id;
}

bool webhooks_open(struct write_queue *writes, struct error *error)
{
	if (!posts_open(error))
		return false;
	webhooks.writes = writes;
	store_subscribe(writes->store, STORE_WEBHOOKS, on_stored_elsewhere, NULL);
	if (store_load(writes->store, STORE_WEBHOOKS, load_row, NULL, error))
		return true;
	webhooks_close();
	return false;
}

void webhooks_close(void)
{
	for (struct webhook *webhook; (webhook = next_webhook(NULL));)
		webhook_free(webhook, "the server is stopping");
	posts_close();
}
