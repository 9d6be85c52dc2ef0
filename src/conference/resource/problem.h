/* Why the model refused an operation. REST and SIP each turn it into a status of their own. */
#pragma once

#include "base/util/error.h"

enum problem_kind {
	PROBLEM_INVALID,
	PROBLEM_EXISTS,
	PROBLEM_MISSING,
	PROBLEM_CHANGED, /* since the client read it */
	PROBLEM_FORBIDDEN,
	PROBLEM_FULL,
	PROBLEM_TOO_EARLY,
	PROBLEM_OVER,
	PROBLEM_TOO_FAST,
	PROBLEM_NO_CONSENT,
	PROBLEM_UNAVAILABLE,
	PROBLEM_KINDS,
};

struct problem {
	enum problem_kind kind;
	char field[64]; /* the one at fault, or empty */
	struct error detail;
};

/* Fills in a problem and returns false. `field` may be NULL; the detail starts with it. */
bool refuse(struct problem *problem, enum problem_kind kind, const char *field, const char *format,
	    ...) __attribute__((format(printf, 4, 5)));
