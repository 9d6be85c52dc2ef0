/* The secrets and signatures of Standard Webhooks: HMAC-SHA256 over id, time and body. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <time.h>

#include "base/util/error.h"

enum {
	SIGNING_KEY_LEAST = 24,
	SIGNING_KEY_MOST = 64
};

struct signing_key {
	uint8_t bytes[SIGNING_KEY_MOST];
	size_t size;
};

/* Returns a new random secret, for the caller to free. */
char *secret_generate(void);

/* Reads "whsec_" and base64. The error does not quote it. */
bool secret_read(const char *secret, struct signing_key *key, struct error *error);

/* Returns the value of the header webhook-signature, for the caller to free. */
char *signature_of(const struct signing_key *key, const char *id, time_t sent_at, const char *body);
