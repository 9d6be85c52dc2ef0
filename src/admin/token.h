/* The bearer token that guards the API. */
#pragma once

#include "base/error.h"

enum {
	TOKEN_LEAST = 8,
	TOKEN_SIZE = 257
};

/* Reads the token from a file. If there is none, makes one that only its owner can read. */
bool token_from_file(const char *path, char token[TOKEN_SIZE], struct error *error);

/* Checks an Authorization header, which may be NULL, in a time that does not depend on the token.
 */
bool token_authorises(const char token[TOKEN_SIZE], const char *authorization);
