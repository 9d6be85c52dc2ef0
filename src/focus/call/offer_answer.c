/*
 * A call's offers and answers (RFC 3264) and its preconditions (RFC 3312): when the MRFP is asked,
 * and when the call may have its 200.
 */
#include "base/format/address.h"
#include "base/runtime/histogram.h"
#include "base/util/clock.h"
#include "base/util/text.h"
#include "focus/call/call_private.h"
#include "focus/common/refusal.h"

enum call_state {
	CALL_JOINING,
	CALL_AWAITING_BEARER,
	CALL_JOINED,
	CALL_CHANGING_BEARER
};

HISTOGRAM(set_up_times, "plenum_call_setup_seconds",
	  "Time from a caller's INVITE to the focus until its ACK.", 5000, 10000, 25000, 50000,
	  100000, 250000, 500000, 1000000, 2500000, 5000000, 10000000, 30000000);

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

bool call_is_established(const struct call *call)
{
	return call->fsm.state >= CALL_JOINED;
}

bool call_owes_description(const struct call *call)
{
	return call->owed != OWED_NOTHING;
}

void call_start_joining(struct call *call)
{
	call->fsm = (struct fsm){ "call", call_states, &call->scope, call };
	fsm_start(&call->fsm);
}

void call_establish(struct call *call)
{
	fsm_enter(&call->fsm, CALL_JOINED);
	call->live->focus->established_calls++;
	if (call->invited_ns)
		histogram_observe(&set_up_times, clock_ns() - call->invited_ns);
}

struct line line_of(const struct exchange *exchange)
{
	const struct plenum_format *format = exchange_format(exchange);
	enum plenum_mode mode = exchange_mode(exchange);
	struct line line = {
		.status = mode & PLENUM_SEND_ONLY ? STATUS_CONNECTED : STATUS_ON_HOLD,
		.sends = mode & PLENUM_RECEIVE_ONLY,
		.receives = mode & PLENUM_SEND_ONLY,
		.encrypted = exchange_is_secure(exchange),
		.sends_video = exchange_video_mode(exchange) & PLENUM_RECEIVE_ONLY,
		.receives_video = exchange_video_mode(exchange) & PLENUM_SEND_ONLY,
	};
	unsigned video = exchange_video(exchange).encodings;

	text_copy(line.codec, sizeof(line.codec),
		  format && !exchange_awaits_media(exchange) ? format->encoding : "");
	text_copy(line.video_codec, sizeof(line.video_codec),
		  video ? video_encoding_name(__builtin_ctz(video)) : "");
	return line;
}

static void report_line(const struct call *call)
{
	const struct line line = line_of(&call->negotiation.in_force);
	struct participant *participant = call->owner.participant;

	if (participant->line.status < STATUS_CONNECTED)
		log_info(&call->scope, "%s %s with %s", participant_label(participant),
			 participant->challenged ? "is asked for the PIN" : "joined", line.codec);
	participant_set_line(participant, &line);
}

/* Goes as far as the agreed exchange allows. */
static void proceed(struct call *call)
{
	const struct exchange *agreed = &call->negotiation.agreed;
	enum call_state waiting =
		call_is_established(call) ? CALL_CHANGING_BEARER : CALL_AWAITING_BEARER;

	if (!agreed->remote)
		return;
	parts_notify(call, &(struct call_event){ CALL_NEGOTIATED });
	if (!exchange_peer_ready(agreed)) {
		if (call->fsm.state != waiting)
			fsm_enter_for(&call->fsm, waiting,
				      call->live->focus->options->precondition_timeout_ms);
		return;
	}
	if (call->fsm.state == waiting)
		fsm_enter(&call->fsm, call_is_established(call) ? CALL_JOINED : CALL_JOINING);
	if (call->audio.configuring)
		return;
	session_accept(call->session);
	if (!session_confirmed(call->session))
		return;
	if (!call_is_established(call))
		call_establish(call);
	report_line(call);
}

static const char *print_pending(struct call *call)
{
	parts_notify(call, &(struct call_event){ CALL_DESCRIBING });
	return negotiation_print(&call->negotiation, &call->rtp);
}

static void send_answer(struct call *call)
{
	const struct exchange *pending = &call->negotiation.pending;
	/* TS 24.147 5.3.2.3.1: a call with preconditions gets a provisional response first. */
	bool early = !exchange_peer_ready(pending) ||
		     (!session_confirmed(call->session) && exchange_has_preconditions(pending));

	session_send_sdp(call->session, print_pending(call), early);
	negotiation_commit(&call->negotiation);
}

static void send_offer(struct call *call)
{
	const char *offer = print_pending(call);

	if (call->session)
		session_send_sdp(call->session, offer, !session_confirmed(call->session));
	else
		parts_send_offer(call, offer);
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

/* The family of a first offer is only a guess, and so is that of a stand-in. */
static bool try_other_family(struct call *call)
{
	bool stands_in =
		call->owed == OWED_ANSWER && exchange_awaits_media(&call->negotiation.pending);

	if (call->tried_both_families || (call->owed != OWED_OFFER && !stands_in))
		return false;
	call->tried_both_families = true;
	if (stands_in) {
		negotiation_switch_family(&call->negotiation);
		audio_configure(call);
	} else {
		call->first_offer.family = call->first_offer.family == AF_INET ? AF_INET6 : AF_INET;
		call_prepare_offer(call, &call->first_offer);
	}
	return true;
}

void call_media_failed(struct call *call, enum plenum_status status)
{
	struct reply reply = reply_for_mrfp(status);
	bool old_stream_stands = status == PLENUM_UNSUPPORTED || status == PLENUM_NO_RESOURCES;

	if (status == PLENUM_UNSUPPORTED && try_other_family(call))
		return;
	if (status != PLENUM_UNSUPPORTED)
		log_warning(&call->scope, "%s", reply.reason);
	if (call->owed != OWED_ANSWER || !old_stream_stands) {
		call_fail(call, &reply);
		return;
	}
	call->owed = OWED_NOTHING;
	refuse_offer(call, reply);
}

void call_media_ready(struct call *call)
{
	bool outdated = call->offer_due || !address_equal(&call->audio.given_rtp, &call->rtp);
	enum owed owed = call->owed;

	call->audio.configuring = call->offer_due = false;
	call->rtp = call->audio.given_rtp;
	call->owed = OWED_NOTHING;

	if (owed == OWED_ANSWER)
		send_answer(call);
	else if (owed == OWED_OFFER)
		send_offer(call);
	else if ((call->audio.remote_given && negotiation_reserve(&call->negotiation)) || outdated)
		session_renegotiate(call->session);
	audio_update_controls(call);
	proceed(call);
}

void call_prepare_offer(struct call *call, const struct offer_options *options)
{
	call->first_offer = *options;
	negotiation_offer_all(&call->negotiation, options);
	parts_notify(call, &(struct call_event){ CALL_OFFERING });
	call->owed = OWED_OFFER;
	audio_configure(call);
}

/* For a stream whose family no description has given. */
static sa_family_t likely_family(const struct call *call)
{
	return call->rtp.any.sa_family ? call->rtp.any.sa_family : session_family(call->session);
}

static void make_offer(struct call *call)
{
	bool active = call->live->focus->options->preconditions == PRECONDITIONS_ACTIVE;
	const struct offer_options options = {
		.family = likely_family(call),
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

enum offer_verdict call_consider_offer(struct call *call, const struct sdp *offer)
{
	parts_notify(call, &(struct call_event){ CALL_OFFER_RECEIVED, offer });
	return negotiation_receive_offer(&call->negotiation, offer);
}

static void answer_offer(struct call *call, const struct sdp *offer)
{
	const struct exchange *pending = &call->negotiation.pending;
	enum offer_verdict verdict = call_consider_offer(call, offer);
	bool confirmed = session_confirmed(call->session);

	if (verdict == OFFER_WITHOUT_AUDIO &&
	    negotiation_await_media(&call->negotiation, likely_family(call)))
		verdict = OFFER_ACCEPTED;
	if (verdict != OFFER_ACCEPTED) {
		refuse_offer(call, reply_for_offer(verdict));
	} else if (!exchange_peer_ready(pending) && !confirmed &&
		   !session_can_wait(call->session)) {
		call_fail(call, &(struct reply){ 421, "waiting for preconditions needs 100rel",
						 .headers = "Require: 100rel\r\n" });
	} else if (!audio_keeps_family(call, pending) || parts_lack_address(call) ||
		   (confirmed && exchange_peer_ready(pending))) {
		/* The answer needs an address, or is a promise that the MRFP must keep. */
		call->owed = OWED_ANSWER;
		audio_configure(call);
	} else {
		send_answer(call);
		if (!confirmed)
			audio_configure(call);
		proceed(call);
	}
}

static void on_offered(void *owner, const struct sdp *offer)
{
	if (offer)
		answer_offer(owner, offer);
	else
		make_offer(owner);
}

static const char *on_offer_again(void *owner)
{
	struct call *call = owner;

	negotiation_offer_again(&call->negotiation);
	parts_notify(call, &(struct call_event){ CALL_OFFERING });
	return print_pending(call);
}

static void on_answered(void *owner, const struct sdp *answer)
{
	struct call *call = owner;

	if (!answer) {
		negotiation_abandon(&call->negotiation);
	} else if (negotiation_receive_answer(&call->negotiation, answer)) {
		negotiation_commit(&call->negotiation);
		audio_configure(call);
		proceed(call);
	} else {
		call_fail(call,
			  &(struct reply){ 488, "the answer leaves no audio that we can use" });
	}
}

static void on_acknowledged(void *owner)
{
	struct call *call = owner;

	if (!call->audio.remote_given)
		audio_configure(call);
	proceed(call);
}

static void on_established(void *owner)
{
	parts_notify(owner, &(struct call_event){ CALL_ACKNOWLEDGED });
}

static void on_change_cancelled(void *owner)
{
	struct call *call = owner;

	call->owed = OWED_NOTHING;
	negotiation_roll_back(&call->negotiation);
	audio_configure(call);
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
	if (!call_is_established(call) || call->owed) {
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

const struct session_handler call_session_handler = {
	.offered = on_offered,
	.offer_again = on_offer_again,
	.answered = on_answered,
	.acknowledged = on_acknowledged,
	.change_cancelled = on_change_cancelled,
	.ended = on_ended,
	.established = on_established,
	.save = call_save,
	.verified = call_verified,
};

void call_adopt(struct call *call, struct session *session)
{
	negotiation_assume_met(&call->negotiation);
	call->session = session;
	call_set_scope(call, session_scope(session));
	call_set_identifiers(call, session_identifiers(session));
	session_set_owner(session, &call_session_handler, call);
	audio_configure(call);
	parts_notify(call, &(struct call_event){ CALL_NEGOTIATED });
}
