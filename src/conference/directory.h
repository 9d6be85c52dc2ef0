/* Every conference and factory, by id and by number, and those who observe them. */
#pragma once

#include "base/runtime/rate_limiter.h"
#include "base/util/tally.h"
#include "conference/addressing/barring.h"
#include "conference/consent.h"
#include "conference/observers.h"
#include "conference/ownership.h"
#include "conference/participant.h"
#include "conference/tracing.h"

/* What single users are barred from calling, which another service knows. It may be zeroed. */
struct user_barring {
	bool (*permits)(void *arg, const struct identity *user, const char *uri);
	void *arg;
};

struct directory {
	const struct directory_options *options;
	struct map conferences, factories; /* no id is in both */
	struct map numbers, codes;
	struct map numeric_ids; /* ids that spell a number, by "number id" */
	char *service_users;	/* see number_conflict_reserve() */
	struct map tenants;	/* see tenant_share() */
	struct permissions permissions;
	struct tally creators; /* their calls, by the first key of each identity */
	struct rate_limiter pins_by_caller, pins_by_conference; /* wrong ones */
	int64_t dial_out_booked_until_ns; /* for the rate limit of dial-outs */
	struct user_barring user_barring;
	struct observers observers;
	struct media_control *media_control;
	struct tracing tracing;
	struct ownerships ownerships;
	bool quiet; /* what changes now only moves from or to another server, and so is no news */
	bool following; /* what changes now was written to the store by another node */
};

/* Prepare an empty directory, and end everything in one. What is stored stays stored. */
void directory_init(struct directory *directory, const struct directory_options *options);
void directory_clear(struct directory *directory);

/* Start and stop notifying an observer of each change, as it happens. */
void directory_add_observer(struct directory *directory, struct observer *observer);
void directory_remove_observer(struct directory *directory, struct observer *observer);

/* Returns the conference or factory with this id, or NULL. */
struct conference *directory_find(const struct directory *directory, const char *id);

/*
 * Returns what the user part of a Request-URI names, by id or else by number; or NULL.
 * `is_misspelt` may be NULL, and tells whether the number was found only by a reading that the plan
 * does not have.
 */
struct conference *directory_resolve(const struct directory *directory, const char *user,
				     bool *is_misspelt);

/* The same, for numbers alone. */
struct conference *directory_find_number(const struct directory *directory, const char *user);

/* Returns the conference that has this code, or NULL. */
struct conference *directory_find_code(const struct directory *directory, const char *code);

/* Returns one whose id is a spelling of this normalised number, and is not `except`; or NULL. */
struct conference *directory_find_numeric_id(const struct directory *directory, const char *number,
					     const char *except);

/* Adds a conference or factory, or gives the one with this id a new policy, which is taken over. */
struct conference *directory_put(struct directory *directory, enum conference_kind kind,
				 const char *id, time_t created_at, struct policy *policy);

/* Makes an ad-hoc conference. `factory` is NULL for one that has no policy of its own. */
struct conference *directory_create_ad_hoc(struct directory *directory,
					   const struct conference *factory);

/* Makes an ad-hoc conference that has no creator, and ends when it is empty (RFC 4240 5). */
struct conference *directory_create_mix(struct directory *directory, const char *id);

/*
 * Makes such a conference for one caller to an access number, who waits there until it has keyed a
 * code; and tells whether a conference is one of those.
 */
struct conference *directory_create_lobby(struct directory *directory);
bool conference_is_lobby(const struct conference *conference);

/* Forgets the permissions of conferences that are gone. Only once all have been restored. */
void directory_prune_permissions(struct directory *directory);

/* Ends a conference or factory for good: everyone leaves, and its id is free again. */
void directory_remove(struct conference *conference, const char *reason);
