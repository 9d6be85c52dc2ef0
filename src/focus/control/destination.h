/* What the Request-URI of an initial request leads to. */
#pragma once

#include "focus/common/focus_state.h"
#include "sip/dialog/request.h"

/* The last three are the services of RFC 4240. */
enum destination_kind {
	TO_CONFERENCE,
	TO_FACTORY,
	TO_ACCESS_NUMBER,
	TO_NEW_MIX,
	TO_ANNOUNCEMENT,
	TO_UNKNOWN_SERVICE,
};

struct destination {
	enum destination_kind kind;
	struct conference *conference; /* or the stored factory; NULL if there is none */
	char id[CONFERENCE_ID_SIZE];   /* of a new mix */
	bool is_misspelt;	       /* as directory_resolve() has it */
};

/* Finds it. What the operator has made goes before a service of the same name. */
struct destination destination_of(const struct focus *focus, const struct request *request);

/* The same for the parts of a Request-URI. */
struct destination destination_at(const struct focus *focus, const char *user, const char *host);

/* Tells whether an INVITE to it could be served. */
bool destination_exists(const struct destination *destination);

/*
 * Returns the user parts of the settings' factories and access numbers, and of RFC 4240, for
 * number_conflict_reserve().
 */
char *destination_service_users(const struct focus_options *options);
