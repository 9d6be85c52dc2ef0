/* What a member has dialled, once it is parsed: a number, a service code or a pickup code. */
#pragma once

#include "centrex/groups/groups.h"
#include "sip/dialog/request.h"

/* OIR: whether the caller is withheld: as the member has set it, or by a code for one call. */
enum restriction {
	RESTRICTION_AS_SET,
	RESTRICTION_ON,
	RESTRICTION_OFF
};

enum dialled_kind {
	DIALLED_ADDRESS, /* not a number of the plan, so it goes on as it is */
	DIALLED_NUMBER,
	DIALLED_EMERGENCY,
	DIALLED_SERVICE_CODE,
	DIALLED_PICKUP,
};

enum code_action {
	CODE_SET,   /* with the number that it holds, or else with the one that is kept */
	CODE_CLEAR, /* switches off, and keeps the number */
	CODE_ERASE,
	CODE_QUERY,
	CODE_MALFORMED,
};

struct dialled {
	enum dialled_kind kind;
	/* The number to call, to forward to or to pick up. It is empty where a code has none. */
	char number[SIP_URI_SIZE];
	char host[SIP_URI_SIZE];
	enum restriction restriction;
	bool prefix_removed; /* an emergency number had a prefix, a code or a context to drop */

	/* Of a service code. */
	enum code_action action;
	bool is_oir; /* it is about OIR, and not about call forwarding */
	enum forward_reason reason;
	unsigned seconds; /* 0: none are given */
};
