#include "admin/webhooks/target.h"

#include <string.h>

#include "admin/webhooks/post.h"
#include "base/format/json.h"
#include "base/util/memory.h"
#include "conference/observers.h"

enum {
	URL_LENGTH_MAX = 2000,
	SECRET_LENGTH_MAX = 100,
	EVENT_TYPES_MAX = 50
};

static const struct field table[] = {
	{ "url", &field_text, offsetof(struct target, url), .most = URL_LENGTH_MAX },
	{ "secret", &field_text, offsetof(struct target, secret), .most = SECRET_LENGTH_MAX },
	{ "events", &field_texts, offsetof(struct target, events), .most = EVENT_TYPES_MAX },
	/* The rest of the resource, so that what a client has read can be sent back. */
	{ .name = "id" },
	{ .name = "created_at" },
};

const struct fields target_fields = { table, COUNT_OF(table) };

static bool check_url(const char *url, struct problem *problem)
{
	struct error error = { "is needed" };
	char *shown = url ? post_url_to_show(url, &error) : NULL;
	bool ok = shown || refuse(problem, PROBLEM_INVALID, "url", "%s", error.text);

	free(shown);
	return ok;
}

static bool read_key(struct target *target, struct problem *problem)
{
	struct error error = { "is needed" };

	return (target->secret && secret_read(target->secret, &target->key, &error)) ||
	       refuse(problem, PROBLEM_INVALID, "secret", "%s", error.text);
}

static bool check_events(const struct text_list *events, struct problem *problem)
{
	for (size_t i = 0; i < events->count; i++)
		if (!event_type_exists(events->items[i]))
			return refuse(problem, PROBLEM_INVALID, "events",
				      "item %zu is no type of event, such as participant.joined",
				      i);
	return true;
}

static bool read_fields(struct target *target, json_t *object, struct problem *problem)
{
	return fields_decode(&target_fields, object, target, problem) &&
	       check_url(target->url, problem) && read_key(target, problem);
}

bool target_decode(struct target *target, json_t *object, struct problem *problem)
{
	return read_fields(target, object, problem) && check_events(&target->events, problem);
}

bool target_restore(struct target *target, const json_t *stored, struct problem *problem)
{
	json_t *known = fields_select(&target_fields, stored);
	bool ok = read_fields(target, known, problem);

	json_decref(known);
	return ok;
}

void target_show(const struct target *target, json_t *object)
{
	char *url = post_url_to_show(target->url, &(struct error){ 0 });

	fields_encode(&target_fields, target, object);
	json_object_del(object, "secret");
	json_object_set_new(object, "url", json_lenient(url));
	free(url);
}

bool target_wants(const struct target *target, const char *type)
{
	for (size_t i = 0; i < target->events.count; i++)
		if (strcmp(target->events.items[i], type) == 0)
			return true;
	return !target->events.count && strcmp(type, "participant.talking") != 0;
}
