/*
 * The tokens that were made by REST. Each is shown once: the store and the nodes keep only its
 * hash. A token reads plenum_ID_SECRET, so one that has leaked tells which to delete.
 */
#pragma once

#include "base/runtime/loop.h"
#include "base/util/map.h"
#include "conference/options.h"
#include "conference/resource/fields.h"
#include "conference/resource/write_queue.h"

enum {
	TOKEN_ID_SIZE = RANDOM_ID_SIZE
};

struct token_grant {
	char *tenant; /* NULL: it is an operator's */
	bool read_only;
};

struct issued_token {
	struct map_node node;
	char id[TOKEN_ID_SIZE];
	struct token_grant grant;
	char *hash;
	time_t created_at;
	unsigned serial; /* from 1; no other token has had it in this process */
};

/* A zeroed one can be cleared. */
struct issued_tokens {
	struct map by_id;
	struct write_queue writes;
	unsigned last_serial;
	void (*revoked)(void); /* if set, called when one is deleted, here or on another node */
};

/* Loads the tokens, and follows what other nodes do to them. */
bool issued_tokens_open(struct issued_tokens *tokens, struct store *store, struct error *error);

/* Frees them, once the store is closed. */
void issued_tokens_clear(struct issued_tokens *tokens);

/* Returns the token that a client has given, or NULL. Its secret is compared in constant time. */
const struct issued_token *issued_token_match(const struct issued_tokens *tokens,
					      const char *given);

/* Returns a token as a resource, which holds nothing secret. */
json_t *issued_token_show(const struct issued_token *token);

/* Gets a problem; or else, after a creation, the token and the text that its bearer must send. */
typedef void token_done_fn(void *arg, const struct issued_token *token, const char *text,
			   const struct problem *problem);

/* Submit a creation from a request's fields, and a deletion. `done` may be called at once. */
void issued_token_create(struct issued_tokens *tokens, json_t *fields, token_done_fn *done,
			 void *arg);
void issued_token_delete(struct issued_tokens *tokens, const char *id, token_done_fn *done,
			 void *arg);
