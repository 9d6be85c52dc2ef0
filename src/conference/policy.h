/*
 * Conference policy: what an operator decides about a conference. Its JSON form is both the API's
 * and the store's.
 */
#pragma once

#include <time.h>

#include "conference/addressing/identity.h"
#include "conference/resource/etag.h"
#include "conference/resource/fields.h"

enum dial_out_right {
	DIAL_OUT_MODERATORS,
	DIAL_OUT_PARTICIPANTS,
	DIAL_OUT_NOBODY
};

enum floor_rule {
	FLOOR_FIRST_COME, /* the next in the queue is granted the floor when it is free */
	FLOOR_CHAIRED
};

enum {
	PIN_LENGTH_MAX = 20,
	LANGUAGE_LENGTH_MAX = 35,
	TENANT_LENGTH_MAX = 64,
};

struct policy {
	char *subject;
	char *metadata;
	char *tenant;		  /* whose it is; NULL: the operator's own */
	struct text_list numbers; /* that reach it, as they were spelt */
	char *code;		  /* that leads to it from an access number, or NULL */
	char *language;		  /* the folder of its prompts, or NULL */
	unsigned max_participants;
	struct identity_set moderators;
	struct identity_set allow;    /* who else may join; not given: anyone */
	struct identity_set watchers; /* may subscribe without taking part */
	bool locked, start_muted, wait_for_moderator, consent;
	char *pin, *moderator_pin; /* or NULL */
	unsigned pin_changes;	   /* stands for the PINs in the ETag */
	bool tones, music, video, agc;
	unsigned dial_out, floor;
	time_t starts_at, ends_at; /* 0: no limit */
};

extern const struct fields policy_fields;

/* Adds to `object` what may be shown: in place of each PIN, only whether there is one. */
void policy_show(const struct policy *policy, json_t *object);

/* Returns the ETag of a conference or factory that has this policy. */
struct etag policy_etag(const struct policy *policy, time_t created_at);

/* Sets `pin_changes` in a policy that is to replace another. */
void policy_count_pin_change(struct policy *policy, const struct policy *before);

/* Fills a zeroed policy from JSON. Call fields_clear() in either case. */
bool policy_decode(struct policy *policy, json_t *object, struct problem *problem);

/*
 * The same for what was stored. An unknown field is ignored: while a cluster is upgraded, a node of
 * the next release may have written it.
 */
bool policy_restore(struct policy *policy, const json_t *stored, struct problem *problem);

/* Fills a zeroed policy with a factory's, less its numbers; or for NULL with the defaults. */
void policy_inherit(struct policy *policy, const struct policy *factory);
