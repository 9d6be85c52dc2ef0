#include "admin/http/issued_tokens.h"

#include <openssl/sha.h>
#include <string.h>

#include "base/format/base64.h"
#include "base/format/json.h"
#include "base/runtime/log.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"
#include "conference/tenants.h"

enum {
	TOKENS_MAX = 100000,
	SECRET_SIZE = 41 /* 200 bits, so a hash needs neither salt nor slowness */
};

struct token_write {
	struct queued_write queued;
	struct issued_tokens *tokens;
	char id[TOKEN_ID_SIZE + 1];   /* one more, so that too long an id matches nothing */
	struct issued_token *created; /* NULL for a deletion */
	char *text;
	token_done_fn *done;
	void *arg;
};

static const char prefix[] = "plenum_";

static const struct field grant_table[] = {
	{ "tenant", &field_tenant, offsetof(struct token_grant, tenant) },
	{ "read_only", &field_switch, offsetof(struct token_grant, read_only) },
	{ .name = "id" },
	{ .name = "created_at" },
};

static const struct fields grant_fields = { grant_table, COUNT_OF(grant_table) };

static char *hash_of(const char *text)
{
	uint8_t digest[SHA256_DIGEST_LENGTH];
	struct buffer hash = { 0 };

	must(SHA256((const uint8_t *)text, strlen(text), digest));
	base64_encode(&hash, digest, sizeof(digest));
	return buffer_take(&hash);
}

static void token_free(struct issued_token *token)
{
	if (!token)
		return;
	fields_clear(&grant_fields, &token->grant);
	free(token->hash);
	free(token);
}

static void revoke_token(struct issued_tokens *tokens, const char *id)
{
	struct issued_token *token = map_find(&tokens->by_id, id);

	if (!token)
		return;
	map_remove(&tokens->by_id, &token->node);
	token_free(token);
	if (tokens->revoked)
		tokens->revoked();
}

/* The store may tell us of one twice. */
static void put_token(struct issued_tokens *tokens, struct issued_token *token)
{
	revoke_token(tokens, token->id);
	token->serial = ++tokens->last_serial;
	map_insert(&tokens->by_id, &token->node, token->id, token);
}

static bool restore(struct issued_token *token, const json_t *stored, struct problem *problem)
{
	json_t *known = fields_select(&grant_fields, stored);
	bool ok = fields_decode(&grant_fields, known, &token->grant, problem);

	json_decref(known);
	token->hash = mem_strdup(json_text_of(stored, "sha256"));
	token->created_at = json_integer_of(stored, "created_at");
	return ok && ((token->hash && token->hash[0]) ||
		      refuse(problem, PROBLEM_INVALID, "sha256", "is missing"));
}

static bool load_row(void *arg, const char *id, const char *document, struct error *error)
{
	struct issued_token *token = mem_zalloc(sizeof(*token));
	json_t *stored = json_loads(document, 0, NULL);
	struct problem problem = { .detail = { "not a token" } };
	bool ok = text_copy(token->id, sizeof(token->id), id) && json_is_object(stored) &&
		  restore(token, stored, &problem);

	if (ok)
		put_token(arg, token);
	else
		token_free(token);
	json_decref(stored);
	return ok || fail(error, "%s: %s", id, problem.detail.text);
}

static void on_change(void *arg, enum store_table table, const char *id, const char *document)
{
	struct error error;

	revoke_token(arg, id);
	if (document && !load_row(arg, id, document, &error))
		log_warning(NULL, "another node has stored a token that this one cannot read: %s",
			    error.text);
}

bool issued_tokens_open(struct issued_tokens *tokens, struct store *store, struct error *error)
{
	write_queue_init(&tokens->writes, store);
	store_subscribe(store, STORE_TOKENS, on_change, tokens);
	return store_load(store, STORE_TOKENS, load_row, tokens, error);
}

void issued_tokens_clear(struct issued_tokens *tokens)
{
	for (struct issued_token *token; (token = map_after(&tokens->by_id, NULL));
	     token_free(token))
		map_remove(&tokens->by_id, &token->node);
}

const struct issued_token *issued_token_match(const struct issued_tokens *tokens, const char *given)
{
	const char *rest = text_after(given, prefix);
	char id[TOKEN_ID_SIZE];

	text_copy(id, sizeof(id), rest ? rest : "");

	const struct issued_token *token = map_find(&tokens->by_id, id);
	char *hash = hash_of(given);
	bool matches = token && text_is_secret(hash, token->hash);

	free(hash);
	return matches ? token : NULL;
}

json_t *issued_token_show(const struct issued_token *token)
{
	json_t *resource = json_pack("{ss}", "id", token->id);

	fields_encode(&grant_fields, &token->grant, resource);
	json_object_set_new(resource, "created_at", json_time(token->created_at));
	return resource;
}

static bool check_creation(struct queued_write *queued, struct problem *problem)
{
	const struct token_write *write = CONTAINER_OF(queued, struct token_write, queued);
	const struct issued_token *token = write->created;

	if (write->tokens->by_id.count >= TOKENS_MAX)
		return refuse(problem, PROBLEM_FULL, NULL, "there are %d tokens already",
			      TOKENS_MAX);

	json_t *document = json_pack("{ss sI}", "sha256", token->hash, "created_at",
				     (json_int_t)token->created_at);

	fields_encode(&grant_fields, &token->grant, document);
	queued->document = json_finish(document);
	return true;
}

static bool check_deletion(struct queued_write *queued, struct problem *problem)
{
	const struct token_write *write = CONTAINER_OF(queued, struct token_write, queued);

	return map_find(&write->tokens->by_id, write->id) ||
	       refuse(problem, PROBLEM_MISSING, NULL, "there is no token with this id");
}

static void finish(struct queued_write *queued, const struct problem *problem)
{
	struct token_write *write = CONTAINER_OF(queued, struct token_write, queued);

	if (problem)
		token_free(write->created);
	else if (write->created)
		put_token(write->tokens, write->created);
	else
		revoke_token(write->tokens, write->id);
	write->done(write->arg, problem ? NULL : write->created, write->text, problem);
	free(write->text);
	free(write);
}

static struct token_write *write_new(struct issued_tokens *tokens, const char *id,
				     token_done_fn *done, void *arg)
{
	struct token_write *write = mem_zalloc(sizeof(*write));

	*write = (struct token_write){
		.queued = { .finish = finish, .table = STORE_TOKENS, .key = write->id },
		.tokens = tokens,
		.done = done,
		.arg = arg
	};
	text_copy(write->id, sizeof(write->id), id);
	return write;
}

/* A field that was forgotten must not make a token that reaches everything. */
static bool decode_grant(json_t *fields, struct token_grant *grant, struct problem *problem)
{
	return fields_decode(&grant_fields, fields, grant, problem) &&
	       (json_object_get(fields, "tenant") ||
		refuse(problem, PROBLEM_INVALID, "tenant",
		       "is needed: a tenant's name, or null for an operator's token"));
}

void issued_token_create(struct issued_tokens *tokens, json_t *fields, token_done_fn *done,
			 void *arg)
{
	struct issued_token *token = mem_zalloc(sizeof(*token));
	char secret[SECRET_SIZE];
	struct problem problem;

	if (!decode_grant(fields, &token->grant, &problem)) {
		token_free(token);
		done(arg, NULL, NULL, &problem);
		return;
	}

	struct token_write *write =
		write_new(tokens, random_token(token->id, sizeof(token->id)), done, arg);

	write->queued.check = check_creation;
	write->created = token;
	write->text =
		mem_printf("%s%s_%s", prefix, token->id, random_token(secret, sizeof(secret)));
	token->hash = hash_of(write->text);
	token->created_at = time(NULL);
	write_queue_add(&tokens->writes, &write->queued);
}

void issued_token_delete(struct issued_tokens *tokens, const char *id, token_done_fn *done,
			 void *arg)
{
	struct token_write *write = write_new(tokens, id, done, arg);

	write->queued.check = check_deletion;
	write_queue_add(&tokens->writes, &write->queued);
}
