/*
 * A call that goes to another conference. Its session and its audio termination go along. Its parts
 * belong to a conference, so they are made anew, and with them its video and BFCP streams.
 */
#include "focus/call/call_private.h"

static void leave(struct call *call, const char *reason)
{
	log_info(&call->scope, "%s left: %s", participant_label(call->owner.participant), reason);
	playlist_set_background(&call->audio.playlist, NULL);
	playlist_interrupt(&call->audio.playlist);
	call->audio.awaited = NULL;
	parts_close(call, &(struct call_end){ 200, .reason = reason, .moves = true });
	parts_free(call);
}

void call_move(struct call *call, struct conference *destination,
	       const struct call_profile *profile, const char *reason)
{
	struct live_conference *origin = call->live;
	const struct local_identity identity = focus_identity(origin->focus, destination);

	leave(call, reason);
	call->live = live_conference_of(origin->focus, destination);
	call->audio.playlist.policy = &destination->policy;
	call->profile = profile;
	call->arriving = true;
	session_move(call->session, &identity);
	mrfp_termination_move(call->audio.termination, call->live->context);
	parts_open(call);
	live_conference_release(origin);
}

void call_arrive(struct call *call)
{
	log_info(&call->scope, "%s joined from another conference",
		 participant_label(call->owner.participant));
	call->arriving = false;
	/* Even with the same SDP, the peer needs our new Contact: a cluster routes by it. */
	call->offer_due = true;
	call_update_trace(call);
	audio_configure(call);
	parts_notify(call, &(struct call_event){ CALL_NEGOTIATED });
}
