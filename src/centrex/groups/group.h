/* One business group: its fields as JSON, and its entry in memory. */
#pragma once

#include "centrex/groups/member.h"
#include "conference/resource/etag.h"

enum {
	GROUP_MEMBERS_MAX = 10000
};

struct group_entry {
	struct group group;
	struct map members; /* each a struct member_entry, by extension */
	struct etag etag;   /* empty until it is asked for, since a large group takes a while */
	struct map_node node;
};

/* Its settings. The rest of the resource is accepted and ignored. */
extern const struct fields group_fields;

/* Returns every group, each a struct group_entry, by id. */
const struct map *groups_by_id(const struct groups *groups);

/* Returns a group as a resource, with the count of its members in their place. */
json_t *group_summarise(const struct group_entry *entry);

/* Returns a group as a resource, with its members. */
json_t *group_encode(const struct group_entry *entry);

/* Goes through a map of members by extension. */
#define EACH_MEMBER(entry, members)                                                                \
	for (const struct member_entry *(entry) = map_after(members, NULL); (entry);               \
	     (entry) = map_after(members, (entry)->member.extension))
