#include "admin/cluster_forward.h"

#include <stdlib.h>
#include <string.h>

#include "admin/routes/preconditions.h"
#include "base/util/memory.h"
#include "base/util/text.h"

enum {
	LOCATE_TIMEOUT_MS =
		2000, /* enough for a hand-over; after a failure the client tries again */
	HOPS_MAX = 3,
};

/* A call on its way, until its response may go. */
struct pending_call {
	const struct route *route;
	struct api_call call;
	unsigned hops;
	bool ad_hoc; /* its conference is, and so is kept in the journal alone */
	struct waiter stored;
};

/* A request that another node has forwarded to us. */
struct forwarded_request {
	LIST_ENTRY(forwarded_request) link;
	struct http_request request;
	json_t *message;
	struct question *question;
	struct timer answering;
};

static struct {
	const struct admin_subjects *subjects;
	LIST_HEAD(, forwarded_request) answered;
	bool stopping;
} forwarding;

static void pending_free(struct pending_call *pending)
{
	json_decref(pending->call.body);
	free(pending);
}

static void finish(struct pending_call *pending)
{
	http_release(pending->call.request);
	pending_free(pending);
}

static void refuse_for_now(struct pending_call *pending, const char *detail)
{
	http_respond_problem(pending->call.request, 503, NULL, detail);
	http_add_header(pending->call.request, "Retry-After", "2");
	pending_free(pending);
}

static json_t *message_for(const struct pending_call *pending, bool own_part)
{
	const struct http_request *request = pending->call.request;

	return json_pack("{ss ss ss so so s{so} sO? si sb}", "tenant", pending->call.tenant,
			 "token_id", pending->call.token_id, "method", pending->route->method,
			 "path", json_lenient(request->path), "query", http_query(request),
			 "headers", "If-Match", json_lenient(http_header(request, "If-Match")),
			 "body", pending->call.body, "hops", (int)pending->hops + 1, "own_part",
			 own_part);
}

/* A node of a release without tenants would serve a tenant as the operator, if it listened. */
static const char *type_for(const struct pending_call *pending)
{
	return pending->call.tenant[0] ? "tenant-rest" : "rest";
}

static void on_nodes_caught_up(void *arg, json_t *answers)
{
	finish(arg);
}

static void on_stored(void *arg)
{
	struct pending_call *pending = arg;

	if (pending->route->effect == EFFECT_PROVISIONS && !pending->ad_hoc) {
		cluster_catch_up_all(forwarding.subjects->cluster, on_nodes_caught_up, pending);
	} else if (forwarding.subjects->journal->failing) {
		respond_unstored(pending->call.request);
		pending_free(pending);
	} else {
		finish(pending);
	}
}

static void on_parts(void *arg, json_t *answers)
{
	struct pending_call *pending = arg;
	if (json_array_size(answers)) {
		respond_merged(&pending->call, answers, pending->route->merge);
		pending_free(pending);
	} else {
		finish(pending);
	}
}

/* A 2xx to a write means that it is stored, and that every node that can be reached knows of it. */
static void on_responded(void *arg)
{
	struct pending_call *pending = arg;
	const struct route *route = pending->route;

	preconditions_add_etag(route, &pending->call);
	if (pending->call.request->status >= 300 ||
	    (route->effect < EFFECT_CHANGES_CALLS && !route->merge))
		finish(pending);
	else if (route->merge)
		cluster_ask_all(forwarding.subjects->cluster, type_for(pending),
				message_for(pending, true), on_parts, pending);
	else if (!journal_wait(forwarding.subjects->journal, &pending->stored, on_stored, pending))
		on_stored(pending);
}

static void serve_here(struct pending_call *pending)
{
	const struct route *route = pending->route;
	const struct conference *conference =
		route_is_centrex(route) ? NULL
					: directory_find(forwarding.subjects->directory,
							 pending->call.arguments[0]);
	struct api_call call = pending->call;

	pending->ad_hoc = conference && conference->kind == KIND_AD_HOC;
	/* Control of calls goes on. But a client repeats what got 503, and would call twice. */
	if (conference && route->handle == invite_participant &&
	    !cluster_has_store(forwarding.subjects->cluster)) {
		refuse_for_now(pending, "the store cannot be written");
		return;
	}
	json_incref(call.body);
	if (route->effect >= EFFECT_CHANGES_CALLS || route->merge || route_has_etag(route))
		http_intercept(call.request, on_responded, pending);
	else
		pending_free(pending);
	if (preconditions_check(route, &call))
		route->handle(&call);
	json_decref(call.body);
}

static void on_owner_answered(void *arg, json_t *answer)
{
	struct pending_call *pending = arg;
	struct http_request *request = pending->call.request;
	int64_t status = json_integer_of(answer, "status");

	if (status < 200 || status > 599) {
		request->in_doubt = true;
		refuse_for_now(pending, "the node that has this conference did not answer");
		return;
	}
	request->in_doubt = json_flag_of(answer, "in_doubt");
	http_respond(request, (unsigned)status, NULL, mem_strdup(json_text_of(answer, "text")));
	json_object_update(request->headers, json_object_get(answer, "headers"));
	pending_free(pending);
}

static void on_located(void *arg, enum location location, struct node *node)
{
	struct pending_call *pending = arg;

	if (location == LOCATED_HERE)
		serve_here(pending);
	else if (location == LOCATED_ELSEWHERE && pending->hops < HOPS_MAX)
		cluster_ask(node, type_for(pending), message_for(pending, false), on_owner_answered,
			    pending);
	else
		refuse_for_now(pending, "no node can serve this conference now");
}

/* An ad-hoc conference is known only to the node that has it. */
static void on_new_id_located(void *arg, enum location location, struct node *node)
{
	struct pending_call *pending = arg;

	/* Without a store the write is tried all the same, because its failure names the cause. */
	if (location == LOCATED_HERE ||
	    (location == LOCATED_NOWHERE && !cluster_has_store(forwarding.subjects->cluster))) {
		serve_here(pending);
	} else if (location == LOCATED_ELSEWHERE) {
		http_respond_problem(pending->call.request, 409, "id", "id is taken");
		pending_free(pending);
	} else {
		refuse_for_now(pending, "it is not known yet whether this id is in use");
	}
}

static void locate(void *arg)
{
	struct pending_call *pending = arg;
	const struct route *route = pending->route;
	const char *id = pending->call.arguments[0];
	const char *new_id =
		route->handle == create_conference ? json_text_of(pending->call.body, "id") : NULL;
	bool claims = (route->effect == EFFECT_PLAYS || route->effect == EFFECT_CHANGES_CALLS) &&
		      map_find(&forwarding.subjects->directory->conferences, id);

	if (forwarding.stopping)
		refuse_for_now(pending, "the server is stopping");
	else if (text_after(route->path, "/v1/conferences/"))
		cluster_locate(
			forwarding.subjects->cluster,
			&(struct inquiry){ id, claims, LOCATE_TIMEOUT_MS, on_located, pending });
	else if (new_id && fields_check_id(new_id, CONFERENCE_ID_SIZE, &(struct problem){ 0 }) &&
		 !directory_find(forwarding.subjects->directory, new_id) &&
		 !cluster_self(forwarding.subjects->cluster)->draining)
		cluster_locate(forwarding.subjects->cluster,
			       &(struct inquiry){ new_id, false, LOCATE_TIMEOUT_MS,
						  on_new_id_located, pending });
	else
		serve_here(pending);
}

static void start(const struct route *route, const struct api_call *call, unsigned hops)
{
	struct pending_call *pending = mem_zalloc(sizeof(*pending));

	*pending = (struct pending_call){ route, *call, hops };
	/* A store that has failed may be back. */
	if (route->effect < EFFECT_CHANGES_CALLS ||
	    !journal_probe(forwarding.subjects->journal, &pending->stored, locate, pending))
		locate(pending);
}

void cluster_forward_serve(const struct route *route, const struct api_call *call)
{
	start(route, call, 0);
}

static void answer_forwarded(void *arg)
{
	struct forwarded_request *forwarded = arg;
	struct http_request *request = &forwarded->request;

	question_answer(forwarded->question,
			json_pack("{si so sO sb}", "status", (int)request->status, "text",
				  json_lenient(request->text), "headers", request->headers,
				  "in_doubt", request->in_doubt));
	LIST_REMOVE(forwarded, link);
	timer_stop(&forwarded->answering);
	http_forget_response(request);
	json_decref(forwarded->message);
	free(forwarded);
}

/* Later, because whoever has responded may still add a header. */
static void on_forwarded_served(struct http_request *request)
{
	struct forwarded_request *forwarded =
		CONTAINER_OF(request, struct forwarded_request, request);

	LIST_INSERT_HEAD(&forwarding.answered, forwarded, link);
	timer_start(&forwarded->answering, 0, answer_forwarded, forwarded);
}

/* The node that it came to has checked the token. */
static void receive_forwarded(void *arg, json_t *message, struct question *question)
{
	struct forwarded_request *forwarded = mem_zalloc(sizeof(*forwarded));
	struct http_request *request = &forwarded->request;
	json_t *body = json_object_get(message, "body");
	struct api_call call = { forwarding.subjects, request };

	json_copy_text(call.tenant, sizeof(call.tenant), message, "tenant");
	json_copy_text(call.token_id, sizeof(call.token_id), message, "token_id");
	forwarded->message = json_incref(message);
	forwarded->question = question;
	*request = (struct http_request){ json_text_of(message, "method"),
					  json_text_of(message, "path"),
					  .context = (void *)forwarding.subjects,
					  .query = json_object_get(message, "query"),
					  .forwarded_headers = json_object_get(message, "headers"),
					  .deliver = on_forwarded_served };

	const struct route *route = request->method && request->path ? route_find(&call) : NULL;

	if (!route || !(route->merge || text_after(route->path, "/v1/conferences/"))) {
		http_respond_problem(request, 404, NULL,
				     "the node that has this conference has no such route");
	} else if (json_flag_of(message, "own_part")) {
		route->handle(&call);
	} else {
		call.body = json_is_object(body) ? json_incref(body) : json_object();
		start(route, &call, (unsigned)json_integer_of(message, "hops"));
	}
}

void cluster_forward_open(const struct admin_subjects *subjects)
{
	forwarding.subjects = subjects;
	cluster_listen(subjects->cluster, "rest", receive_forwarded, NULL);
	cluster_listen(subjects->cluster, "tenant-rest", receive_forwarded, NULL);
}

void cluster_forward_quiesce(void)
{
	forwarding.stopping = true;
}

void cluster_forward_close(void)
{
	struct forwarded_request *forwarded, *next;

	LIST_FOREACH_SAFE(forwarded, &forwarding.answered, link, next)
		answer_forwarded(forwarded);
}
