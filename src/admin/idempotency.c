#include "admin/idempotency.h"

#include <string.h>

#include "admin/cluster_forward.h"
#include "admin/http/token.h"
#include "admin/seal.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"
#include "store/idempotency_keys.h"

#define HEADER "Idempotency-Key"

enum {
	KEY_LENGTH_MAX = 255,
	KEPT_SECONDS = 86400,
	KEYS_MAX = 100000, /* of one caller */
	BYTES_PER_KEY =
		2048, /* a longer body counts as more keys, since its response is long too */
	UNDER_WAY_SECONDS = 60, /* no request takes as long */
	SETTLE_RETRY_MS = 2000,
	UNSETTLED_MAX = 1000,
	ATTEMPT_ID_SIZE = 21,
};

struct attempt {
	LIST_ENTRY(attempt) link;
	const struct route *route;
	struct api_call call; /* its request is NULL once the response has gone */
	char id[SEAL_HASH_SIZE], fingerprint[SEAL_HASH_SIZE], own_id[ATTEMPT_ID_SIZE];
	char secret[SEAL_HASH_SIZE]; /* seals the response */
	struct key_claim claim;
	struct timer timer;
};

static struct {
	LIST_HEAD(, attempt) attempts;
	unsigned unsettled; /* have responded, and still have to tell the store */
	bool stopping;
} idempotency;

static struct store *store_of(const struct attempt *attempt)
{
	return attempt->call.subjects->provision->writes.store;
}

static void attempt_free(struct attempt *attempt)
{
	LIST_REMOVE(attempt, link);
	json_decref(attempt->call.body);
	free(attempt->claim.response);
	free(attempt);
}

static void let_response_go(struct attempt *attempt)
{
	if (!attempt->call.request)
		return;
	http_release(attempt->call.request);
	attempt->call.request = NULL;
	idempotency.unsettled++;
}

static void settle(void *arg);

static void on_settled(void *arg, const struct error *failure)
{
	struct attempt *attempt = arg;

	let_response_go(attempt);
	if (failure && !idempotency.stopping && idempotency.unsettled <= UNSETTLED_MAX) {
		timer_start(&attempt->timer, SETTLE_RETRY_MS, settle, attempt);
		return;
	}
	idempotency.unsettled--;
	attempt_free(attempt);
}

/* A refusal has done nothing, so its key may be used again. But a failure may have done something.
 */
static bool may_have_acted(const struct attempt *attempt)
{
	const struct http_request *request = attempt->call.request;

	if (request->status < 500)
		return request->status < 300;

	json_t *problem = json_loads(request->text, 0, NULL);
	bool in_effect = json_flag_of(problem, "in_effect");
	bool write_failed = attempt->route->effect == EFFECT_PROVISIONS &&
			    store_is_shared(store_of(attempt)) &&
			    !json_object_get(request->headers, "Retry-After");

	json_decref(problem);
	return in_effect || write_failed || request->in_doubt;
}

static char *seal_response(const struct attempt *attempt)
{
	const struct http_request *request = attempt->call.request;
	char *text =
		json_finish(json_pack("{si so sO}", "status", (int)request->status, "text",
				      json_lenient(request->text), "headers", request->headers));
	char *sealed = seal(attempt->secret, text);

	free(text);
	return sealed;
}

static void settle(void *arg)
{
	struct attempt *attempt = arg;

	timer_stop(&attempt->timer);
	if (attempt->call.request && may_have_acted(attempt))
		attempt->claim.response = seal_response(attempt);
	store_settle_key(store_of(attempt), &attempt->claim, on_settled, attempt);
}

/* Later, because whoever has responded may still add a header. */
static void on_responded(void *arg)
{
	struct attempt *attempt = arg;

	if (idempotency.stopping)
		settle(attempt);
	else
		timer_start(&attempt->timer, 0, settle, attempt);
}

static void act(struct attempt *attempt)
{
	struct api_call call = attempt->call;

	attempt->call.body = NULL;
	call.request->gate = on_responded;
	call.request->gate_arg = attempt;
	cluster_forward_serve(attempt->route, &call);
}

static void replay(const struct attempt *attempt)
{
	struct http_request *request = attempt->call.request;
	char *text = unseal(attempt->secret, attempt->claim.response);
	json_t *response = text ? json_loads(text, 0, NULL) : NULL;

	if (response) {
		http_respond(request, (unsigned)json_integer_of(response, "status"), NULL,
			     mem_strdup(json_text_of(response, "text")));
		json_object_update(request->headers, json_object_get(response, "headers"));
		http_add_header(request, "Idempotent-Replayed", "true");
	} else {
		http_respond_problem(request, 422, HEADER,
				     "this key has been used with another token");
	}
	json_decref(response);
	free(text);
}

static void respond_to_repeat(const struct attempt *attempt)
{
	const struct key_claim *claim = &attempt->claim;
	struct http_request *request = attempt->call.request;

	if (claim->outcome == KEY_OF_OTHER_REQUEST) {
		http_respond_problem(request, 422, HEADER,
				     "this key has been used for a different request");
	} else if (claim->response[0]) {
		replay(attempt);
	} else if (claim->now - claim->made < UNDER_WAY_SECONDS) {
		http_respond_problem(request, 409, HEADER,
				     "the first request with this key is still under way");
		http_add_header(request, "Retry-After", "1");
	} else {
		http_respond_problem(
			request, 409, HEADER,
			"the first request with this key was interrupted: see whether it "
			"took effect, and if not, use a new key");
	}
}

/* A claim that has failed may have been committed, so it is given up like any other. */
static void refuse_for_now(struct attempt *attempt, const char *cause)
{
	struct error error;

	fail(&error, "the " HEADER " cannot be stored, so nothing was done: %s", cause);
	http_respond_problem(attempt->call.request, 503, NULL, error.text);
	http_add_header(attempt->call.request, "Retry-After", "2");
	attempt->call.request = NULL;
	idempotency.unsettled++;
	settle(attempt);
}

static void on_claimed(void *arg, const struct error *failure)
{
	struct attempt *attempt = arg;

	if (!failure && attempt->claim.outcome != KEY_CLAIMED) {
		respond_to_repeat(attempt);
		attempt_free(attempt);
		return;
	}
	text_replace(&attempt->claim.response, NULL);
	if (failure || idempotency.stopping)
		refuse_for_now(attempt, failure ? failure->text : "the server is stopping");
	else
		act(attempt);
}

/* The header is a quoted string by its specification, and a bare one by custom. */
static bool read_key(const char *header, char key[KEY_LENGTH_MAX + 1])
{
	size_t length = strlen(header);

	if (length >= 2 && header[0] == '"' && header[length - 1] == '"') {
		header++;
		length -= 2;
	}
	if (!length || length > KEY_LENGTH_MAX)
		return false;
	text_copy(key, length + 1, header);
	return true;
}

/* JSON is compared by its meaning, since a client may build it anew for each try. */
static void take_fingerprint(struct attempt *attempt)
{
	const struct http_request *request = attempt->call.request;
	char *json = attempt->call.body
			     ? must(json_dumps(attempt->call.body, JSON_COMPACT | JSON_SORT_KEYS))
			     : NULL;

	seal_hash(request->path, json ? json : request->body.data,
		  json ? strlen(json) : request->body.length, attempt->fingerprint);
	free(json);
}

static void claim(const struct route *route, const struct api_call *call, const char *key)
{
	struct attempt *attempt = mem_zalloc(sizeof(*attempt));
	const char *token = token_in(http_header(call->request, "Authorization"));
	time_t now = time(NULL);

	*attempt = (struct attempt){ .route = route, .call = *call };
	LIST_INSERT_HEAD(&idempotency.attempts, attempt, link);
	seal_hash(call->tenant, key, strlen(key), attempt->id);
	/* A key may be easy to guess. The token is not, and the store never has it. */
	seal_hash(attempt->id, token, strlen(token), attempt->secret);
	take_fingerprint(attempt);
	attempt->claim = (struct key_claim){
		.id = attempt->id,
		.caller = attempt->call.tenant,
		.fingerprint = attempt->fingerprint,
		.attempt = random_token(attempt->own_id, sizeof(attempt->own_id)),
		.now = now,
		.expired = now - KEPT_SECONDS,
		.weight = 1 + (int64_t)call->request->body.length / BYTES_PER_KEY,
		.weight_max = KEYS_MAX,
	};
	store_claim_key(store_of(attempt), &attempt->claim, on_claimed, attempt);
}

void idempotency_serve(const struct route *route, const struct api_call *call)
{
	const char *header = http_header(call->request, HEADER);
	char key[KEY_LENGTH_MAX + 1];

	if (!header || route->public || !text_is(route->method, "POST")) {
		cluster_forward_serve(route, call);
	} else if (read_key(header, key)) {
		claim(route, call, key);
	} else {
		http_respond_problem(call->request, 400, HEADER,
				     HEADER " must have 1 to 255 characters");
		json_decref(call->body);
	}
}

void idempotency_quiesce(void)
{
	struct attempt *attempt;

	idempotency.stopping = true;
	LIST_FOREACH(attempt, &idempotency.attempts, link)
		if (timer_running(&attempt->timer))
			settle(attempt);
}
