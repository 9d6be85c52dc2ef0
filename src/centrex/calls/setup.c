#include "centrex/calls/setup.h"

#include <inttypes.h>
#include <string.h>

#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/calls/call_control.h"
#include "centrex/calls/diversion.h"
#include "centrex/calls/identity_presentation.h"
#include "centrex/calls/leg.h"
#include "centrex/calls/member_barring.h"
#include "sip/b2bua/relayed_invite.h"

struct setup {
	struct centrex_call *call;
	struct relayed_invite *relayed_invite; /* NULL between two targets */
	struct end_to_end e2e; /* of the INVITE, before it is changed for a callee */
	struct addressing addressing;
	char *route;
	bool alerted; /* the present callee has sent a 180 */
	struct timer no_reply;
	char *key; /* in `ringing`, while the call can be picked up */
	struct map_node node;
};

const char *setup_target(const struct setup *setup)
{
	return setup->addressing.uri;
}

static void stop_ringing(struct setup *setup, const char *reason)
{
	if (setup->relayed_invite)
		relayed_invite_cancel(setup->relayed_invite, reason);
	setup->relayed_invite = NULL;
	timer_stop(&setup->no_reply);
	map_remove(&setup->call->centrex->ringing, &setup->node);
	text_replace(&setup->key, NULL);
}

void setup_free(struct setup *setup, const char *reason)
{
	stop_ringing(setup, reason);
	setup->call->setup = NULL;
	end_to_end_clear(&setup->e2e);
	addressing_clear(&setup->addressing);
	free(setup->route);
	free(setup);
}

static void send_invite(struct setup *setup);

/* If the call cannot be diverted, nothing has changed. `refusal` is as for diversion_retarget(). */
static bool divert(struct setup *setup, const struct diversion *diversion, struct refusal *refusal)
{
	struct centrex_call *call = setup->call;

	if (!diversion_retarget(call, diversion, &setup->addressing, &setup->e2e, refusal))
		return false;
	stop_ringing(setup, "SIP;cause=408;text=\"No reply\"");
	call->diverted = true;
	diversion_notify_caller(call, &setup->e2e);

	struct call_party *target = party_for_uri(call, setup->addressing.uri);

	party_hang_up(centrex_call_set_party(call, CALLEE, target), NULL);
	send_invite(setup);
	return true;
}

/* A call that cannot be diverted rings on. */
static void on_no_reply(void *arg)
{
	divert(arg, &(struct diversion){ DIVERSION_NO_REPLY, 408 }, &(struct refusal){ 0 });
}

static void start_no_reply_timer(struct setup *setup)
{
	unsigned no_reply_ms = diversion_no_reply_ms(setup->call);

	if (no_reply_ms)
		timer_start(&setup->no_reply, no_reply_ms, on_no_reply, setup);
}

/* The time runs from the first ring, but also for a phone that never rings. */
static void on_progressed(void *owner, int status)
{
	struct setup *setup = owner;

	if (status == 180 && !setup->alerted)
		start_no_reply_timer(setup);
	setup->alerted |= status == 180;
}

static void on_answered(void *owner, struct session *caller, struct session *callee)
{
	struct setup *setup = owner;
	struct centrex_call *call = setup->call;

	setup->relayed_invite = NULL;
	setup_free(setup, NULL);
	call_details_set_answered(&call->details);
	leg_attach(call->parties[CALLER], caller);
	leg_attach(call->parties[CALLEE], callee);
}

static void on_failed(void *owner, const struct relayed_failure *failure)
{
	struct setup *setup = owner;
	struct reply final_reply = failure->reply;
	struct refusal not_diverted = { 0 };
	struct diversion diversion;
	bool divertible = diversion_after_failure(setup->call, failure->status, setup->alerted,
						  failure->contact, &diversion);
	bool busy = divertible && diversion.kind == DIVERSION_BUSY;

	setup->relayed_invite = NULL;
	if (divertible && divert(setup, &diversion, &not_diverted))
		return;
	if (not_diverted.status)
		final_reply = (struct reply){ busy ? 486 : 480, not_diverted.reason.text };
	else if (!final_reply.reason)
		final_reply.reason = "refused by the callee";
	centrex_call_end(setup->call, busy ? BUSY : FAILED, &final_reply);
}

static void list_for_pickup(struct setup *setup)
{
	const struct member *member = party_member(setup->call->parties[CALLEE]);

	if (!member)
		return;
	setup->key = mem_printf("%s %020" PRId64, member->group->id, clock_unique_us());
	map_insert(&setup->call->centrex->ringing, &setup->node, setup->key, setup);
}

struct centrex_call *setup_next_ringing(const struct centrex *centrex, const struct group *group,
					const struct centrex_call *after)
{
	char *prefix = mem_printf("%s ", group->id);
	const struct setup *next = map_after(&centrex->ringing, after ? after->setup->key : prefix);
	bool in_group = next && strncmp(next->key, prefix, strlen(prefix)) == 0;

	free(prefix);
	return in_group ? next->call : NULL;
}

static void send_invite(struct setup *setup)
{
	static const struct relayed_invite_handler handler = { on_progressed, on_answered,
							       on_failed };
	struct centrex_call *call = setup->call;
	struct call_party *caller = call->parties[CALLER], *callee = call->parties[CALLEE];
	const struct addressing *addressing = &setup->addressing;
	char *from = presentation_from(caller, callee);
	struct end_to_end e2e = { 0 };

	end_to_end_copy(&e2e, &setup->e2e);
	presentation_apply(caller, &e2e, 0);
	b2bua_translate_references(call->centrex->agent, &e2e);
	setup->alerted = false;
	setup->relayed_invite = relayed_invite_start(
		caller->session,
		&(struct relayed_invite_order){ addressing->uri, from ? from : addressing->from,
						addressing->to, setup->route, &e2e, callee },
		&handler, setup);
	call_details_trace(&call->details, call->centrex,
			   relayed_invite_call_id(setup->relayed_invite));
	start_no_reply_timer(setup);
	list_for_pickup(setup);
	end_to_end_clear(&e2e);
	free(from);
}

/* Returns a call that has only its caller, or NULL. `e2e` is filled as by b2bua_receive(). */
static struct centrex_call *receive_invite(struct centrex *centrex,
					   struct incoming_invite *incoming, struct end_to_end *e2e)
{
	struct centrex_call *call = mem_zalloc(sizeof(*call));

	incoming_note_details(centrex, incoming, &call->details);

	const struct local_identity local_identity = centrex_identity(&call->details);
	struct caller from;
	bool has_from = request_from(incoming->invite, &from);
	struct session *session = b2bua_receive(incoming->invite, &local_identity, e2e);

	if (!session) {
		call_details_clear(&call->details);
		free(call);
		return NULL;
	}
	centrex_call_register(call, centrex);
	call->own_route = mem_strdup(incoming->isc.own_route);
	call_details_set_session(&call->details, centrex, session);

	struct call_party *caller = call->parties[CALLER] = party_new(call, &call->details.caller);

	caller->trust = incoming->caller.asserted ? IDENTITY_ASSERTED : IDENTITY_CLAIMED;
	if (has_from)
		identity_init(&caller->from, from.uri, NULL, from.display_name, false);
	caller->first_offer = end_to_end_sdp(e2e);
	leg_attach(caller, session);
	return call;
}

static struct setup *setup_new(struct centrex *centrex, struct incoming_invite *incoming)
{
	struct setup *setup = mem_zalloc(sizeof(*setup));

	setup->call = receive_invite(centrex, incoming, &setup->e2e);
	if (!setup->call) {
		free(setup);
		return NULL;
	}
	setup->call->setup = setup;
	setup->call->parties[CALLER]->is_focus = setup->e2e.focus;
	setup->addressing = incoming->addressing;
	incoming->addressing = (struct addressing){ 0 };
	setup->route = mem_strdup(incoming->isc.route);
	return setup;
}

/*
 * A colleague has a Centrex call of its own further on, unless its profile lacks the trigger. Any
 * request that is not served there reaches this call. Returns the party's member, of any group.
 */
static const struct member *grant_colleague_rights(struct call_party *party,
						   const struct member *served)
{
	const struct member *member = groups_find_user(
		party->call->centrex->groups, party->identity.uris[0], party->identity.uris[1]);

	if (member && member->group == served->group && party->trust != IDENTITY_CLAIMED)
		party->member = mem_strdup(member->uri);
	return member;
}

static void serve_caller(struct setup *setup, const struct incoming_invite *incoming)
{
	struct centrex_call *call = setup->call;
	struct call_party *caller = call->parties[CALLER], *callee = call->parties[CALLEE];
	const struct member *called = grant_colleague_rights(callee, incoming->member);

	party_serve(caller, incoming->member, incoming->member->tip);
	caller->identity.withheld = call->details.caller.withheld =
		incoming_withholds_caller(incoming);
	callee->identity.withheld = called && called->tir;
	if (incoming->restriction == RESTRICTION_OFF) {
		end_to_end_remove(&setup->e2e, "Privacy");
		end_to_end_add(&setup->e2e, "Privacy", "none");
		text_replace(&setup->addressing.from, presentation_asserted(caller));
	}
}

void setup_originate(struct centrex *centrex, struct incoming_invite *incoming, const char *target)
{
	struct setup *setup = setup_new(centrex, incoming);

	if (!setup)
		return;
	if (target) {
		text_replace(&setup->addressing.uri, mem_strdup(target));
		text_replace(&setup->addressing.to, mem_printf("<%s>", target));
	}
	centrex_call_set_party(setup->call, CALLEE,
			       party_for_uri(setup->call, setup->addressing.uri));
	if (incoming->member)
		serve_caller(setup, incoming);
	send_invite(setup);
}

static void serve_callee(struct setup *setup, const struct member *member)
{
	struct centrex_call *call = setup->call;
	struct call_party *caller = call->parties[CALLER], *callee = call->parties[CALLEE];
	const struct member *calling = grant_colleague_rights(caller, member);

	party_serve(callee, member, member->oip);
	callee->identity.withheld = member->tir;
	if (calling && calling->oir && !end_to_end_waives_privacy(&setup->e2e))
		caller->identity.withheld = call->details.caller.withheld = true;
}

/* An emergency centre that calls back (RFC 7090) is not barred. */
static bool is_barred(const struct setup *setup, const struct member *member)
{
	return !member_may_receive(member, party_member(setup->call->parties[CALLER])) &&
	       !text_is(end_to_end_get(&setup->e2e, "Priority"), "psap-callback");
}

static void divert_or_ring(struct setup *setup)
{
	struct refusal refusal = { 0 };
	struct diversion diversion;

	if (diversion_at_once(setup->call, &setup->e2e, &diversion) &&
	    divert(setup, &diversion, &refusal))
		return;
	if (refusal.status)
		centrex_call_end(setup->call, FAILED, &(struct reply){ 480, refusal.reason.text });
	else
		send_invite(setup);
}

void setup_terminate(struct centrex *centrex, struct incoming_invite *incoming)
{
	const struct member *member = incoming->member;
	struct setup *setup = setup_new(centrex, incoming);

	if (!setup)
		return;
	centrex_call_set_party(
		setup->call, CALLEE,
		party_for_uri(setup->call, member ? member->uri : setup->addressing.uri));
	if (member)
		serve_callee(setup, member);
	if (member && is_barred(setup, member))
		centrex_call_end(setup->call, FAILED,
				 &(struct reply){ BARRED_STATUS, "incoming calls are barred" });
	else
		divert_or_ring(setup);
}
