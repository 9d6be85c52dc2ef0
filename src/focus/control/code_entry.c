#include "focus/control/code_entry.h"

#include "base/util/memory.h"
#include "base/util/text.h"
#include "focus/common/refusal.h"
#include "focus/control/call_profiles.h"
#include "focus/control/node_move.h"
#include "focus/ivr/secret_entry.h"

/* Long enough for another node to take the conference over. */
enum {
	PATIENCE_MS = 20000
};

/* A wait for the cluster, which cannot be cancelled, and so may outlast the call. */
struct wait {
	struct code_entry *entry; /* NULL once the call has ended */
};

struct code_entry {
	struct secret_entry secret;
	char id[CONFERENCE_ID_SIZE]; /* of the conference whose code was keyed, or empty */
	struct timer departure;
	struct wait *wait;
};

static struct wait *begin_wait(struct code_entry *entry)
{
	entry->wait = mem_zalloc(sizeof(*entry->wait));
	entry->wait->entry = entry;
	return entry->wait;
}

static struct code_entry *end_wait(struct wait *wait)
{
	struct code_entry *entry = wait->entry;

	free(wait);
	if (entry)
		entry->wait = NULL;
	return entry;
}

static void dismiss(struct code_entry *entry, struct reply reply)
{
	secret_entry_dismiss(&entry->secret, reply.status, reply.reason);
}

static void enter_here(struct code_entry *entry)
{
	const struct call_part *part = &entry->secret.part;
	struct conference *conference =
		map_find(&part->live->focus->directory->conferences, entry->id);
	struct problem problem;

	if (!conference)
		dismiss(entry, (struct reply){ 404, "there is no such conference" });
	else if (!participant_leave_lobby(part->participant, conference, &problem))
		dismiss(entry, reply_for_problem(&problem));
}

static void on_answered(void *wait, json_t *answer)
{
	struct code_entry *entry = end_wait(wait);
	const struct reply outcome = node_move_outcome(answer);

	if (entry && outcome.status == 200)
		call_leave_node(entry->secret.part.call);
	else if (entry)
		dismiss(entry, outcome);
}

static void on_located(void *wait, enum location location, struct node *node)
{
	struct code_entry *entry = end_wait(wait);

	if (!entry)
		return;
	if (location == LOCATED_HERE)
		enter_here(entry);
	else if (location == LOCATED_ELSEWHERE)
		node_move_ask(node, entry->id, entry->secret.part.participant,
			      call_export(entry->secret.part.call), on_answered, begin_wait(entry));
	else
		dismiss(entry, node_move_outcome(NULL));
}

static void depart(void *arg)
{
	struct code_entry *entry = arg;

	cluster_locate(
		entry->secret.part.live->focus->cluster,
		&(struct inquiry){ entry->id, true, PATIENCE_MS, on_located, begin_wait(entry) });
}

static enum pin_verdict check(struct secret_entry *secret, const char *keyed)
{
	struct code_entry *entry = (struct code_entry *)secret;
	struct conference *conference = NULL;
	enum pin_verdict verdict = pin_try_code(secret->part.participant, keyed, &conference);

	if (verdict == PIN_ACCEPTED) {
		text_copy(entry->id, sizeof(entry->id), conference->id);
		secret_entry_stop(secret);
		/* The call must not go while its parts are being told of a key. */
		timer_start(&entry->departure, 0, depart, entry);
	}
	return verdict;
}

static void on_event(struct call_part *part, const struct call_event *event)
{
	struct code_entry *entry = (struct code_entry *)part;
	bool changed = event->type == CALL_PARTICIPANT_CHANGED || event->type == CALL_RESTORED;

	if (changed && participant_status(part->participant) == STATUS_PENDING && !entry->id[0])
		secret_entry_ask(&entry->secret);
	else
		secret_entry_notify(&entry->secret, event);
}

static void on_open(struct call_part *part)
{
	static const struct secret_kind code = { "code entry", "code-enter", "code-wrong",
						 "no code of a conference was given", check };

	secret_entry_open((struct secret_entry *)part, &code);
}

static void on_close(struct call_part *part, const struct call_end *end)
{
	struct code_entry *entry = (struct code_entry *)part;

	if (entry->wait)
		entry->wait->entry = NULL;
	timer_stop(&entry->departure);
	secret_entry_close(&entry->secret);
}

const struct call_part_type code_entry_part = { sizeof(struct code_entry), on_open, on_event,
						on_close };
