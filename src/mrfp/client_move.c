/*
 * Terminations on their way to another context. A Move can end the one context and create the
 * other, so it runs only while neither has an Add or a Subtract running. It takes both turns at
 * once, so that two Moves in opposite directions cannot wait for each other.
 */
#include <string.h>

#include "mrfp/client_private.h"

static struct mrfp_context *hold(struct mrfp_context *context)
{
	context->references++;
	return context;
}

void client_set_destination(struct mrfp_termination *termination, struct mrfp_context *destination)
{
	struct mrfp_context *before = termination->destination;

	termination->destination = destination ? hold(destination) : NULL;
	termination->unmovable = false;
	if (before) {
		LIST_REMOVE(termination, among_movers);
		mrfp_context_release(before);
	}
	if (destination)
		LIST_INSERT_HEAD(&destination->mrfp->movers, termination, among_movers);
}

void client_settle_move(struct mrfp_termination *termination)
{
	struct mrfp_context *origin = termination->context;

	if (!termination->destination || (termination->added && termination->destination != origin))
		return;
	/* Its last place is in another conference, where no later focus may adopt it. */
	if (!termination->added)
		termination->id = (struct plenum_termination_id){ 0 };
	termination->context = hold(termination->destination);
	client_set_destination(termination, NULL);
	mrfp_context_release(origin);
}

bool client_is_movable(const struct mrfp_termination *termination)
{
	const struct mrfp_context *destination = termination->destination;

	return destination && termination->added && !termination->unmovable &&
	       (!destination->added ||
		strcmp(destination->id.mrfp, termination->context->id.mrfp) == 0);
}

bool client_begin_move(struct mrfp_termination *termination)
{
	if (termination->context->changing || termination->destination->changing)
		return false;
	termination->entering = hold(termination->destination);
	termination->context->changing = termination->entering->changing = termination;
	return true;
}

struct mrfp_context *client_end_move(struct mrfp_termination *termination,
				     const struct plenum_reply *reply)
{
	struct mrfp_context *origin = termination->context, *entered = termination->entering;

	termination->entering = NULL;
	if (reply->status != PLENUM_OK || termination->abandoned) {
		termination->unmovable = termination->destination == entered;
		return entered;
	}
	client_note_gone(termination);
	termination->context = entered;
	client_note_added(termination, &reply->id);
	return origin;
}
