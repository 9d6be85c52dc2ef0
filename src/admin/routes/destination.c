#include "admin/routes/destination.h"

#include "base/util/memory.h"
#include "base/util/text.h"

/* Enough for a hand-over; after a failure the client tries again. */
enum {
	CLAIM_TIMEOUT_MS = 2000
};

struct claim {
	struct api_call call; /* with a reference to its body */
	destination_fn *proceed;
};

static struct conference *find(const struct api_call *call)
{
	struct conference *conference = map_find(&call->subjects->directory->conferences,
						 json_text_of(call->body, "conference"));

	if (conference && call->tenant[0] && !text_is(conference->policy.tenant, call->tenant))
		return NULL;
	return conference;
}

static void respond_missing(const struct api_call *call)
{
	http_respond_problem(call->request, 404, "conference",
			     "there is no such conference to move to");
}

static void on_located(void *arg, enum location location, struct node *node)
{
	struct claim *claim = arg;
	const struct api_call *call = &claim->call;
	struct conference *destination = find(call);

	if (location == LOCATED_ELSEWHERE)
		http_respond_problem(call->request, 409, "conference",
				     "conference is in use on another node, and a call cannot be "
				     "moved between nodes");
	else if (location == LOCATED_NOWHERE)
		http_respond_problem(call->request, 503, "conference",
				     "conference cannot be served by any node now");
	else if (destination)
		claim->proceed(call, destination);
	else
		respond_missing(call);
	json_decref(call->body);
	free(claim);
}

void claim_destination(const struct api_call *call, destination_fn *proceed)
{
	const char *id = json_text_of(call->body, "conference");

	if (!id || !fields_check_id(id, CONFERENCE_ID_SIZE, &(struct problem){ 0 })) {
		http_respond_problem(call->request, 422, "conference", "conference must be an id");
		return;
	}

	bool known = find(call);

	/* It may be an ad-hoc one on another node, but we could not tell whose. */
	if (!known && call->tenant[0]) {
		respond_missing(call);
		return;
	}

	struct claim *claim = mem_zalloc(sizeof(*claim));

	*claim = (struct claim){ *call, proceed };
	json_incref(call->body);
	cluster_locate(call->subjects->cluster,
		       &(struct inquiry){ id, known, CLAIM_TIMEOUT_MS, on_located, claim });
}
