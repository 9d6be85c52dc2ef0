/* The settings that hold for all conferences, and the sizes of their ids. */
#pragma once

#include "conference/addressing/numbering.h"

enum {
	CONFERENCE_ID_SIZE = 65,
	RANDOM_ID_SIZE = 17,
	TENANT_NUMBERS_SIZE = 16384
};

struct directory_options {
	struct numbering numbering;
	unsigned max_list, max_per_conference, max_per_second; /* of dial-outs */
	char tenant_numbers[TENANT_NUMBERS_SIZE]; /* that tenants may show: "tenant:+digits,…" */
};
