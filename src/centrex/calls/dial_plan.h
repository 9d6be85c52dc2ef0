/*
 * A group's dial plan (private numbering plan, PNP): extensions, the outside prefix, emergency
 * numbers and barring; and the number by which a caller is shown to a member.
 */
#pragma once

#include "centrex/calls/context.h"
#include "centrex/calls/dialled.h"

/* Parses what a member has dialled: a URI, or a bare number. */
void dial_plan_parse(const struct centrex *centrex, const struct member *member, const char *text,
		     struct dialled *dialled);

/* Tells whether a URI, which is parsed in `dialled`, names an emergency number at any host. */
bool dial_plan_is_emergency(const struct centrex *centrex, const struct dialled *dialled,
			    const char *uri);

/* Writes the public URI for its number. That is empty if the text is to go on as it is. */
bool dial_plan_translate(const struct centrex *centrex, const struct member *member,
			 const struct dialled *dialled, char uri[SIP_URI_SIZE],
			 struct refusal *refusal);

/*
 * Parses and translates a destination that the server is to call on a member's behalf. `uri` is
 * always written. Codes, and what dial_plan_permits() does not permit, are refused.
 */
bool dial_plan_destination(const struct centrex *centrex, const struct member *member,
			   const char *text, char uri[SIP_URI_SIZE], struct refusal *refusal);

/* Checks a public URI against the member's barring, and outside the group against the settings. */
bool dial_plan_permits(const struct centrex *centrex, const struct member *member, const char *uri,
		       struct refusal *refusal);

/*
 * Returns the name and address by which a member can call a user straight back, for the caller to
 * free; or NULL if that is the user's own. Nobody is a colleague unless the identity is `trusted`.
 * Outsiders are left alone unless `with_prefix`.
 */
char *dial_plan_callback_address(const struct centrex *centrex, const struct member *viewer,
				 const struct identity *user, bool trusted, bool with_prefix);

/* Returns a URI, to be freed. A tel: one becomes sip: at the member's domain (RFC 3261 19.1.6). */
char *dial_plan_sip_uri(const struct centrex *centrex, const struct member *member,
			const char *uri);

/* Copies the unescaped user part of a sip: or tel: URI, without parameters, and its host. */
void uri_split(const char *uri, char user[SIP_URI_SIZE], char host[SIP_URI_SIZE]);
