/*
 * A conference, or a conference factory. The observers of its directory are notified of each
 * change.
 */
#pragma once

#include "base/runtime/log.h"
#include "base/runtime/loop.h"
#include "base/util/list.h"
#include "base/util/map.h"
#include "conference/floor.h"
#include "conference/options.h"
#include "conference/policy.h"

enum conference_kind {
	KIND_STORED,  /* made by REST */
	KIND_FACTORY, /* likewise; it has a policy and never a participant */
	KIND_AD_HOC,  /* made by a call to a factory; ends when its creator leaves */
};

struct conference {
	char id[CONFERENCE_ID_SIZE];
	enum conference_kind kind;
	struct directory *directory;
	struct policy policy;
	time_t created_at;
	char consent_scope[CONFERENCE_ID_SIZE]; /* whose permissions: its own or its factory's */
	struct map participants;		/* by id */
	TAILQ_HEAD(, addition) additions;
	struct map guests;  /* asked to dial in, and so let in whatever the policy says */
	unsigned dial_outs; /* participants that we called, and additions */
	unsigned creators;  /* calls of the creator */
	bool moderated;	    /* a moderator has joined since it was last empty */
	bool leaderless;    /* ad hoc, but without a creator: it ends when it is empty */
	bool ending;
	/* It is from a backup or a long outage, and none of its calls has yet proved to go on. */
	bool stale;
	unsigned unverified;	     /* participants that are `unverified` */
	unsigned joined;	     /* participants that have joined */
	struct recording *recording; /* or NULL */
	struct floor floor;
	unsigned references;
	struct timer end_timer;
	struct dial_in_number *numbers; /* the directory's */
	struct numeric_id *numeric_id;	/* likewise; NULL unless the id spells a number */
	struct map_node by_code;	/* likewise */
	struct log_scope scope;
	struct map_node node;
	struct map_node tenant_node; /* in its tenant's share */
};

/* Who asks for an operation by SIP. Where a pointer to one is NULL, it is the operator. */
struct requester {
	const struct identity *identity;
	const struct participant *participant; /* NULL if it takes no part */
};

/* Keep a conference's memory beyond its end, and let go of it. */
struct conference *conference_hold(struct conference *conference);
void conference_release(struct conference *conference);

/* Tells whether the requester is the operator, or a moderator by role or by policy. */
bool conference_is_controlled_by(const struct conference *conference,
				 const struct requester *requester);

/* Tells whether the policy lets somebody who takes no part subscribe to it. */
bool conference_allows_subscriber(const struct conference *conference,
				  const struct identity *identity);

/* Tells whether its end time has passed. */
bool conference_is_over(const struct conference *conference);

/* Checks that the time is right, and that `count` more participants fit. */
bool conference_has_room(const struct conference *conference, size_t count,
			 struct problem *problem);

/* Lets this URI in from now until the conference is next empty. */
void conference_expect_guest(struct conference *conference, const char *uri);
bool conference_expects(const struct conference *conference, const struct identity *identity);

/* For conference/ alone: the same for the key of a URI. */
void conference_add_guest(struct conference *conference, const char *key);

/* Its participants have been restored: catches up on what has happened to it meanwhile. */
void conference_resume(struct conference *conference);

/* Removes every participant and gives up every addition. An ad-hoc conference ends with that. */
void conference_remove_all(struct conference *conference, const char *reason);

/* For conference/ alone: a participant has come or gone. An ad-hoc conference may end. */
void conference_check_end(struct conference *conference);

/* For conference/ alone: changes that one field of a stored conference's policy. */
void conference_set_locked(struct conference *conference, bool locked);

/* For the directory alone: make a conference, give it a new policy (taken over), and end it. */
struct conference *conference_new(struct directory *directory, enum conference_kind kind,
				  const char *id, time_t created_at);
void conference_set_policy(struct conference *conference, struct policy *policy);
void conference_end(struct conference *conference, const char *reason);
