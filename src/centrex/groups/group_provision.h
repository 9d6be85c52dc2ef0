/*
 * Provisioning: creating, changing and deleting groups and members. Each request is stored before
 * it is in force, whole or not at all.
 */
#pragma once

#include "centrex/groups/group.h"
#include "centrex/groups/groups.h"

enum group_action {
	GROUP_PUT,    /* `fields` is the group; its members stay unless it has `members` */
	GROUP_CHANGE, /* the same, but the settings that it lacks stay too */
	GROUP_DELETE,
	MEMBERS_REPLACE, /* `fields` has `members`, and `lines`: where each was in a file */
	MEMBERS_MERGE,	 /* the same, but other members stay, and so do fields that are not given */
	MEMBER_PUT,	 /* `fields` is the member */
	MEMBER_CHANGE,	 /* `fields` has what changes, which may be the extension */
	MEMBER_DELETE,
};

struct group_request {
	enum group_action type;
	const char *id;
	const char *extension; /* for a request about one member */
	json_t *fields;
	bool only_new;	      /* a PUT of what exists is refused, as PROBLEM_EXISTS of no field */
	const char *if_match; /* the header, or NULL. It must last until `done` is called */
};

/* It lasts as long as the call that is given it. */
struct group_outcome {
	const struct group_entry *group; /* NULL once it is deleted */
	const struct member *member;	 /* the one that was put or changed, or NULL */
	bool created;			 /* that member, or else the group */
	size_t added, updated, removed;	 /* members */
};

/* Gets a problem, or else the outcome. */
typedef void group_request_done_fn(void *arg, const struct group_outcome *outcome,
				   const struct problem *problem);

/* Submits a request. `done` is called once, perhaps from within this call. */
void groups_submit(struct groups *groups, const struct group_request *request,
		   group_request_done_fn *done, void *arg);

/* Returns the ETag of a group with all its members, or with `extension` that of one member. */
struct etag groups_etag(struct groups *groups, const char *id, const char *extension);

/* Return the group, and its member; or NULL with a problem that says what is missing. */
const struct group_entry *groups_expect(const struct groups *groups, const char *id,
					struct problem *problem);
const struct member *group_expect(const struct group_entry *group, const char *extension,
				  struct problem *problem);
