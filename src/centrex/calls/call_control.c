#include "centrex/calls/call_control.h"

#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/calls/anchor.h"
#include "centrex/calls/cdr.h"
#include "centrex/calls/hold.h"
#include "centrex/calls/reoffer.h"
#include "centrex/calls/setup.h"

enum {
	TRANSFEROR_BYE_MS = 5000
};

void centrex_call_reconnect(struct centrex_call *call)
{
	call->offers = 0;
	centrex_call_connect(call, DEPARTED, "hung up");
}

struct call_party *party_new(struct centrex_call *call, const struct identity *identity)
{
	struct call_party *party = mem_zalloc(sizeof(*party));

	party->call = call;
	party->contact = node_contact_ref(call->details.contact);
	party->hold = hold_new(party, centrex_call_reconnect);
	identity_copy(&party->identity, identity);
	return party;
}

struct call_party *party_for_uri(struct centrex_call *call, const char *uri)
{
	struct identity identity;

	identity_init(&identity, uri, NULL, NULL, false);

	struct call_party *party = party_new(call, &identity);

	identity_clear(&identity);
	party->identity.withheld = false;
	party->trust = IDENTITY_DIALLED;
	text_replace(&call->details.connected, mem_strdup(uri));
	return party;
}

void party_hang_up(struct call_party *party, const struct reply *reply)
{
	if (!party)
		return;
	if (party->session)
		session_end(party->session, reply);
	hold_free(party->hold);
	node_contact_release(party->contact);
	identity_clear(&party->identity);
	identity_clear(&party->from);
	free(party->member);
	free(party->first_offer);
	free(party->offered);
	free(party);
}

void centrex_call_update_media(struct centrex_call *call)
{
	hold_update_music(call);
	anchor_update(call->anchor);
}

void centrex_call_connect(struct centrex_call *call, enum departure cause, const char *reason)
{
	const struct call_party *caller = call->parties[CALLER], *callee = call->parties[CALLEE];

	if (call->transfer || call->merging)
		return;
	if (!caller || !caller->session || !callee || !callee->session) {
		centrex_call_end(call, cause, &(struct reply){ 487, reason });
		return;
	}
	if (anchor_has_failed(call->anchor)) {
		centrex_call_end(call, FAILED, &(struct reply){ 503, "the media is lost" });
		return;
	}
	b2bua_link(caller->session, callee->session);
	if (!reoffer_synchronise(call))
		centrex_call_update_media(call);
}

void centrex_call_offer_refused(struct centrex_call *call, const struct call_party *party)
{
	if (call->merging || reoffer_is_up_to_date(party))
		centrex_call_connect(call, DEPARTED, "hung up");
	else
		centrex_call_end(call, FAILED,
				 &(struct reply){ 488, "the two parties cannot agree on media" });
}

static void release_transferor(void *arg)
{
	struct centrex_call *call = arg;

	timer_stop(&call->transferor_timer);
	party_hang_up(call->transferor, &(struct reply){ 200, "the call is transferred" });
	call->transferor = NULL;
}

void centrex_call_await_bye(struct centrex_call *call, struct call_party *transferor)
{
	release_transferor(call);
	call->transferor = transferor;
	timer_start(&call->transferor_timer, TRANSFEROR_BYE_MS, release_transferor, call);
}

void centrex_call_end(struct centrex_call *call, enum departure cause,
		      const struct reply *final_reply)
{
	/* One who was in the call gets a BYE that says all is well, unless something has failed. */
	const struct reply bye = { cause == FAILED ? final_reply->status : 200,
				   final_reply->reason };

	log_debug(&call->details.scope, "the call ends: %s",
		  final_reply->reason ? final_reply->reason : "refused");
	if (call->setup)
		setup_free(call->setup, NULL);
	anchor_free(call->anchor);
	call->anchor = NULL;
	for (unsigned position = CALLER; position <= CALLEE; position++) {
		struct call_party *party = centrex_call_set_party(call, position, NULL);

		party_hang_up(party, party && party->session && session_confirmed(party->session)
					     ? &bye
					     : final_reply);
	}
	release_transferor(call);
	/* An answered call that is abandoned goes on at another node, which writes its CDR. */
	if (!call->centrex->abandoning || !call->details.answered_ms)
		centrex_cdr_write(call->centrex, &call->details, cause, final_reply);
	centrex_call_free(call);
}
