#include "centrex/calls/leg.h"

#include "base/runtime/metric.h"
#include "centrex/calls/anchor.h"
#include "centrex/calls/call_control.h"
#include "centrex/calls/call_saved.h"
#include "centrex/calls/hold.h"
#include "centrex/calls/identity_presentation.h"
#include "centrex/calls/reoffer.h"
#include "centrex/calls/transfer.h"
#include "sdp/third_party.h"

METRIC(merges, METRIC_COUNTER, "plenum_centrex_merges_total",
       "Parties that were moved from a Centrex call into a conference.");

static void on_offered(void *owner, const struct sdp *offer)
{
	b2bua_answer_alone(((struct call_party *)owner)->session);
}

static const char *on_offer_again(void *owner)
{
	return reoffer_build(owner);
}

static void on_answered(void *owner, const struct sdp *answer)
{
	struct call_party *party = owner;
	struct centrex_call *call = party->call;
	enum reoffer_outcome outcome = reoffer_finish(party, answer);

	if (outcome == REOFFER_RETRIED)
		return;
	if (outcome != REOFFER_REFRESHED && call->transfer)
		transfer_offer_answered(call->transfer, party, outcome == REOFFER_ACCEPTED);
	else if (outcome == REOFFER_REFUSED)
		centrex_call_offer_refused(call, party);
	else if (party->partner)
		centrex_call_connect(call, DEPARTED, "hung up");
}

static void on_ended(void *owner, const char *failure)
{
	struct call_party *party = owner;
	struct centrex_call *call = party->call;

	party->session = NULL;
	if (party == call->transferor)
		return;
	if (call->transfer)
		transfer_leg_ended(call->transfer, party);
	else if (failure || !transfer_recall(party))
		centrex_call_connect(call, failure ? FAILED : DEPARTED,
				     failure ? failure : "hung up");
}

static char *on_describe(void *owner, const char *sdp)
{
	const struct call_party *party = owner;

	return party->partner ? reoffer_sdp_for(party, party->partner, sdp) : NULL;
}

static void on_present(void *owner, struct end_to_end *e2e, int status)
{
	if (presentation_update_identity(owner, e2e, status))
		party_store(owner);
	presentation_apply(owner, e2e, status);
}

static void on_settled(void *owner)
{
	struct call_party *party = owner;

	party->owed_recall = party->owed_recall && sdp_holds_call(b2bua_remote_sdp(party->session));
	centrex_call_update_media(party->call);
	reoffer_after_exchange(party->call);
}

static struct session *on_hand_over(void *owner, struct caller *moved)
{
	const struct call_party *party = owner, *partner = party->partner;

	if (!party_can_move_partner(party))
		return NULL;
	party->call->merging = true;
	if (partner->trust == IDENTITY_ASSERTED)
		caller_set(moved, partner->identity.uris[0], partner->identity.uris[1],
			   partner->identity.display_name);
	moved->withheld = partner->identity.withheld || presentation_hides(partner, party);
	return partner->session;
}

static void on_handover_ended(void *owner, enum leg_handover_end how)
{
	struct call_party *party = owner;

	party->call->merging = false;
	party->call->offers = 0;
	if (how != HANDOVER_CANCELLED)
		party->session = NULL;
	merges.value += how == HANDOVER_COMPLETED;
	centrex_call_connect(party->call, DEPARTED,
			     how == HANDOVER_COMPLETED ? "merged into a conference" : "hung up");
}

void leg_attach(struct call_party *party, struct session *session)
{
	static const struct session_handler handler = { .offered = on_offered,
							.offer_again = on_offer_again,
							.answered = on_answered,
							.ended = on_ended,
							.save = party_save };
	static const struct b2bua_handler b2bua_handler = {
		.intercept = transfer_receive_refer,
		.can_serve = anchor_can_serve,
		.admit = hold_admit_offer,
		.edit_sdp = on_describe,
		.edit_headers = on_present,
		.exchange_ended = on_settled,
		.hand_over = on_hand_over,
		.handover_ended = on_handover_ended,
	};

	party->session = session;
	session_set_owner(session, &handler, party);
	b2bua_make_leg(session, &b2bua_handler, party, NULL);
	party_store(party);
}
