/* A call's life, from its participant's arrival to its departure. */
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "focus/call/call_private.h"
#include "sip/stack/sip_trace.h"

struct call *call_new(struct live_conference *live, struct participant *participant,
		      const struct call_profile *profile)
{
	struct call *call = mem_zalloc(sizeof(*call));

	call->owner.participant = participant;
	call->live = live_conference_hold(live);
	call->profile = profile;
	call->scope =
		(struct log_scope){ &live->conference->scope, "participant", participant->id };
	call->negotiation.terms = focus_terms(live->focus);
	call_start_joining(call);
	audio_open(call);
	parts_open(call);
	participant->call = call;
	live->focus->calls++;
	return call;
}

void call_answer(struct call *call, struct session *session)
{
	call->invited_ns = clock_ns();
	call->session = session;
	call_set_scope(call, session_scope(session));
	call_set_identifiers(call, session_identifiers(session));
	session_start(session, &call_session_handler, call);
}

void call_participant_changed(struct call *call)
{
	if (call->arriving)
		call_arrive(call);
	if (call->session)
		session_touch(call->session);
	audio_update_controls(call);
	parts_notify(call, &(struct call_event){ CALL_PARTICIPANT_CHANGED });
}

void call_talking_changed(struct call *call)
{
	parts_notify(call, &(struct call_event){ CALL_TALKING_CHANGED });
}

void call_policy_changed(struct call *call)
{
	audio_update_controls(call);
	parts_notify(call, &(struct call_event){ CALL_POLICY_CHANGED });
}

bool call_is_traced(const struct call *call)
{
	return tracing_covers(&call->live->focus->directory->tracing, call->live->conference->id,
			      &call->owner.participant->identity);
}

void call_update_trace(struct call *call)
{
	const struct live_conference *live = call->live;
	bool traced = call_is_traced(call);

	mrfp_termination_trace(call->audio.termination, traced);
	parts_notify(call, &(struct call_event){ CALL_TRACE_CHANGED });
	mrfp_context_trace(live->context, tracing_covers(&live->focus->directory->tracing,
							 live->conference->id, NULL));
	if (traced && call->names.call_id)
		sip_trace_add_call(call->names.call_id);
}

void call_set_identifiers(struct call *call, struct call_identifiers names)
{
	call_identifiers_clear(&call->names);
	call->names = names;
	call_update_trace(call);
}

void call_set_scope(struct call *call, const struct log_scope *parent)
{
	call->scope.parent = parent;
}

void call_fail_as(struct call *call, enum departure cause, const struct reply *reply)
{
	call->failure = *reply;
	participant_remove(call->owner.participant, cause, reply->reason);
}

void call_fail(struct call *call, const struct reply *reply)
{
	call_fail_as(call, FAILED, reply);
}

/* Of the initial INVITE. */
static int final_status(const struct call *call)
{
	const struct participant *participant = call->owner.participant;

	if (participant->answered_ms)
		return 200;
	if (call->failure.status)
		return call->failure.status;
	return participant->dialed_out || participant->departure == DEPARTED ? 487 : 480;
}

/*
 * A caller who is turned away gets 480, or 503 if another node may let it in. One who was in gets a
 * BYE that says all is well.
 */
static struct reply closing_reply(const struct call *call, const char *reason)
{
	if (call->failure.status)
		return call->failure;
	if (call->owner.participant->joined_at)
		return (struct reply){ 200, reason };
	return (struct reply){ call->live->focus->directory->quiet ? 503 : 480, reason };
}

void call_close(struct call *call, const char *reason)
{
	struct focus *focus = call->live->focus;
	const struct reply reply = closing_reply(call, reason);
	const struct call_end end = { final_status(call), call->failure.status, reason,
				      .goes_on = call->left_node ||
						 (focus->directory->quiet && call->session &&
						  session_confirmed(call->session)) };

	if (!end.goes_on && (call_is_established(call) || !call->session))
		log_info(&call->scope, "%s left: %s", participant_label(call->owner.participant),
			 reason);
	if (call->session)
		session_end(call->session, &reply);
	fsm_stop(&call->fsm);
	parts_close(call, &end);
	audio_close(call);
	parts_free(call);
	call_identifiers_clear(&call->names);
	negotiation_clear(&call->negotiation);
	focus->calls--;
	focus->established_calls -= call_is_established(call);
	live_conference_release(call->live);
	free(call);
}

struct session *call_session(const struct call *call)
{
	return call->session;
}

struct negotiation *call_negotiation(struct call *call)
{
	return &call->negotiation;
}

const union plenum_address *call_rtp_address(const struct call *call)
{
	return &call->rtp;
}

struct mrfp_termination *call_termination(const struct call *call)
{
	return call->audio.termination;
}

struct playlist *call_playlist(struct call *call)
{
	return &call->audio.playlist;
}

const struct log_scope *call_scope(const struct call *call)
{
	return &call->scope;
}

const struct call_identifiers *call_get_identifiers(const struct call *call)
{
	return &call->names;
}
