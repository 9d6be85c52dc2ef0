#include "sip/b2bua/relayed_request.h"

#include <inttypes.h>

#include "base/util/memory.h"
#include "sip/b2bua/relayed_message.h"

enum {
	RELAYED_REQUESTS_MAX = 32, /* of one leg's requests at a time */
	/* Beyond a transaction's own timers, which end with the first provisional response. */
	RELAYED_TRANSACTIONS = 2,
};

struct relayed_request {
	TAILQ_ENTRY(relayed_request) inbound, outbound;
	struct leg *from, *to;
	struct request *request;
	struct outgoing *outgoing; /* NULL while it is held back */
	bool is_invite, has_sdp;
	char *previous_remote_sdp, *previous_local_sdp; /* of `from`, and of `to` */
	struct timer deadline, retry;
};

static void relayed_request_free(struct relayed_request *relay)
{
	TAILQ_REMOVE(&relay->from->inbound, relay, inbound);
	TAILQ_REMOVE(&relay->to->outbound, relay, outbound);
	relay->from->inbound_count--;
	timer_stop(&relay->deadline);
	timer_stop(&relay->retry);
	outgoing_detach(relay->outgoing);
	free(relay->previous_remote_sdp);
	free(relay->previous_local_sdp);
	free(relay);
}

/* RFC 3261 14.1: an offer that fails has changed nothing. */
static void roll_back_offer(struct relayed_request *relay)
{
	struct session *from = relay->from->session, *to = relay->to->session;

	if (!relay->has_sdp || !relay->previous_remote_sdp)
		return;
	text_replace(&from->sdp.remote, mem_strdup(relay->previous_remote_sdp));
	text_replace(&to->sdp.local, mem_strdup(relay->previous_local_sdp));
	session_touch(from);
	session_touch(to);
}

/* The request has had its final response. The owner of an initial INVITE that failed is told. */
static void complete(struct relayed_request *relay, bool succeeded)
{
	const struct leg *leg = relay->from;
	struct session *from = leg->session, *to = relay->to->session;
	bool is_invite = relay->is_invite, negotiated = is_invite || relay->has_sdp;

	if (!succeeded)
		roll_back_offer(relay);
	if (is_invite && !succeeded)
		from->invite = NULL;
	if (!is_invite || !succeeded)
		request_free(relay->request);
	relayed_request_free(relay);
	session_schedule_request(to);
	if (!from->handler)
		return;
	session_schedule_request(from);
	if (is_invite && !session_confirmed(from))
		session_fail(from, 487, "the other party has refused the call");
	else if (negotiated && !(is_invite && succeeded))
		leg->handler->exchange_ended(leg->owner);
}

static void send_to_partner(void *arg);

/* RFC 5057 5.1: a peer that has lost the dialog has lost the call. */
static void on_final(void *arg, int status, const sip_t *response)
{
	struct relayed_request *relay = arg;
	struct session *to = relay->to->session;
	bool refreshes = relay->is_invite || request_is(relay->request, "UPDATE");
	bool lost = refreshes && session_confirmed(to) && (status == 408 || status == 481);

	relay->outgoing = NULL;
	/* The sender of an initial INVITE would not try again. */
	if (status == 491 && relay->is_invite && !session_confirmed(relay->from->session)) {
		timer_start(&relay->retry, session_back_off_ms(to), send_to_partner, relay);
		return;
	}
	if (response)
		relay_response(relay->to, response, relay->from, relay->request);
	else
		request_respond(
			relay->request,
			&(struct reply){ relay_status(status), "the other party is not reached" });
	complete(relay, status < 300);
	if (lost && to->handler)
		session_fail(to, 408, "the peer no longer answers, or has lost the call");
}

static void on_progress(void *arg, int status, const sip_t *response)
{
	struct relayed_request *relay = arg;

	if (relay->is_invite)
		relay_response(relay->to, response, relay->from, relay->request);
}

static void cancel_and_refuse(struct relayed_request *relay, int status, const char *reason)
{
	if (relay->is_invite && relay->outgoing)
		outgoing_cancel(relay->outgoing, NULL);
	request_respond(relay->request, &(struct reply){ status, reason });
	complete(relay, false);
}

static void on_timeout(void *arg)
{
	cancel_and_refuse(arg, 504, "the other party has not responded");
}

/* The id of a REFER's subscription is its CSeq (RFC 3515 2.4.6), which differs on the two legs. */
static void translate_event(const struct relayed_request *relay, struct end_to_end *e2e)
{
	const sip_event_t *event = relay->request->sip->sip_event;
	bool back = request_is(relay->request, "NOTIFY");
	const uint32_t *ids = (back ? relay->to : relay->from)->refer_ids;
	uint64_t id;

	if (!event || !text_is(event->o_type, "refer") ||
	    !text_to_number(event->o_id, UINT32_MAX, &id) || id != ids[back])
		return;
	end_to_end_remove(e2e, "Event");
	end_to_end_add(e2e, "Event", "refer;id=%" PRIu32, ids[!back]);
}

/* A PRACK names its INVITE by the CSeq, which differs too. */
static void translate_rack(const struct relayed_request *relay, struct end_to_end *e2e)
{
	const sip_rack_t *rack = relay->request->sip->sip_rack;

	if (rack)
		end_to_end_add(e2e, "RAck", "%" PRIu32 " %" PRIu32 " INVITE", rack->ra_response,
			       relay->from->rack_cseq);
}

static void send_to_partner(void *arg)
{
	struct relayed_request *relay = arg;
	struct session *from = relay->from->session, *to = relay->to->session;
	const sip_t *sip = relay->request->sip;
	struct end_to_end e2e;

	text_replace(&relay->previous_remote_sdp, mem_strdup(from->sdp.remote));
	text_replace(&relay->previous_local_sdp, mem_strdup(to->sdp.local));
	relay_read(relay->from, relay->to, sip, &e2e);
	/* We number its SDP, and a server that takes over must not use a version again. */
	if (relay->has_sdp && to->sdp.rewrites_origin)
		session_touch(to);
	translate_event(relay, &e2e);
	translate_rack(relay, &e2e);
	relay->outgoing = relay_send(
		to->dialog,
		(struct message){ sip->sip_request->rq_method_name, .progress = on_progress }, &e2e,
		on_final, relay);
	end_to_end_clear(&e2e);
	if (request_is(relay->request, "REFER")) {
		relay->from->refer_ids[0] = sip->sip_cseq->cs_seq;
		relay->from->refer_ids[1] = nta_leg_get_seq(to->dialog->leg);
		session_touch(from);
	}
}

/* Returns it for the caller to free, or NULL. */
static char *offer_in(const struct request *request)
{
	bool may_offer = request_is(request, "INVITE") || request_is(request, "UPDATE");

	return may_offer ? message_sdp_text(request->sip) : NULL;
}

/* An INVITE is the session's own `invite` by now. */
static void relayed_request_start(struct leg *leg, struct request *request)
{
	struct relayed_request *relay = mem_zalloc(sizeof(*relay));
	char *offer = offer_in(request);

	*relay = (struct relayed_request){ .from = leg,
					   .to = leg->partner,
					   .request = request,
					   .is_invite = request_is(request, "INVITE"),
					   .has_sdp = offer };
	TAILQ_INSERT_TAIL(&leg->inbound, relay, inbound);
	TAILQ_INSERT_TAIL(&leg->partner->outbound, relay, outbound);
	leg->inbound_count++;
	timer_start(&relay->deadline,
		    (int64_t)RELAYED_TRANSACTIONS * agent_transaction_ms(request->agent),
		    on_timeout, relay);
	if (!(relay->is_invite && leg->partner->session->invite) &&
	    (!offer || leg->handler->admit(leg->owner, offer)))
		send_to_partner(relay);
	free(offer);
}

void b2bua_relay_invite(struct session *session)
{
	b2bua_rewrite_origin(session);
	relayed_request_start(leg_of(session), session->invite);
}

void b2bua_relay_held_requests(struct session *session)
{
	struct relayed_request *relay;

	TAILQ_FOREACH(relay, &leg_of(session)->inbound, inbound)
		if (!relay->outgoing && !timer_running(&relay->retry))
			send_to_partner(relay);
}

static struct relayed_request *invite_from(const struct leg *leg)
{
	struct relayed_request *relay;

	TAILQ_FOREACH(relay, &leg->inbound, inbound)
		if (relay->is_invite)
			break;
	return relay;
}

bool b2bua_asks_for_offer(const struct session *session)
{
	const struct relayed_request *relay = invite_from(leg_of(session));

	return relay && !relay->has_sdp;
}

bool relayed_request_fail_invite(struct leg *leg, const struct reply *reply)
{
	struct relayed_request *relay = invite_from(leg);

	if (!relay)
		return false;
	cancel_and_refuse(relay, reply->status, reply->reason);
	return true;
}

bool relayed_request_cancel_reinvite(struct leg *leg)
{
	struct relayed_request *relay = invite_from(leg);

	if (!relay || !relay->outgoing || !session_confirmed(leg->session))
		return false;
	outgoing_cancel(relay->outgoing, leg->cancel_reason);
	return true;
}

/* An INVITE of an ending session gets its response from that session. */
static void terminate(struct relayed_request *relay, const struct leg *ending)
{
	if (relay->is_invite && relay->outgoing)
		outgoing_cancel(relay->outgoing, NULL);
	if (relay->is_invite &&
	    (relay->from == ending || !session_confirmed(relay->from->session))) {
		relayed_request_free(relay);
		return;
	}
	if (relay->is_invite)
		relay->from->session->invite = NULL;
	roll_back_offer(relay);
	request_refuse(relay->request, 487, NULL);
	relayed_request_free(relay);
}

void relayed_requests_end(struct leg *leg)
{
	struct relayed_request *relay, *next;

	TAILQ_FOREACH_SAFE(relay, &leg->inbound, inbound, next) {
		session_schedule_request(relay->to->session);
		terminate(relay, leg);
	}
	TAILQ_FOREACH_SAFE(relay, &leg->outbound, outbound, next) {
		session_schedule_request(relay->from->session);
		terminate(relay, leg);
	}
}

static bool is_relaying(const struct leg *leg, bool offers_too)
{
	const struct relayed_request *relay;

	TAILQ_FOREACH(relay, &leg->inbound, inbound)
		if (relay->is_invite || (relay->has_sdp && offers_too))
			return true;
	TAILQ_FOREACH(relay, &leg->outbound, outbound)
		if (relay->is_invite || (relay->has_sdp && offers_too))
			return true;
	return false;
}

bool relayed_requests_have_offer(const struct leg *leg)
{
	return is_relaying(leg, true);
}

static bool is_relaying_invite(const struct leg *leg)
{
	return is_relaying(leg, false);
}

/* What the session can answer by itself, it does: a collision, or a refresh with nowhere to go. */
static bool is_answered_locally(const struct leg *leg, const struct request *request)
{
	const struct session *session = leg->session;
	const struct session *partner = leg->partner ? leg->partner->session : NULL;

	if (request_is(request, "INVITE"))
		return !partner || !session_confirmed(session) ||
		       (session->invite && !session->invite_accepted);
	return request_is(request, "UPDATE") &&
	       (!partner || (partner->sdp.rewrites_origin && session_confirmed(partner) &&
			     !partner->peer_allows_update && !request_has_body(request)));
}

static bool collides(const struct leg *leg, const struct request *request)
{
	const struct session *session = leg->session, *partner = leg->partner->session;
	bool is_invite = request_is(request, "INVITE");

	if (!is_invite && !(request_is(request, "UPDATE") && request_has_body(request)))
		return false;
	return session->turn.state != TURN_NOBODY || partner->turn.state != TURN_NOBODY ||
	       (is_invite && (is_relaying_invite(leg) || ack_is_deferred(session->dialog) ||
			      is_relaying_invite(leg->partner) || partner->invite ||
			      outgoing_has_invite(partner->dialog)));
}

static bool has_unusable_offer(const struct leg *leg, const struct request *request)
{
	char *offer = offer_in(request);
	bool unusable = offer && !leg->handler->can_serve(leg->owner, offer);

	free(offer);
	return unusable;
}

static void relay_reinvite(struct leg *leg, struct request *invite)
{
	request_respond(invite, &(struct reply){ .status = 100 });
	leg_send_ack(leg->partner, NULL);
	session_set_invite(leg->session, invite);
	relayed_request_start(leg, invite);
}

bool relayed_request_receive(struct leg *leg, struct request *request)
{
	if (leg->partner && leg->handler->intercept(leg->owner, request))
		return true;
	if (is_answered_locally(leg, request))
		return false;
	if (request_is(request, "CANCEL"))
		request_refuse(request, 481, "there is no such transaction");
	else if (!leg->partner && request_is(request, "OPTIONS"))
		request_reply_capabilities(request, NULL);
	else if (!leg->partner)
		request_refuse(request, 491, "the call is being connected to another party");
	else if (leg->inbound_count >= RELAYED_REQUESTS_MAX)
		request_refuse(request, 500, "too many requests of this call have no response yet");
	else if (collides(leg, request))
		request_refuse(request, 491, "another offer is outstanding");
	else if (has_unusable_offer(leg, request))
		request_refuse(request, 488, "this call cannot carry that media");
	else if (request_is(request, "INVITE"))
		relay_reinvite(leg, request);
	else
		relayed_request_start(leg, request);
	return true;
}
