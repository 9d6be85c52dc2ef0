/* What an operator decides about a conference. Its JSON form is both the API's and the store's. */
#pragma once

#include "conference/fields.h"
#include "conference/identity.h"

struct policy {
	char *subject;
	unsigned max_participants;
	struct identity_set moderators;
	struct identity_set watchers; /* may subscribe without taking part */
};

extern const struct fields policy_fields;
