/* The bearer tokens that guard the API. */
#pragma once

#include "admin/http/issued_tokens.h"

enum {
	TOKEN_LEAST = 8,
	TOKEN_SIZE = 257
};

struct tokens {
	char full[TOKEN_SIZE];
	char read[TOKEN_SIZE]; /* empty: there is none */
};

/* Who has sent a token. Its texts last until the loop next turns. */
struct bearer {
	unsigned serial; /* tells one token from another; 0 if the token is wrong */
	const char *token_id;
	const char *tenant; /* NULL for an operator */
	bool read_only;
	bool is_main;
};

/* Reads the token from a file. If there is none, makes one that only its owner can read. */
bool token_from_file(const char *path, char token[TOKEN_SIZE], struct error *error);

/* Returns the bearer token in an Authorization header, which may be NULL; or NULL. */
const char *token_in(const char *authorization);

/* Tells whose a token is, in a time that does not depend on our secrets. */
struct bearer token_bearer(const struct tokens *tokens, const struct issued_tokens *issued,
			   const char *given);
