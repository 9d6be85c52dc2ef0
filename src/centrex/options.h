/* The settings of Centrex: the [centrex] section. */
#pragma once

#include "sip/dialog/request.h"

enum diversion_header {
	DIVERSION_BY_HISTORY_INFO,
	DIVERSION_BY_DIVERSION
};

/* The SRTP key that a phone receives under after a transfer. */
enum transfer_keys {
	TRANSFER_KEYS_NEW,
	TRANSFER_KEYS_KEEP
};

struct centrex_options {
	bool enabled;
	unsigned no_reply_ms; /* for a member that has no time of its own */
	unsigned max_diversions;
	unsigned diversion_header;
	unsigned transfer_keys;
	char emergency[SIP_TEXT_SIZE]; /* comma-separated numbers, which no service touches */
};
