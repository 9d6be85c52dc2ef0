#include "conference/policy.h"

#include "base/memory.h"

enum {
	SUBJECT_MAX = 500,
	PARTICIPANTS_DEFAULT = 1000,
	PARTICIPANTS_MAX = 10000,
	URIS_MAX = 10000
};

#define FIELD(name, type) #name, &(type), offsetof(struct policy, name)

static const struct field table[] = {
	{ FIELD(subject, field_text), .most = SUBJECT_MAX },
	{ FIELD(max_participants, field_number), 1, PARTICIPANTS_MAX, PARTICIPANTS_DEFAULT },
	{ FIELD(moderators, field_identities), .most = URIS_MAX },
	{ FIELD(watchers, field_identities), .most = URIS_MAX },
	/* The rest of the resource, so that what a client has read can be sent back. */
	{ .name = "id" },
	{ .name = "uri" },
	{ .name = "created_at" },
	{ .name = "participant_count" },
};

const struct fields policy_fields = { table, COUNT_OF(table) };
