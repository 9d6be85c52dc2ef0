/* What the operator says of a webhook: where to post which events, and how to sign them. */
#pragma once

#include "admin/webhooks/signature.h"
#include "conference/resource/fields.h"

struct target {
	char *url, *secret;
	struct text_list events; /* empty: all but participant.talking */
	struct signing_key key;	 /* from the secret */
};

extern const struct fields target_fields;

/* Fills a zeroed target from a request. Call fields_clear() in either case. */
bool target_decode(struct target *target, json_t *object, struct problem *problem);

/* The same from the store, where a later release may have put fields and types that we lack. */
bool target_restore(struct target *target, const json_t *stored, struct problem *problem);

/* Adds to `object` what may be shown: neither the secret nor the URL's password. */
void target_show(const struct target *target, json_t *object);

/* Tells whether events of this type are posted to it. */
bool target_wants(const struct target *target, const char *type);
