/* The groups that are in force, kept up to date with the store. */
#include "centrex/groups/groups.h"

#include <string.h>

#include "base/runtime/log.h"
#include "base/runtime/metric.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/groups/groups_private.h"

METRIC(group_count, METRIC_CENSUS, "plenum_centrex_groups", "Centrex groups.");
METRIC(member_count, METRIC_CENSUS, "plenum_centrex_members", "Members of Centrex groups.");

static void remove_member(struct groups *groups, struct group_entry *group, const char *extension)
{
	struct member_entry *entry = map_find(&group->members, extension);

	if (!entry)
		return;
	map_remove(&group->members, &entry->by_extension);
	map_remove(&groups->members, &entry->by_identity);
	member_free(entry);
	member_count.value--;
}

static void remove_members(struct groups *groups, struct group_entry *group)
{
	for (const struct map_node *first; (first = map_node_after(&group->members, NULL));)
		remove_member(groups, group, first->key);
}

/*
 * Another may still have its identity: when another node has moved it, and we hear of its new
 * group before its old one; or when a new numbering plan has made one number of two.
 */
static void add_member(struct groups *groups, struct group_entry *group, struct member_entry *entry)
{
	struct member_entry *holder = map_find(&groups->members, entry->key);

	if (holder)
		map_remove(&groups->members, &holder->by_identity);
	entry->member.group = &group->group;
	map_insert(&group->members, &entry->by_extension, entry->member.extension, entry);
	map_insert(&groups->members, &entry->by_identity, entry->key, entry);
	member_count.value++;
}

static struct group_entry *apply_settings(struct groups *groups, struct group *settings)
{
	struct group_entry *group = map_find(&groups->by_id, settings->id);

	if (group) {
		fields_clear(&group_fields, &group->group);
		group->group = *settings;
	} else {
		group = mem_zalloc(sizeof(*group));
		group->group = *settings;
		map_insert(&groups->by_id, &group->node, group->group.id, group);
		group_count.value++;
	}
	*settings = (struct group){ 0 };
	return group;
}

const struct group_entry *groups_apply(struct groups *groups, struct group_draft *draft)
{
	struct group_entry *group = apply_settings(groups, &draft->settings);

	group->etag = (struct etag){ 0 };
	if (draft->replaces_all)
		remove_members(groups, group);
	if (draft->removed_extension)
		remove_member(groups, group, draft->removed_extension);
	for (struct member_entry *entry; (entry = map_after(&draft->members, NULL));) {
		map_remove(&draft->members, &entry->by_extension);
		remove_member(groups, group, entry->member.extension);
		add_member(groups, group, entry);
	}
	return group;
}

void groups_remove(struct groups *groups, const char *id)
{
	struct group_entry *group = map_find(&groups->by_id, id);

	if (!group)
		return;
	remove_members(groups, group);
	map_remove(&groups->by_id, &group->node);
	fields_clear(&group_fields, &group->group);
	free(group);
	group_count.value--;
}

static bool load_row(void *arg, const char *id, const char *document, struct error *error)
{
	struct group_draft draft = { 0 };
	struct problem problem;
	bool ok = draft_restore(&draft, arg, document, &problem);

	text_copy(draft.settings.id, sizeof(draft.settings.id), id);
	if (ok)
		groups_apply(arg, &draft);
	draft_clear(&draft);
	return ok || fail(error, "%s: %s", id, problem.detail.text);
}

static void on_change(void *arg, enum store_table table, const char *id, const char *document)
{
	struct error error;

	if (!document)
		groups_remove(arg, id);
	else if (!load_row(arg, id, document, &error))
		log_warning(NULL, "another node has stored a group that this one cannot read: %s",
			    error.text);
}

static void warn_of_hidden_members(const struct groups *groups, const struct group_entry *group)
{
	EACH_MEMBER(entry, &group->members) {
		const struct member_entry *holder = map_find(&groups->members, entry->key);

		if (holder != entry)
			log_warning(NULL,
				    "by this numbering plan, extension %s of group %s has the "
				    "number of extension %s of group %s, which takes its place",
				    entry->member.extension, group->group.id,
				    holder->member.extension, holder->member.group->id);
	}
}

struct groups *groups_open(struct store *store, const struct numbering *plan, struct error *error)
{
	struct groups *groups = mem_zalloc(sizeof(*groups));

	groups->plan = plan;
	write_queue_init(&groups->writes, store);
	if (!store_load(store, STORE_CENTREX_GROUPS, load_row, groups, error)) {
		groups_close(groups);
		return NULL;
	}
	for (const struct group_entry *group = map_after(&groups->by_id, NULL); group;
	     group = map_after(&groups->by_id, group->group.id))
		warn_of_hidden_members(groups, group);
	store_subscribe(store, STORE_CENTREX_GROUPS, on_change, groups);
	return groups;
}

void groups_close(struct groups *groups)
{
	if (!groups)
		return;
	for (const struct map_node *first; (first = map_node_after(&groups->by_id, NULL));)
		groups_remove(groups, first->key);
	free(groups);
}

const struct map *groups_by_id(const struct groups *groups)
{
	return &groups->by_id;
}

const struct member *groups_find_member(const struct groups *groups, const char *uri)
{
	char key[URI_SIZE];
	const struct member_entry *entry =
		member_key(groups->plan, uri, key) ? map_find(&groups->members, key) : NULL;

	return entry ? &entry->member : NULL;
}

const struct member *groups_find_user(const struct groups *groups, const char *uri,
				      const char *alias)
{
	const struct member *member = groups_find_member(groups, uri);

	return member || !alias || !*alias ? member : groups_find_member(groups, alias);
}
