/* Centrex groups and their members. */
#include "admin/routes/route.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/groups/group_provision.h"

static const struct group_entry *group_in_path(const struct api_call *call)
{
	struct problem problem;
	const struct group_entry *group =
		groups_expect(call->subjects->groups, call->arguments[0], &problem);

	if (!group)
		respond_refusal(call->request, &problem);
	return group;
}

static json_t *encode_as_asked(const struct http_request *request, const struct group_entry *group)
{
	return text_is(http_parameter(request, "members"), "false") ? group_summarise(group)
								    : group_encode(group);
}

static json_t *encode_group(const struct admin_subjects *subjects, const void *item)
{
	return group_summarise(item);
}

static json_t *encode_member(const struct admin_subjects *subjects, const void *item)
{
	const struct member_entry *entry = item;

	return member_encode(&entry->member);
}

void list_groups(const struct api_call *call)
{
	respond_page(call, groups_by_id(call->subjects->groups), encode_group);
}

void read_group(const struct api_call *call)
{
	const struct group_entry *group = group_in_path(call);

	if (group)
		http_respond_json(call->request, 200, encode_as_asked(call->request, group));
}

void list_members(const struct api_call *call)
{
	const struct group_entry *group = group_in_path(call);

	if (group && !respond_members_as_csv(call, group))
		respond_page(call, &group->members, encode_member);
}

void read_member(const struct api_call *call)
{
	const struct group_entry *group = group_in_path(call);
	struct problem problem;

	if (!group)
		return;

	const struct member *member = group_expect(group, call->arguments[1], &problem);
	if (member)
		http_respond_json(call->request, 200, member_encode(member));
	else
		respond_refusal(call->request, &problem);
}

static void add_location(struct http_request *request, const struct group_outcome *outcome)
{
	const struct member *member = outcome->member;
	char *location = mem_printf("/v1/centrex/groups/%s%s%s", outcome->group->group.id,
				    member ? "/members/" : "", member ? member->extension : "");

	http_add_header(request, "Location", location);
	free(location);
}

static void on_written(void *arg, const struct group_outcome *outcome,
		       const struct problem *problem)
{
	struct http_request *request = arg;

	if (problem && problem->kind == PROBLEM_EXISTS && !problem->field[0]) {
		http_respond_problem(request, 412, NULL, problem->detail.text);
		return;
	}
	if (problem) {
		respond_refusal(request, problem);
		return;
	}
	http_respond_json(request, outcome->created ? 201 : 200,
			  outcome->member ? member_encode(outcome->member)
					  : encode_as_asked(request, outcome->group));
	if (outcome->created)
		add_location(request, outcome);
}

static void on_deleted(void *arg, const struct group_outcome *outcome,
		       const struct problem *problem)
{
	if (problem)
		respond_refusal(arg, problem);
	else
		http_respond(arg, 204, NULL, NULL);
}

static void order(const struct api_call *call, enum group_action type, group_request_done_fn *done)
{
	const char *extension = type >= MEMBER_PUT ? call->arguments[1] : NULL;
	bool only_new = (type == GROUP_PUT || type == MEMBER_PUT) &&
			text_is(http_header(call->request, "If-None-Match"), "*");

	groups_submit(call->subjects->groups,
		      &(struct group_request){ type, call->arguments[0], extension, call->body,
					       only_new, http_header(call->request, "If-Match") },
		      done, call->request);
}

void put_group(const struct api_call *call)
{
	order(call, GROUP_PUT, on_written);
}

void change_group(const struct api_call *call)
{
	order(call, GROUP_CHANGE, on_written);
}

void delete_group(const struct api_call *call)
{
	order(call, GROUP_DELETE, on_deleted);
}

void put_member(const struct api_call *call)
{
	order(call, MEMBER_PUT, on_written);
}

void change_member(const struct api_call *call)
{
	order(call, MEMBER_CHANGE, on_written);
}

void delete_member(const struct api_call *call)
{
	order(call, MEMBER_DELETE, on_deleted);
}
