#include "focus/control/node_move.h"

#include "base/util/memory.h"
#include "focus/common/refusal.h"
#include "focus/control/call_profiles.h"

#define MESSAGE_TYPE "admit-call"

/* Well within the time for which the asking node waits. */
enum {
	PATIENCE_MS = 5000
};

struct move_request {
	struct focus *focus;
	json_t *body;
	struct question *question;
};

static void answer(struct question *question, struct reply reply)
{
	question_answer(question, json_pack("{si so}", "status", reply.status, "reason",
					    json_lenient(reply.reason)));
}

static struct reply admit(struct live_conference *live, const json_t *body, struct problem *problem)
{
	static const struct reply damaged = { 500, "the call could not be moved" };
	struct identity identity = { 0 };

	if (!identity_restore(&identity, json_object_get(body, "identity")))
		return damaged;

	struct participant *participant =
		participant_admit(live->conference, &identity, NULL, problem);

	identity_clear(&identity);
	if (!participant)
		return reply_for_problem(problem);
	participant->dialled = mem_strdup(json_text_of(body, "dialled"));
	if (call_import(live, participant, &conference_call, json_object_get(body, "call")))
		return (struct reply){ 200, "admitted" };
	participant_remove(participant, FAILED, damaged.reason);
	return damaged;
}

static void on_located(void *arg, enum location location, struct node *node)
{
	struct move_request *request = arg;
	struct focus *focus = request->focus;
	struct conference *conference =
		map_find(&focus->directory->conferences, json_text_of(request->body, "conference"));
	struct problem problem;

	if (location != LOCATED_HERE || !conference) {
		answer(request->question, node_move_outcome(NULL));
	} else {
		struct live_conference *live = live_conference_of(focus, conference);

		answer(request->question, admit(live, request->body, &problem));
		live_conference_release(live);
	}
	json_decref(request->body);
	free(request);
}

/* The conference may have fallen idle meanwhile, and then has to be claimed again. */
static void on_asked(void *arg, json_t *body, struct question *question)
{
	const char *id = json_text_of(body, "conference");
	struct focus *focus = arg;

	if (!id) {
		question_answer(question, NULL);
		return;
	}

	struct move_request *request = mem_zalloc(sizeof(*request));

	*request = (struct move_request){ focus, json_incref(body), question };
	cluster_locate(focus->cluster,
		       &(struct inquiry){ id, true, PATIENCE_MS, on_located, request });
}

void node_move_listen(struct focus *focus)
{
	cluster_listen(focus->cluster, MESSAGE_TYPE, on_asked, focus);
}

void node_move_ask(struct node *node, const char *id, const struct participant *participant,
		   json_t *call, answer_fn *answered, void *arg)
{
	cluster_ask(node, MESSAGE_TYPE,
		    json_pack("{ss so so so*}", "conference", id, "identity",
			      identity_save(&participant->identity), "dialled",
			      json_lenient(participant->dialled), "call", call),
		    answered, arg);
}

struct reply node_move_outcome(const json_t *answer)
{
	const char *reason = json_text_of(answer, "reason");

	return reason ? (struct reply){ (int)json_integer_of(answer, "status"), reason }
		      : (struct reply){ 503, "no node can serve this conference now" };
}
