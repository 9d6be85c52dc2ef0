#include "centrex/calls/pickup.h"

#include <string.h>

#include "base/runtime/metric.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/calls/call_control.h"
#include "centrex/calls/identity_presentation.h"
#include "centrex/calls/leg.h"
#include "centrex/calls/member_barring.h"
#include "centrex/calls/setup.h"
#include "sdp/third_party.h"

/* RFC 3326: the phone that rang then shows no missed call. */
#define ANSWERED_ELSEWHERE "SIP;cause=200;text=\"Call completed elsewhere\""

METRIC(pickups, METRIC_COUNTER, "plenum_centrex_pickups_total", "Calls that were picked up.");

static bool share_pickup_group(const struct member *one, const struct member *other)
{
	if (one->pickup_group && other->pickup_group)
		return strcmp(one->pickup_group, other->pickup_group) == 0;
	return !one->pickup_group && !other->pickup_group;
}

static bool may_pick(const struct member *picker, const char *extension,
		     const struct centrex_call *call)
{
	const struct member *called = party_member(call->parties[CALLEE]);
	const struct member *caller = party_member(call->parties[CALLER]);

	if (!called || called->group != picker->group || caller == picker ||
	    !member_may_receive(picker, caller))
		return false;
	return *extension ? strcmp(called->extension, extension) == 0
			  : share_pickup_group(picker, called);
}

/* An internal call is listed twice. Its terminating half knows the callee's state. */
static struct centrex_call *find_call(const struct centrex *centrex, const struct member *picker,
				      const char *extension)
{
	struct centrex_call *found = NULL;

	for (struct centrex_call *call = NULL;
	     (call = setup_next_ringing(centrex, picker->group, call));) {
		const struct call_party *callee = call->parties[CALLEE];

		if (!may_pick(picker, extension, call))
			continue;
		if (!found ||
		    (callee->served && text_is(callee->member, found->parties[CALLEE]->member)))
			found = call;
		if (found->parties[CALLEE]->served)
			break;
	}
	return found;
}

/* The caller must be answered before it can be offered anything, and nothing can flow till then. */
static char *first_answer(const struct centrex_call *call, const struct end_to_end *picking)
{
	const char *offer = call->parties[CALLER]->first_offer;
	char *pickers_offer = end_to_end_sdp(picking);
	char *sdp = sdp_black_hole(offer ? offer : pickers_offer, pickers_offer);

	free(pickers_offer);
	return sdp;
}

static void connect_picker(struct centrex_call *call, struct call_party *picker, const char *sdp)
{
	struct call_party *caller = call->parties[CALLER];
	struct end_to_end e2e = { 0 };

	setup_free(call->setup, ANSWERED_ELSEWHERE);
	party_hang_up(centrex_call_set_party(call, CALLEE, picker), NULL);
	text_replace(&call->details.connected, mem_strdup(picker->member));
	call_details_set_answered(&call->details);
	presentation_add_headers(picker, caller, &e2e);
	end_to_end_set_sdp(&e2e, sdp);
	b2bua_respond(caller->session, 200, &e2e);
	b2bua_link(caller->session, picker->session);
	b2bua_relay_invite(picker->session);
	end_to_end_clear(&e2e);
	pickups.value++;
}

static struct call_party *picker_for(struct centrex_call *call,
				     const struct incoming_invite *incoming,
				     struct session *session)
{
	const struct member *member = incoming->member;
	struct identity identity;

	identity_init(&identity, member->uri, NULL, incoming->caller.display_name,
		      member->tir || incoming_withholds_caller(incoming));

	struct call_party *picker = party_new(call, &identity);

	identity_clear(&identity);
	picker->trust = IDENTITY_ASSERTED;
	party_serve(picker, member, member->oip);
	leg_attach(picker, session);
	return picker;
}

void pickup_start(struct centrex *centrex, struct incoming_invite *incoming, const char *extension)
{
	struct centrex_call *call = find_call(centrex, incoming->member, extension);
	struct end_to_end e2e;

	if (!call) {
		incoming_refuse(centrex, incoming,
				&(struct refusal){ 404, { "no such call is ringing" } });
		return;
	}

	const struct local_identity local_identity = centrex_identity(&call->details);
	struct session *session = b2bua_receive(incoming->invite, &local_identity, &e2e);

	if (!session)
		return;

	char *sdp = first_answer(call, &e2e);

	if (sdp)
		connect_picker(call, picker_for(call, incoming, session), sdp);
	else
		session_end(session,
			    &(struct reply){ 488, "neither party has made a usable offer" });
	end_to_end_clear(&e2e);
	free(sdp);
}
