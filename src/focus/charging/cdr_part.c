#include "focus/charging/cdr_part.h"

#include "base/util/memory.h"

struct draft {
	struct cdr_writer *cdr_writer;
	json_t *record;
};

static void on_subtracted(void *arg, const struct plenum_statistics *statistics)
{
	struct draft *draft = arg;

	cdr_write(draft->cdr_writer, draft->record, statistics);
	free(draft);
}

static const char *dialled_of(const struct participant *participant)
{
	return participant->dialed_out ? participant->identity.uris[0] : participant->dialled;
}

static void on_close(struct call_part *part, const struct call_end *end)
{
	const struct call_identifiers *names = call_get_identifiers(part->call);
	struct cdr_writer *cdr_writer = part->live->focus->cdr_writer;
	const struct participant *participant = part->participant;
	const struct cdr_user user = { participant->conference->id,
				       participant->id,
				       &participant->identity,
				       participant->departure,
				       participant->dialed_out,
				       &participant->line,
				       participant->started_ms,
				       participant->answered_ms,
				       participant->answered_monotonic_ms,
				       dialled_of(participant),
				       participant->conference->policy.tenant };
	const struct cdr_leg leg = { names->call_id,  names->icid, names->orig_ioi,
				     names->term_ioi, end->status, end->reason };
	bool leaves_lobby = end->moves && conference_is_lobby(participant->conference);
	json_t *record = end->goes_on || leaves_lobby ? NULL : cdr_draft(cdr_writer, &user, &leg);

	if (!record)
		return;
	/* The line's figures are totals, which go into the call's last record. */
	if (end->moves) {
		cdr_write(cdr_writer, record, NULL);
		return;
	}

	struct draft *draft = mem_zalloc(sizeof(*draft));
	*draft = (struct draft){ cdr_writer, record };
	mrfp_termination_await_end(call_termination(part->call), on_subtracted, draft);
}

const struct call_part_type cdr_part = { sizeof(struct call_part), .close = on_close };
