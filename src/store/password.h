/*
 * A PostgreSQL password that is given apart from the URL, and may change while the store is open.
 * There is one for the process, as it has one store.
 */
#pragma once

#include <stdbool.h>

enum {
	STORE_PASSWORD_SIZE = 4096 /* a cloud's access token serves as a password too */
};

/* Has every later connection use this password. If it is empty, they use the URL's. */
void store_password_set(const char *password);

/* Copies it, on any thread, and tells whether there is one. */
bool store_password_get(char password[STORE_PASSWORD_SIZE]);
