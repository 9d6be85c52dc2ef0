/* Hashing and encrypting what the store must keep, but not be able to read. */
#pragma once

#include <stddef.h>

enum {
	SEAL_HASH_SIZE = 65
};

/* Writes the HMAC-SHA256 of some bytes, in hexadecimal. */
void seal_hash(const char *key, const char *bytes, size_t length, char hash[SEAL_HASH_SIZE]);

/* Returns a text encrypted by AES-GCM, in base64, for the caller to free. */
char *seal(const char *secret, const char *text);

/* Returns that text, for the caller to free; or NULL if the secret is another, or it is damaged. */
char *unseal(const char *secret, const char *sealed);
