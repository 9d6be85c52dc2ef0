#include "base/address.h"
#include "base/memory.h"
#include "base/text.h"
#include "focus/call_private.h"
#include "focus/refusal.h"

enum call_state {
	CALL_JOINING,
	CALL_AWAITING_BEARER,
	CALL_JOINED,
	CALL_CHANGING_BEARER
};

/* Ten seconds: enough for a lone MRFP to restart, and less than a handset waits for RTP. */
enum {
	RECOVERY_INTERVAL_MS = 250,
	RECOVERIES_MAX = 40
};

static void on_bearer_overdue(void *arg);

static const struct fsm_state call_states[] = {
	/* The MRFP client, the session and the dial-out have deadlines for all that this state
	   waits for. */
	[CALL_JOINING] = { "joining", FSM_BIT(CALL_AWAITING_BEARER) | FSM_BIT(CALL_JOINED) },
	/* RFC 3312: no 200 and no media until the caller reports its bearer. */
	[CALL_AWAITING_BEARER] = { "awaiting bearer", FSM_BIT(CALL_JOINING) | FSM_BIT(CALL_JOINED),
				   on_bearer_overdue },
	[CALL_JOINED] = { "joined", FSM_BIT(CALL_CHANGING_BEARER) },
	/* RFC 4032: media keeps to the old description until the new one has its bearer. */
	[CALL_CHANGING_BEARER] = { "changing bearer", FSM_BIT(CALL_JOINED), on_bearer_overdue },
};

static bool has_joined(const struct call *call)
{
	return call->fsm.state >= CALL_JOINED;
}

void call_fail(struct call *call, const struct reply *reply)
{
	bool busy = call->dial_out && (reply->status == 486 || reply->status == 600);

	call->last_word = *reply;
	participant_remove(call->owner.participant, busy ? BUSY : FAILED, reply->reason);
}

static bool keeps_family(const struct call *call, const struct exchange *exchange)
{
	return exchange->local &&
	       exchange_address(exchange)->any.sa_family == call->rtp.any.sa_family;
}

static const struct exchange *exchange_for_media(const struct call *call)
{
	const struct negotiation *negotiation = &call->negotiation;

	if (call->owed)
		return &negotiation->pending;
	if (!exchange_peer_ready(&negotiation->agreed) &&
	    keeps_family(call, &negotiation->in_force))
		return &negotiation->in_force;
	return &negotiation->agreed;
}

/* Annex steps 11, 23 and 32 are all this: the MRFP is told as much as is settled by then. */
static void configure(struct call *call)
{
	const struct exchange *exchange = exchange_for_media(call);
	struct plenum_events events = { 0 };
	struct plenum_stream stream;

	exchange_stream(exchange, &stream);
	/* A phone that holds the conference may play music at it. */
	if (!exchange_peer_ready(exchange) || !(stream.mode & PLENUM_SEND_ONLY))
		stream.mode = PLENUM_INACTIVE;
	if (stream.mode == PLENUM_SEND_RECEIVE)
		events.inactivity_ms = call->venue->focus->options->media_timeout_ms;
	call->speaks = participant_may_speak(call->owner.participant);
	call->listens = participant_may_listen(call->owner.participant);
	if (!call->speaks)
		stream.mode &= PLENUM_SEND_ONLY;
	stream.deaf = !call->listens;
	call->remote_given = call->rtp.any.sa_family || exchange_peer_ready(exchange);
	if (!call->remote_given)
		stream.remote = (struct plenum_descriptor){ 0 };
	timer_stop(&call->recovery);
	log_debug(&call->scope, "asking the MRFP for a stream that is %s, %s the peer's address",
		  sdp_direction_names[stream.mode], call->remote_given ? "with" : "without");
	call->configuring = true;
	mrfp_termination_configure(call->termination, &stream, &events);
}

/* While the MRFP is being asked for an address, this waits for its reply. */
static void follow_controls(struct call *call)
{
	if (!call->owed && call->negotiation.agreed.remote &&
	    (call->speaks != participant_may_speak(call->owner.participant) ||
	     call->listens != participant_may_listen(call->owner.participant)))
		configure(call);
}

static void report_line(const struct call *call)
{
	const struct exchange *exchange = &call->negotiation.in_force;
	const struct plenum_format *format = exchange_format(exchange);
	enum plenum_mode mode = exchange_mode(exchange);
	struct line line = {
		.status = mode & PLENUM_SEND_ONLY ? STATUS_CONNECTED : STATUS_ON_HOLD,
		.sends = mode & PLENUM_RECEIVE_ONLY,
		.receives = mode & PLENUM_SEND_ONLY,
	};

	text_copy(line.codec, sizeof(line.codec), format ? format->encoding : "");
	if (!call->owner.participant->joined_at)
		log_info(&call->scope, "%s joined with %s",
			 participant_label(call->owner.participant), line.codec);
	participant_set_line(call->owner.participant, &line);
}

/* Goes as far as the agreed exchange allows. */
static void proceed(struct call *call)
{
	const struct exchange *agreed = &call->negotiation.agreed;
	enum call_state waiting = has_joined(call) ? CALL_CHANGING_BEARER : CALL_AWAITING_BEARER;

	if (!agreed->remote)
		return;
	if (!exchange_peer_ready(agreed)) {
		if (call->fsm.state != waiting)
			fsm_enter_for(&call->fsm, waiting,
				      call->venue->focus->options->precondition_timeout_ms);
		return;
	}
	if (call->fsm.state == waiting)
		fsm_enter(&call->fsm, has_joined(call) ? CALL_JOINED : CALL_JOINING);
	if (call->configuring)
		return;
	session_accept(call->session);
	if (!session_confirmed(call->session))
		return;
	if (!has_joined(call))
		fsm_enter(&call->fsm, CALL_JOINED);
	report_line(call);
}

static void send_answer(struct call *call)
{
	const struct exchange *pending = &call->negotiation.pending;
	/* TS 24.147 5.3.2.3.1: a call with preconditions gets a provisional response first. */
	bool early = !exchange_peer_ready(pending) ||
		     (!session_confirmed(call->session) && exchange_has_preconditions(pending));

	session_describe(call->session, negotiation_print(&call->negotiation, &call->rtp), early);
	negotiation_commit(&call->negotiation);
}

static void send_offer(struct call *call)
{
	const char *offer = negotiation_print(&call->negotiation, &call->rtp);

	if (call->dial_out)
		dial_out_send(call->dial_out, offer);
	else
		session_describe(call->session, offer, !session_confirmed(call->session));
}

/* Turns the pending offer down. The call goes on if it has something else to go on with. */
static void refuse_offer(struct call *call, struct reply reply)
{
	const char *closed = NULL;

	if (reply.status == 580 || session_must_answer(call->session))
		closed = negotiation_print_closed(&call->negotiation, &call->rtp);
	if (reply.status == 580) {
		reply.content_type = "application/sdp";
		reply.body = closed;
	}
	negotiation_abandon(&call->negotiation);
	if (!session_refuse(call->session, &reply, closed))
		call_fail(call, &reply);
}

static void on_recovery(void *arg)
{
	configure(arg);
}

/* The stream is added again, on any MRFP. Its new address then reaches the peer in an offer. */
static void recover(struct call *call)
{
	call->configuring = true;
	timer_start(&call->recovery, call->recoveries++ ? RECOVERY_INTERVAL_MS : 0, on_recovery,
		    call);
}

static bool may_recover(const struct call *call, enum plenum_status status)
{
	if (has_joined(call))
		return status != PLENUM_UNSUPPORTED &&
		       (status != PLENUM_NO_RESOURCES || call->recoveries) &&
		       call->recoveries < RECOVERIES_MAX;
	return (status == PLENUM_UNKNOWN_CONTEXT || status == PLENUM_UNKNOWN_TERMINATION) &&
	       !call->recoveries;
}

static void on_mrfp_failure(struct call *call, enum plenum_status status)
{
	struct reply reply = reply_for_mrfp(status);
	bool old_stream_stands = status == PLENUM_UNSUPPORTED || status == PLENUM_NO_RESOURCES;

	if (may_recover(call, status)) {
		recover(call);
		return;
	}
	/* The family of a first offer is only a guess. */
	if (status == PLENUM_UNSUPPORTED && call->owed == OWED_OFFER &&
	    !call->tried_both_families) {
		call->tried_both_families = true;
		call->first_offer.family = call->first_offer.family == AF_INET ? AF_INET6 : AF_INET;
		call_prepare_offer(call, &call->first_offer);
		return;
	}
	if (status != PLENUM_UNSUPPORTED)
		log_warning(&call->scope, "%s", reply.reason);
	if (call->owed != OWED_ANSWER || !old_stream_stands) {
		call_fail(call, &reply);
		return;
	}
	call->owed = OWED_NOTHING;
	refuse_offer(call, reply);
}

static void on_configured(void *owner, enum plenum_status status, const union plenum_address *rtp)
{
	struct call *call = owner;
	enum owed owed = call->owed;

	call->configuring = false;
	if (status != PLENUM_OK) {
		on_mrfp_failure(call, status);
		return;
	}

	bool moved = !address_equal(rtp, &call->rtp);
	call->recoveries = 0;
	call->rtp = *rtp;
	call->owed = OWED_NOTHING;
	if (owed == OWED_ANSWER)
		send_answer(call);
	else if (owed == OWED_OFFER)
		send_offer(call);
	else if ((call->remote_given && negotiation_reserve(&call->negotiation)) || moved)
		session_renegotiate(call->session);
	follow_controls(call);
	proceed(call);
}

static void on_media_event(void *owner, const struct plenum_event *event)
{
	struct call *call = owner;

	/* With a request or an offer of ours under way, what follows that adds the stream again. */
	if (event->type == PLENUM_MEDIA_LOST && !call->configuring &&
	    call->negotiation.agreed.remote)
		recover(call);
	else if (event->type == PLENUM_MEDIA_STOPPED)
		call_fail(owner, &(struct reply){ 408, "no RTP or RTCP has come for too long" });
}

void call_prepare_offer(struct call *call, const struct offer_options *options)
{
	call->first_offer = *options;
	negotiation_offer_all(&call->negotiation, options);
	call->owed = OWED_OFFER;
	configure(call);
}

static void make_offer(struct call *call)
{
	bool active = call->venue->focus->options->preconditions == PRECONDITIONS_ACTIVE;
	const struct offer_options options = {
		.family = session_family(call->session),
		.preconditions = active && session_peer_has_preconditions(call->session) &&
				 session_can_wait(call->session),
		.ask_confirmation = true,
	};

	if (call->rtp.any.sa_family) {
		negotiation_offer_all(&call->negotiation, &options);
		send_offer(call);
	} else {
		call_prepare_offer(call, &options);
	}
}

static void take_offer(struct call *call, const struct sdp *offer)
{
	const struct exchange *pending = &call->negotiation.pending;
	enum offer_verdict verdict = negotiation_take_offer(&call->negotiation, offer);
	bool confirmed = session_confirmed(call->session);

	if (verdict != OFFER_ACCEPTED) {
		refuse_offer(call, reply_for_offer(verdict));
	} else if (!exchange_peer_ready(pending) && !confirmed &&
		   !session_can_wait(call->session)) {
		call_fail(call, &(struct reply){ 421, "waiting for preconditions needs 100rel",
						 .headers = "Require: 100rel\r\n" });
	} else if (!keeps_family(call, pending) || (confirmed && exchange_peer_ready(pending))) {
		/* The answer needs an address, or is a promise that the MRFP must be able to keep.
		 */
		call->owed = OWED_ANSWER;
		configure(call);
	} else {
		send_answer(call);
		if (!confirmed)
			configure(call);
		proceed(call);
	}
}

static void on_offered(void *owner, const struct sdp *offer)
{
	if (offer)
		take_offer(owner, offer);
	else
		make_offer(owner);
}

static const char *on_offer_again(void *owner)
{
	struct call *call = owner;

	negotiation_offer_again(&call->negotiation);
	return negotiation_print(&call->negotiation, &call->rtp);
}

static void on_answered(void *owner, const struct sdp *answer)
{
	struct call *call = owner;

	if (!answer) {
		negotiation_abandon(&call->negotiation);
	} else if (negotiation_take_answer(&call->negotiation, answer)) {
		negotiation_commit(&call->negotiation);
		configure(call);
		proceed(call);
	} else {
		call_fail(call,
			  &(struct reply){ 488, "the answer leaves no audio that we can use" });
	}
}

static void on_acknowledged(void *owner)
{
	struct call *call = owner;

	if (!call->remote_given)
		configure(call);
	proceed(call);
}

static void on_change_cancelled(void *owner)
{
	struct call *call = owner;

	call->owed = OWED_NOTHING;
	negotiation_roll_back(&call->negotiation);
	configure(call);
	proceed(call);
}

static void on_bearer_overdue(void *arg)
{
	struct call *call = arg;
	bool in_invite = session_can_wait(call->session);
	struct reply reply = { 580, "the preconditions were not met in time",
			       .content_type = "application/sdp" };

	if (in_invite)
		reply.body = negotiation_print_unmet(&call->negotiation);
	if (!has_joined(call) || call->owed) {
		call_fail(call, &reply);
		return;
	}
	if (in_invite)
		session_refuse(call->session, &reply, NULL);
	else
		session_renegotiate(call->session);
	on_change_cancelled(call);
}

static void on_ended(void *owner, const char *failure)
{
	struct call *call = owner;

	call->session = NULL;
	participant_remove(call->owner.participant, failure ? FAILED : DEPARTED,
			   failure ? failure : "hung up");
}

static const struct mrfp_handler mrfp_handler = { on_configured, on_media_event };

static const struct session_handler session_handler = {
	.offered = on_offered,
	.offer_again = on_offer_again,
	.answered = on_answered,
	.acknowledged = on_acknowledged,
	.change_cancelled = on_change_cancelled,
	.ended = on_ended,
};

struct call *call_new(struct venue *venue, struct participant *participant)
{
	struct call *call = mem_zalloc(sizeof(*call));

	call->owner.participant = participant;
	call->venue = venue_hold(venue);
	call->termination = mrfp_termination_new(venue->context, &mrfp_handler, call);
	call->scope =
		(struct log_scope){ &venue->conference->scope, "participant", participant->id };
	call->fsm = (struct fsm){ "call", call_states, &call->scope, call };
	fsm_start(&call->fsm);
	TAILQ_INIT(&call->invitees);
	participant->call = call;
	venue->focus->calls++;
	return call;
}

void call_answer(struct venue *venue, struct participant *participant, struct session *session,
		 struct errand_list *invitees)
{
	struct call *call = call_new(venue, participant);

	TAILQ_CONCAT(&call->invitees, invitees, link);
	call->session = session;
	call->scope.parent = session_scope(session);
	session_start(session, &session_handler, call);
}

void call_adopt(struct call *call, struct session *session, struct negotiation *negotiation)
{
	negotiation_clear(&call->negotiation);
	call->negotiation = *negotiation;
	*negotiation = (struct negotiation){ 0 };
	negotiation_assume_met(&call->negotiation);
	call->session = session;
	call->scope.parent = session_scope(session);
	session_own(session, &session_handler, call);
	configure(call);
}

void call_follow(struct call *call)
{
	follow_controls(call);
	if (!call->owner.participant->joined_at)
		return;
	errand_conclude(call->errand, 200);
	call->errand = NULL;
	errands_run(&call->invitees);
}

void call_close(struct call *call, const char *reason)
{
	const struct participant *participant = call->owner.participant;
	/* A caller who is turned away gets 480; one who was in gets a BYE that says all is well. */
	struct reply farewell = { participant->joined_at ? 200 : 480, reason };

	if (participant->joined_at || !call->session)
		log_info(&call->scope, "%s left: %s", participant_label(participant), reason);
	if (call->session)
		session_end(call->session, call->last_word.status ? &call->last_word : &farewell);
	if (call->dial_out)
		dial_out_free(call->dial_out);
	errand_conclude(call->errand, call->last_word.status ? call->last_word.status : 487);
	errands_clear(&call->invitees);
	fsm_stop(&call->fsm);
	timer_stop(&call->recovery);
	mrfp_termination_release(call->termination);
	negotiation_clear(&call->negotiation);
	call->venue->focus->calls--;
	venue_release(call->venue);
	free(call);
}
