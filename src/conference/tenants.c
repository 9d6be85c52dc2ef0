#include "conference/tenants.h"

#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/directory.h"

/* It exists only while it has something. */
struct tenant {
	struct map_node node;
	char name[TENANT_LENGTH_MAX + 1];
	struct map conferences, factories;
};

/* A name may become a folder's, also where case makes no difference. */
static bool is_name(const char *text)
{
	size_t length = strspn(text, "abcdefghijklmnopqrstuvwxyz0123456789_-");

	return length && length <= TENANT_LENGTH_MAX && !text[length] && !strchr("_-", text[0]);
}

static bool decode_name(const struct field *field, const json_t *json, void *value,
			struct problem *problem)
{
	const char *text = json_string_value(json);

	if (json && !(text && is_name(text)))
		return refuse(problem, PROBLEM_INVALID, field->name,
			      "must be 1 to %d lower-case letters, digits, - or _, and start with "
			      "a letter or a digit",
			      TENANT_LENGTH_MAX);
	*(char **)value = mem_strdup(text);
	return true;
}

static json_t *encode_name(const struct field *field, const void *value)
{
	return field_text.encode(field, value);
}

static void clear_name(void *value)
{
	field_text.clear(value);
}

const struct field_type field_tenant = { decode_name, encode_name, clear_name };

static bool is_operator(const char *tenant)
{
	return !tenant || !tenant[0];
}

bool tenant_reaches(const char *tenant, const struct conference *conference)
{
	return is_operator(tenant) || text_is(conference->policy.tenant, tenant);
}

static struct map *map_for(struct tenant *tenant, enum conference_kind kind)
{
	return kind == KIND_FACTORY ? &tenant->factories : &tenant->conferences;
}

const struct map *tenant_share(const struct directory *directory, const char *tenant,
			       enum conference_kind kind)
{
	static const struct map nothing;

	if (is_operator(tenant))
		return kind == KIND_FACTORY ? &directory->factories : &directory->conferences;

	struct tenant *found = map_find(&directory->tenants, tenant);

	return found ? map_for(found, kind) : &nothing;
}

void tenant_index(struct conference *conference)
{
	struct map *tenants = &conference->directory->tenants;
	const char *name = conference->policy.tenant;

	if (!name)
		return;

	struct tenant *tenant = map_find(tenants, name);

	if (!tenant) {
		tenant = mem_zalloc(sizeof(*tenant));
		text_copy(tenant->name, sizeof(tenant->name), name);
		map_insert(tenants, &tenant->node, tenant->name, tenant);
	}
	map_insert(map_for(tenant, conference->kind), &conference->tenant_node, conference->id,
		   conference);
}

void tenant_unindex(struct conference *conference)
{
	struct map *tenants = &conference->directory->tenants;
	const char *name = conference->policy.tenant;
	struct tenant *tenant = name ? map_find(tenants, name) : NULL;

	if (!tenant)
		return;
	map_remove(map_for(tenant, conference->kind), &conference->tenant_node);
	if (!tenant->conferences.count && !tenant->factories.count) {
		map_remove(tenants, &tenant->node);
		free(tenant);
	}
}
