/*
 * The store's memory of requests that must act once. The first attempt claims a key, and later adds
 * its response; any other finds what is there. Each request is done on a store thread.
 */
#pragma once

#include <stdint.h>

#include "store/store.h"

/* It is the store's from each of the calls below until `done` is called. */
struct key_claim {
	const char *id, *caller;
	const char *fingerprint; /* of the request */
	const char *attempt;	 /* unique to this one */
	int64_t now, expired;	 /* in seconds; keys made before the second are forgotten */
	int64_t weight,
		weight_max; /* beyond that much in all, a caller's oldest keys are forgotten */

	/* What the claim found. */
	enum {
		KEY_CLAIMED,
		KEY_OF_OTHER_REQUEST,
		KEY_OF_SAME_REQUEST,
	} outcome;
	int64_t made;
	char *response; /* empty if there is none yet; for the caller to free */
};

/* Takes the key for this attempt, unless another has it. */
void store_claim_key(struct store *store, struct key_claim *claim, store_done_fn *done, void *arg);

/* Adds `claim->response` to a key that this attempt has, or gives the key up if that is NULL. */
void store_settle_key(struct store *store, struct key_claim *claim, store_done_fn *done, void *arg);
