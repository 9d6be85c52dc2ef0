/*
 * Dial-out: calling people into a conference. REST, REFER and URI lists all come through here, so
 * this is where toll fraud is prevented: by rights, barring and a rate limit.
 */
#pragma once

#include "conference/directory.h"
#include "conference/participant.h"

/* Somebody who is to be called once they consent (RFC 5362). */
struct addition {
	TAILQ_ENTRY(addition) in_conference, in_permission;
	struct conference *conference;
	struct permission *permission;
	char *uri;
	enum consent status;
	struct entry_terms terms;
	void *origin;
	struct timer deadline;
};

/*
 * Checks that the requester may have all these URIs called now, and counts them against the rate.
 * Nothing is called. Whether they consent is not looked at. NULL stands for somebody who is in a
 * call already, which no prefix bars.
 */
bool invitations_authorise(struct conference *conference, const struct requester *requester,
			   const char *const *uris, size_t count, struct problem *problem);

/* Tells whether neither the settings nor its own barring keep a user, or NULL, from this URI. */
bool invitation_may_reach(const struct directory *directory, const struct identity *user,
			  const char *uri);

/* Tells whether a callee may be shown this number on behalf of a tenant, or of the operator: NULL.
 */
bool invitation_may_show(const struct directory *directory, const char *tenant, const char *number);

/* Returns the permission that counts for this recipient in this conference, or NULL. */
struct permission *invitation_find_permission(const struct conference *conference, const char *uri);

/* Tells whether a URI may be called without being asked first. */
bool invitation_has_consent(const struct conference *conference, const char *uri);

/*
 * Has an authorised URI called, after asking for its consent if that is needed; `*participant` is
 * NULL then. `origin` is the caller's own, and comes back in one change, unless this fails.
 */
bool invitation_issue(struct conference *conference, const char *uri,
		      const struct entry_terms *terms, void *origin,
		      struct participant **participant, struct problem *problem);

/*
 * For conference/ alone: sets the status of a permission's additions; fails those of a conference.
 */
void additions_set_status(struct permission *permission, enum consent status);
void additions_abandon(struct conference *conference);
