#include "centrex/calls/transfer.h"

#include "base/runtime/metric.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/calls/anchor.h"
#include "centrex/calls/call_control.h"
#include "centrex/calls/dial_plan.h"
#include "centrex/calls/hold.h"
#include "centrex/calls/identity_presentation.h"
#include "centrex/calls/leg.h"
#include "centrex/calls/media_match.h"
#include "centrex/calls/member_barring.h"
#include "centrex/calls/reoffer.h"
#include "centrex/calls/setup.h"
#include "sdp/edit.h"
#include "sdp/third_party.h"
#include "sip/dialog/refer.h"
#include "sip/message/headers.h"
#include "sip/session/dial.h"

enum {
	RINGING_MS = 120000,
	OFFER_MS = 60000, /* longer than a re-INVITE, with a collision or two before it */
};

METRIC(transfers, METRIC_COUNTER, "plenum_centrex_transfers_total", "Calls that were transferred.");

/* What the target of a blind transfer is offered. Each is tried when it has refused the last. */
enum attempt {
	ATTEMPT_DIRECT,	  /* the transferee's SDP */
	ATTEMPT_ANCHORED, /* the MRFP's, with SRTP if the transferee has that */
	ATTEMPT_OTHER_PROFILE,
};

struct transfer {
	struct centrex_call *call;
	struct call_party *transferor, *transferee;
	struct call_party *target;	   /* of a blind transfer, it is the transfer's own */
	struct centrex_call *consultation; /* NULL for a blind one */
	struct dial *dial;		   /* until the target has answered */
	char *offer;			   /* that it was called with */
	struct target address;		   /* that it is called at */
	enum attempt attempt;
	char *transferees_sdp; /* from before our offer, which it may answer by closing its audio */
	bool awaits_anchor;
	bool anonymous; /* the target is not to learn who transfers */
	bool is_recall; /* it has failed, and the target is now the transferor */
	struct referral *referral;
	struct timer deadline;
};

static unsigned position_of(const struct call_party *party)
{
	return party == party->call->parties[CALLER] ? CALLER : CALLEE;
}

static void drop_next_anchor(struct transfer *transfer)
{
	anchor_free(transfer->call->next_anchor);
	transfer->call->next_anchor = NULL;
	transfer->awaits_anchor = false;
}

/* Reports the outcome, and lets go of the target unless that has a call of its own. */
static void end_attempt(struct transfer *transfer, int status)
{
	referral_report(transfer->referral, status);
	transfer->referral = NULL;
	timer_stop(&transfer->deadline);
	if (transfer->dial)
		dial_cancel(transfer->dial);
	transfer->dial = NULL;
	reoffer_forget_author(transfer->transferee);
	drop_next_anchor(transfer);
	if (!transfer->consultation)
		party_hang_up(transfer->target,
			      &(struct reply){ status, "the transfer has failed" });
	transfer->target = NULL;
	text_replace(&transfer->offer, NULL);
}

void transfer_free(struct transfer *transfer, int status)
{
	end_attempt(transfer, status);
	transfer->call->transfer = NULL;
	if (transfer->consultation)
		transfer->consultation->transfer = NULL;
	free(transfer->transferees_sdp);
	free(transfer);
}

static void call_target(struct transfer *transfer, const struct target *target);
static void dial_target(struct transfer *transfer, const char *sdp);
static void offer_target(struct transfer *transfer);

/* Calls a transferor back who has hung up, once, so that the transferee is not left alone. */
static bool recall(struct transfer *transfer, int status)
{
	const struct member *member = party_member(transfer->transferor);
	const struct call_party *transferee = transfer->transferee;
	struct target target;

	if (transfer->is_recall || transfer->consultation || transfer->transferor->session ||
	    !transferee->session || transferee->offer_due || !member ||
	    !target_parse(&target, member->uri, &(struct error){ "" }))
		return false;
	log_info(&transfer->call->details.scope, "the transferor is recalled");
	end_attempt(transfer, status);
	transfer->is_recall = true;
	call_target(transfer, &target);
	return true;
}

/* Its BYE may have crossed the report of the failure, or its user may not have seen that. */
static bool may_hang_up_unaware(const struct transfer *transfer)
{
	const struct session *leg = transfer->transferor->session;

	return !transfer->consultation && leg && sdp_holds_call(b2bua_remote_sdp(leg));
}

static void finish(struct transfer *transfer, int status)
{
	struct centrex_call *call = transfer->call, *consultation = transfer->consultation;

	log_info(&call->details.scope, "a transfer has ended with %d", status);
	if (status != 200 && recall(transfer, status))
		return;
	transfer->transferor->owed_recall = status != 200 && may_hang_up_unaware(transfer);
	transfer_free(transfer, status);
	if (consultation)
		centrex_call_connect(consultation, DEPARTED,
				     status == 200 ? "transferred" : "hung up");
	centrex_call_connect(call, DEPARTED, "hung up");
}

static void on_deadline(void *arg)
{
	finish(arg, 408);
}

static void on_anchor_changed(struct centrex_call *call)
{
	struct transfer *transfer = call->transfer;
	bool was_awaited = transfer->awaits_anchor;

	transfer->awaits_anchor = false;
	if (anchor_has_failed(call->next_anchor))
		finish(transfer, 503);
	else if (was_awaited && transfer->target->session)
		offer_target(transfer);
	else if (was_awaited)
		dial_target(transfer, anchor_offer(call->next_anchor));
}

/* Tells whether the MRFP can serve the transferee. The target's termination is yet to be added. */
static bool begin_anchor(struct transfer *transfer)
{
	drop_next_anchor(transfer);
	transfer->call->next_anchor =
		anchor_new(transfer->transferee, transfer->transferees_sdp, on_anchor_changed);
	transfer->awaits_anchor = transfer->call->next_anchor;
	timer_start(&transfer->deadline, OFFER_MS, on_deadline, transfer);
	return transfer->awaits_anchor;
}

/* For a target that has a leg. Tells whether the transferee will be offered the anchor. */
static bool anchor_both(struct transfer *transfer)
{
	if (begin_anchor(transfer) && anchor_join(transfer->call->next_anchor, transfer->target))
		return true;
	drop_next_anchor(transfer);
	return false;
}

/* For one that has none. Tells whether an attempt is left, with which it will be called. */
static bool anchor_and_dial(struct transfer *transfer)
{
	unsigned srtp = transfer->call->centrex->terms.srtp;

	if (transfer->attempt == ATTEMPT_OTHER_PROFILE)
		return false;
	transfer->attempt++;

	bool secure = media_has_keys(transfer->transferees_sdp) ==
		      (transfer->attempt == ATTEMPT_ANCHORED);

	if (srtp == (secure ? SRTP_OFF : SRTP_REQUIRED) || !begin_anchor(transfer))
		return false;
	anchor_prepare_offer(transfer->call->next_anchor, transfer->target, secure);
	return true;
}

/* Only the MRFP can go on sending to a phone under the key that it has. */
static bool must_keep_key(const struct call_party *party)
{
	return party->call->centrex->options->transfer_keys == TRANSFER_KEYS_KEEP &&
	       media_has_keys(b2bua_remote_sdp(party->session)) &&
	       media_has_keys(b2bua_local_sdp(party->session));
}

/* The anchor of the call that was goes, whether or not another takes its place. */
static void replace_anchor(struct centrex_call *call)
{
	anchor_free(call->anchor);
	call->anchor = call->next_anchor;
	call->next_anchor = NULL;
	if (call->anchor)
		anchor_set_handler(call->anchor, centrex_call_reconnect);
}

static void connect_target(struct transfer *transfer)
{
	struct centrex_call *call = transfer->call;
	struct call_party *transferor = transfer->transferor, *target = transfer->target;

	replace_anchor(call);
	if (transfer->consultation)
		centrex_call_set_party(transfer->consultation, position_of(target), NULL);
	centrex_call_await_bye(call, centrex_call_set_party(call, position_of(transferor), target));
	hold_stop_music(transferor->hold);
	text_replace(&call->details.connected, mem_strdup(target->identity.uris[0]));
	/* It has yet to be told who it is talking to, and to be taken off hold. */
	if (transfer->consultation || reoffer_was_renumbered(transfer->transferee))
		reoffer_send(target, NULL);
	transfer->target = NULL;
	transfers.value += !transfer->is_recall;
	finish(transfer, 200);
}

/* Some phones accept an offer that they cannot use, with no audio or with codecs of their own. */
static bool needs_anchor(const struct transfer *transfer, bool accepted)
{
	enum media_match match = media_match(b2bua_remote_sdp(transfer->transferee->session),
					     b2bua_remote_sdp(transfer->target->session));

	return !transfer->call->next_anchor &&
	       (accepted ? match == MEDIA_MISMATCH : match != MEDIA_MATCH);
}

void transfer_offer_answered(struct transfer *transfer, struct call_party *party, bool accepted)
{
	if (party != transfer->transferee || transfer->dial || transfer->awaits_anchor)
		return;
	/* What the MRFP cannot serve, such as fax, is for the phones alone to judge. */
	if (needs_anchor(transfer, accepted) && anchor_both(transfer))
		return;
	if (accepted)
		connect_target(transfer);
	else
		finish(transfer, 488);
}

/* The transferor may hang up as soon as its REFER is accepted. */
void transfer_leg_ended(struct transfer *transfer, struct call_party *party)
{
	if (party == transfer->transferee || party == transfer->target)
		finish(transfer, 487);
}

static void offer_target(struct transfer *transfer)
{
	b2bua_unlink(transfer->transferee->session);
	b2bua_unlink(transfer->target->session);
	reoffer_send(transfer->transferee, transfer->target);
	timer_start(&transfer->deadline, OFFER_MS, on_deadline, transfer);
}

static void on_early_offer(void *session, const struct sdp *offer)
{
	session_refuse(session, &(struct reply){ 491, "the call is being connected" }, NULL);
}

static void on_early_answer(void *session, const struct sdp *answer)
{
}

static void on_early_end(void *session, const char *failure)
{
}

static void on_forked(void *owner, struct session *session)
{
	static const struct session_handler handler = { .offered = on_early_offer,
							.answered = on_early_answer,
							.ended = on_early_end };
	const struct transfer *transfer = owner;

	session_set_owner(session, &handler, session);
	b2bua_make_leg(session, NULL, NULL, transfer->offer);
}

static void on_ringing(void *owner)
{
	referral_report(((struct transfer *)owner)->referral, 180);
}

static bool may_redirect(void *owner, const char *uri)
{
	const struct transfer *transfer = owner;
	const struct member *member = party_member(transfer->transferor);

	return member &&
	       dial_plan_permits(transfer->call->centrex, member, uri, &(struct refusal){ 0 });
}

static void on_answered(void *owner, void *session, const struct caller *callee)
{
	struct transfer *transfer = owner;
	struct identity *identity = &transfer->target->identity;

	transfer->dial = NULL;
	/* What was dialled stays first: an answer through a Centrex may assert an extension. */
	identity_extend(identity, callee->uri, callee->alias, callee->display_name);
	identity->withheld |= callee->withheld;
	leg_attach(transfer->target, session);
	if (transfer->call->next_anchor &&
	    !anchor_join(transfer->call->next_anchor, transfer->target))
		finish(transfer, 488);
	else
		offer_target(transfer);
}

static void on_failed(void *owner, int status, bool withheld)
{
	struct transfer *transfer = owner;

	transfer->dial = NULL;
	if ((status != 488 && status != 606) || !anchor_and_dial(transfer))
		finish(transfer, status);
}

/* The network serves and charges the transferor, and the target is shown the transferee. */
static char *headers_for(const struct transfer *transfer)
{
	const char *member = transfer->transferor->member;
	struct buffer headers = { 0 };

	header_add(&headers, "P-Served-User: <%s>;sescase=orig", member);
	header_add(&headers, "Referred-By: <%s>", transfer->anonymous ? ANONYMOUS_URI : member);
	if (transfer->transferee->identity.withheld)
		header_add(&headers, "Privacy: id");
	if (transfer->is_recall)
		header_add(&headers, "Alert-Info: <urn:alert:service:recall:transfer>");
	return buffer_take(&headers);
}

static void dial_target(struct transfer *transfer, const char *sdp)
{
	static const struct dial_handler handler = { on_forked, on_ringing, may_redirect,
						     on_answered, on_failed };
	struct centrex_call *call = transfer->call;
	const struct call_party *transferee = transfer->transferee;
	struct local_identity local_identity = centrex_identity(&call->details);
	char *headers = headers_for(transfer);
	char *from = presentation_from(transferee, transfer->target);
	char *name = presentation_asserted(transferee);

	local_identity.from = from ? from : name;
	/* The target's server gives a colleague's rights to whom we assert. */
	local_identity.asserted = transferee->trust == IDENTITY_ASSERTED || transferee->member
					  ? name
					  : "<" UNAVAILABLE_URI ">";
	text_replace(&transfer->offer, sdp_edit_offer_anew(sdp, true));
	transfer->dial =
		dial_start(call->centrex->agent, &local_identity,
			   &(struct dial_order){ &transfer->address, headers, transfer->offer,
						 .route = call->own_route },
			   &handler, transfer);
	timer_start(&transfer->deadline, RINGING_MS, on_deadline, transfer);
	free(name);
	free(from);
	free(headers);
}

static void call_target(struct transfer *transfer, const struct target *target)
{
	const struct call_party *transferee = transfer->transferee;
	const struct member *called =
		groups_find_member(transfer->call->centrex->groups, target->uri);

	transfer->address = *target;
	transfer->attempt = ATTEMPT_DIRECT;
	transfer->target = party_for_uri(transfer->call, target->uri);
	transfer->target->identity.withheld =
		(called && called->tir) || (transfer->is_recall && transfer->anonymous);
	if (must_keep_key(transferee) && anchor_and_dial(transfer))
		return;

	char *sdp =
		reoffer_sdp_for(transferee, transfer->target,
				transferee->first_offer ? transferee->first_offer
							: b2bua_remote_sdp(transferee->session));

	dial_target(transfer, sdp);
	free(sdp);
}

/* Unlike a merge, a transfer is asked for on the party's own leg, which must be at rest too. */
static bool can_transfer(const struct call_party *party)
{
	return party_can_move_partner(party) && !party->offer_due &&
	       session_confirmed(party->session);
}

/* What a REFER asks for. */
struct transfer_request {
	struct target target;
	struct call_party *consulter; /* the transferor in its call to the target, or NULL */
};

/* A consultative transfer sends no INVITE that the target's server could bar. */
static bool may_receive(const struct call_party *party, const struct call_party *other)
{
	const struct member *member = party_member(party);

	return !member || member_may_receive(member, party_member(other));
}

/* A phone may send its REFER in either call, so a target that has called in is a caller too. */
static bool may_connect(const struct call_party *transferee, const struct call_party *target)
{
	return may_receive(target, transferee) &&
	       (position_of(target) != CALLER || may_receive(transferee, target));
}

/* A consultation that still rings is given up, and its callee is called as in a blind transfer. */
static bool check_consultation(const struct call_party *transferor, struct transfer_request *wanted,
			       struct refusal *refusal)
{
	const struct call_party *consulter = wanted->consulter;
	const struct setup *setup = consulter->call->setup;

	if (consulter->call == transferor->call ||
	    party_member(consulter) != party_member(transferor) ||
	    (setup && position_of(consulter) != CALLER))
		return refusal_set(refusal, 403,
				   "Replaces must name another call of the transferor");
	if (!setup)
		return (can_transfer(consulter) ||
			refusal_set(refusal, 491, "that call is being changed")) &&
		       (may_connect(transferor->partner, consulter->partner) ||
			refusal_set(refusal, 403, "that incoming call is barred"));
	refusal->status = 400;
	return target_parse(&wanted->target, setup_target(setup), &refusal->reason);
}

static bool check_request(const struct call_party *transferor, struct transfer_request *wanted,
			  struct refusal *refusal)
{
	const struct centrex *centrex = transferor->call->centrex;
	struct target *target = &wanted->target;
	char uri[SIP_URI_SIZE];

	if (!can_transfer(transferor))
		return refusal_set(refusal, 491, "the call is being changed");
	wanted->consulter =
		target->replaces[0] ? b2bua_find(centrex->agent, target->replaces) : NULL;
	if (wanted->consulter && !check_consultation(transferor, wanted, refusal))
		return false;
	if (wanted->consulter)
		return !wanted->consulter->call->setup ||
		       dial_plan_permits(centrex, party_member(transferor), target->uri, refusal);
	return dial_plan_destination(centrex, party_member(transferor), target->uri, uri,
				     refusal) &&
	       text_copy(target->uri, sizeof(target->uri), uri);
}

/* To the target it is a caller, though it may have been the callee so far. */
static void apply_oir(struct call_party *transferee)
{
	const struct identity *identity = &transferee->identity;
	const struct member *member = groups_find_user(transferee->call->centrex->groups,
						       identity->uris[0], identity->uris[1]);

	transferee->identity.withheld |= member && member->oir && position_of(transferee) == CALLEE;
}

static struct transfer *transfer_new(struct call_party *transferor, struct referral *referral)
{
	struct transfer *transfer = mem_zalloc(sizeof(*transfer));

	*transfer = (struct transfer){ transferor->call, transferor, transferor->partner,
				       .referral = referral };
	transfer->call->transfer = transfer;
	transfer->anonymous = party_member(transferor)->oir || transferor->identity.withheld;
	transfer->transferees_sdp = mem_strdup(b2bua_remote_sdp(transfer->transferee->session));
	return transfer;
}

bool transfer_recall(struct call_party *party)
{
	if (!party->owed_recall || !party_member(party) || !party_can_move_partner(party))
		return false;

	struct transfer *transfer = transfer_new(party, NULL);

	if (recall(transfer, 487))
		return true;
	transfer_free(transfer, 487);
	return false;
}

static void start_transfer(struct call_party *transferor, const struct transfer_request *wanted,
			   struct referral *referral)
{
	struct transfer *transfer = transfer_new(transferor, referral);
	struct centrex_call *consultation = wanted->consulter ? wanted->consulter->call : NULL;

	transfer->anonymous |= consultation && wanted->consulter->identity.withheld;
	apply_oir(transfer->transferee);
	if (consultation && !consultation->setup) {
		transfer->consultation = consultation;
		transfer->target = wanted->consulter->partner;
		consultation->transfer = transfer;
		if (!(must_keep_key(transfer->transferee) || must_keep_key(transfer->target)) ||
		    !anchor_both(transfer))
			offer_target(transfer);
		return;
	}
	if (consultation)
		centrex_call_end(consultation, DEPARTED, &(struct reply){ 487, "transferred" });
	call_target(transfer, &wanted->target);
}

/* A REFER to a focus is about the conference, and so is the focus's. */
bool transfer_receive_refer(void *owner, struct request *request)
{
	struct call_party *party = owner;
	const struct local_identity local_identity = centrex_identity(&party->call->details);
	struct refusal refusal;
	struct referral *referral;
	struct refer_to refer_to;

	if (!request_is(request, "REFER") || party->call->setup || !party_member(party) ||
	    party->partner->is_focus)
		return false;

	bool ok = refer_read(request, &refer_to, &refusal);
	struct transfer_request wanted = { ok && !refer_to.list ? refer_to.target
								: (struct target){ "" } };

	if (ok && !text_is(wanted.target.method, "INVITE"))
		ok = refusal_set(&refusal, 403, "a transfer is an INVITE to one target");
	if (!ok || !check_request(party, &wanted, &refusal))
		request_refuse(request, refusal.status, refusal.reason.text);
	else if (refer_accept(request, &local_identity, 202, true, &referral))
		start_transfer(party, &wanted, referral);
	return true;
}
