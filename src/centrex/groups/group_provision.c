#include "centrex/groups/group_provision.h"

#include <stdio.h>
#include <string.h>

#include "base/runtime/log.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/groups/groups_private.h"

struct group_write {
	struct queued_write queued;
	struct groups *groups;
	enum group_action type;
	char *id, *extension;
	char *uri; /* NULL, or who must still have that extension */
	json_t *fields;
	bool only_new;
	const char *if_match;
	const struct group_entry *group; /* as of the latest check; NULL if it is to be made */
	struct group_draft draft;
	group_request_done_fn *done;
	void *arg;
};

const struct group_entry *groups_expect(const struct groups *groups, const char *id,
					struct problem *problem)
{
	const struct group_entry *group = map_find(&groups->by_id, id);

	if (!group)
		refuse(problem, PROBLEM_MISSING, NULL, "there is no group with this id");
	return group;
}

const struct member *group_expect(const struct group_entry *group, const char *extension,
				  struct problem *problem)
{
	const struct member *member = group_find_extension(&group->group, extension);

	if (!member)
		refuse(problem, PROBLEM_MISSING, NULL,
		       "the group has no member with this extension");
	return member;
}

struct etag groups_etag(struct groups *groups, const char *id, const char *extension)
{
	struct group_entry *group = map_find(&groups->by_id, id);
	const struct member *member =
		group && extension ? group_find_extension(&group->group, extension) : NULL;

	if (member)
		return etag_of(member_encode(member));
	if (!group || extension)
		return (struct etag){ 0 };
	if (!group->etag.text[0])
		group->etag = etag_of(group_encode(group));
	return group->etag;
}

/* Takes the object over. */
static bool add_member(struct group_write *write, json_t *member, struct problem *problem)
{
	bool ok = draft_add(&write->draft, write->groups, member, problem);

	json_decref(member);
	return ok;
}

static bool draft_members(struct group_write *write, struct problem *problem)
{
	const json_t *members = json_object_get(write->fields, "members");
	bool merges = write->type == MEMBERS_MERGE, ok = true;

	if (!members)
		return true;
	if (!json_is_array(members) || json_array_size(members) > GROUP_MEMBERS_MAX)
		return refuse(problem, PROBLEM_INVALID, "members",
			      "must be a list of at most %d members", GROUP_MEMBERS_MAX);
	write->draft.replaces_all = !merges;
	for (size_t i = 0; ok && i < json_array_size(members); i++) {
		json_t *given = json_array_get(members, i);
		const char *extension = merges ? json_text_of(given, "extension") : NULL;
		const struct member *present =
			extension ? group_find_extension(&write->group->group, extension) : NULL;

		ok = add_member(write, present ? member_merge(present, given) : json_incref(given),
				problem);
	}
	return ok;
}

static bool draft_put_member(struct group_write *write, struct problem *problem)
{
	json_t *member = json_pack("{so}", "extension", json_lenient(write->extension));

	json_object_update(member, write->fields);
	return add_member(write, member, problem) &&
	       (map_find(&write->draft.members, write->extension) ||
		refuse(problem, PROBLEM_INVALID, "extension", "differs from the one in the path"));
}

static bool draft_changed_member(struct group_write *write, struct problem *problem)
{
	const struct member *present = group_expect(write->group, write->extension, problem);

	if (!present)
		return false;
	if (write->uri && strcmp(write->uri, present->uri) != 0)
		return refuse(problem, PROBLEM_MISSING, NULL, "the extension has changed hands");
	write->draft.removed_extension = write->extension;
	if (write->type == MEMBER_DELETE)
		return true;
	if (!add_member(write, member_merge(present, write->fields), problem))
		return false;

	const char *extension = map_node_after(&write->draft.members, NULL)->key;
	const struct member *holder = group_find_extension(&write->group->group, extension);
	return !holder || holder == present ||
	       refuse(problem, PROBLEM_EXISTS, "extension", "%s is taken by %s", extension,
		      holder->uri);
}

static bool draft_settings(struct group_write *write, struct problem *problem)
{
	json_t *changes = write->type <= GROUP_CHANGE ? write->fields : NULL;
	const json_t *id = json_object_get(changes, "id");

	if (!fields_check_id(write->id, GROUP_ID_SIZE, problem))
		return false;
	if (id && (!json_is_string(id) || strcmp(json_string_value(id), write->id) != 0))
		return refuse(problem, PROBLEM_INVALID, "id", "differs from the one in the path");

	json_t *settings = write->type == GROUP_PUT
				   ? json_incref(changes)
				   : fields_merge(&group_fields, &write->group->group, changes);
	bool ok = fields_decode(&group_fields, settings, &write->draft.settings, problem);
	json_decref(settings);
	text_copy(write->draft.settings.id, GROUP_ID_SIZE, write->id);
	return ok;
}

static bool draft_all(struct group_write *write, struct problem *problem)
{
	write->draft.failed_index = NO_INDEX;
	if (!draft_settings(write, problem))
		return false;
	if (!write->extension)
		return draft_members(write, problem);
	return write->type == MEMBER_PUT ? draft_put_member(write, problem)
					 : draft_changed_member(write, problem);
}

static int line_of(const struct group_write *write, size_t index)
{
	return (int)json_integer_value(
		json_array_get(json_object_get(write->fields, "lines"), index));
}

static bool locate_problem_in_file(const struct group_write *write, struct error *detail)
{
	const struct error sentence = *detail;

	if (write->draft.duplicate)
		fail(detail, "%s on line %d", sentence.text,
		     line_of(write, write->draft.duplicate->index));
	return fail_at(detail, "line %d", line_of(write, write->draft.failed_index));
}

/* Says which of several members it was, in the terms in which they were given. */
static bool locate_problem(const struct group_write *write, struct problem *problem)
{
	size_t index = write->draft.failed_index;
	char path[sizeof(problem->field)];

	if (write->extension || index == NO_INDEX)
		return false;
	if (write->type == MEMBERS_REPLACE || write->type == MEMBERS_MERGE)
		return locate_problem_in_file(write, &problem->detail);
	snprintf(path, sizeof(path), "members[%zu]", index);
	return fields_prefix_path(problem, path);
}

static bool check_new(const struct group_write *write, struct problem *problem)
{
	if (!write->only_new || !write->group)
		return true;
	if (!write->extension)
		return refuse(problem, PROBLEM_EXISTS, NULL, "there is a group %s already",
			      write->id);

	const struct member *holder = group_find_extension(&write->group->group, write->extension);
	return !holder || refuse(problem, PROBLEM_EXISTS, NULL, "extension %s is taken by %s",
				 write->extension, holder->uri);
}

static bool check(struct queued_write *queued, struct problem *problem)
{
	struct group_write *write = CONTAINER_OF(queued, struct group_write, queued);

	draft_clear(&write->draft);
	write->group = groups_expect(write->groups, write->id, problem);
	if (!write->group && write->type != GROUP_PUT)
		return false;
	if (write->if_match &&
	    !etag_check(write->if_match, groups_etag(write->groups, write->id, write->extension),
			problem))
		return false;
	if (write->type == GROUP_DELETE)
		return true;
	if (!check_new(write, problem))
		return false;
	if (!draft_all(write, problem) || !draft_check(&write->draft, write->groups, problem))
		return locate_problem(write, problem);
	queued->document = draft_document(&write->draft, write->groups);
	return true;
}

static struct group_outcome apply(struct group_write *write)
{
	struct group_draft *draft = &write->draft;
	const struct group_entry *group = map_find(&write->groups->by_id, write->id);
	struct group_outcome outcome = { .created = !group };

	EACH_MEMBER(entry, &draft->members)
		outcome.updated += group && map_find(&group->members, entry->member.extension);
	outcome.added = draft->members.count - outcome.updated;
	if (group)
		outcome.removed =
			group->members.count - draft_count_kept(draft, group) - outcome.updated;
	if (write->extension && draft->members.count) {
		const struct member_entry *entry = map_after(&draft->members, NULL);
		outcome.member = &entry->member;
		outcome.created = write->type == MEMBER_PUT && outcome.added;
	}
	outcome.group = groups_apply(write->groups, draft);
	log_info(NULL, "Centrex group %s %s: %zu members added, %zu updated, %zu removed",
		 write->id, group ? "changed" : "created", outcome.added, outcome.updated,
		 outcome.removed);
	return outcome;
}

static void finish(struct queued_write *queued, const struct problem *problem)
{
	struct group_write *write = CONTAINER_OF(queued, struct group_write, queued);
	struct group_outcome outcome = { 0 };

	if (!problem && write->type == GROUP_DELETE) {
		groups_remove(write->groups, write->id);
		log_info(NULL, "Centrex group %s deleted", write->id);
	} else if (!problem) {
		outcome = apply(write);
	}
	write->done(write->arg, problem ? NULL : &outcome, problem);
	draft_clear(&write->draft);
	json_decref(write->fields);
	free(write->id);
	free(write->extension);
	free(write->uri);
	free(write);
}

static void submit(struct groups *groups, const struct group_request *request, const char *uri,
		   group_request_done_fn *done, void *arg)
{
	struct group_write *write = mem_zalloc(sizeof(*write));

	*write = (struct group_write){ .groups = groups,
				       .type = request->type,
				       .id = mem_strdup(request->id),
				       .extension = mem_strdup(request->extension),
				       .uri = mem_strdup(uri),
				       .fields = json_incref(request->fields),
				       .only_new = request->only_new,
				       .if_match = request->if_match,
				       .done = done,
				       .arg = arg };
	write->queued = (struct queued_write){ check, finish, STORE_CENTREX_GROUPS, write->id };
	write_queue_add(&groups->writes, &write->queued);
}

void groups_submit(struct groups *groups, const struct group_request *request,
		   group_request_done_fn *done, void *arg)
{
	submit(groups, request, NULL, done, arg);
}

struct own_change {
	groups_done_fn *done;
	void *arg;
};

static void on_own_change(void *arg, const struct group_outcome *outcome,
			  const struct problem *problem)
{
	struct own_change *change = arg;

	change->done(change->arg, problem);
	free(change);
}

/* Takes the fields over. */
static void submit_own_change(struct groups *groups, const struct member *member, json_t *fields,
			      struct own_change change)
{
	submit(groups,
	       &(struct group_request){ MEMBER_CHANGE, member->group->id, member->extension,
					fields },
	       member->uri, on_own_change,
	       memcpy(mem_zalloc(sizeof(change)), &change, sizeof(change)));
	json_decref(fields);
}

void groups_set_forward(struct groups *groups, const struct member *member,
			const struct forward_change *change, groups_done_fn *done, void *arg)
{
	const char *name = forward_reason_name(change->reason);
	json_t *target = json_lenient(change->target);

	submit_own_change(groups, member,
			  json_pack("{s{sO so*} s{sO}}", "forward", name,
				    change->is_on ? target : json_null(), "no_reply_seconds",
				    change->no_reply_s ? json_integer(change->no_reply_s) : NULL,
				    "forward_kept", name, change->is_on ? json_null() : target),
			  (struct own_change){ done, arg });
	json_decref(target);
}

void groups_set_oir(struct groups *groups, const struct member *member, bool oir,
		    groups_done_fn *done, void *arg)
{
	submit_own_change(groups, member, json_pack("{sb}", "oir", oir),
			  (struct own_change){ done, arg });
}
