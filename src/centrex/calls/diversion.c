#include "centrex/calls/diversion.h"

#include "base/runtime/metric.h"
#include "base/util/text.h"
#include "centrex/calls/dial_plan.h"
#include "centrex/calls/identity_presentation.h"
#include "sdp/third_party.h"
#include "sip/message/headers.h"

METRIC(diversions, METRIC_COUNTER, "plenum_centrex_diversions_total", "Calls that were diverted.");

/* Returns the member who is called, or NULL. Only its own server diverts. */
static const struct member *served_callee(const struct centrex_call *call)
{
	const struct call_party *callee = call->parties[CALLEE];

	return callee->served ? party_member(callee) : NULL;
}

static bool meets_media_condition(const struct centrex_call *call, const struct member *member)
{
	return member->forward_media == FORWARD_ANY_MEDIA ||
	       (member->forward_media == FORWARD_VIDEO) ==
		       sdp_has_video(call->parties[CALLER]->first_offer);
}

/* Returns where the callee forwards this call for that reason, as it would dial that; or NULL. */
static const char *forwarding(const struct centrex_call *call, enum forward_reason reason)
{
	const struct member *member = served_callee(call);

	return member && meets_media_condition(call, member) ? member->forward[reason] : NULL;
}

unsigned diversion_no_reply_ms(const struct centrex_call *call)
{
	const struct member *member = served_callee(call);

	if (!member || !forwarding(call, FORWARD_NO_REPLY))
		return 0;
	return member->no_reply_s ? 1000 * member->no_reply_s : call->centrex->options->no_reply_ms;
}

static bool is_unregistered(const struct end_to_end *invite)
{
	const char *served = end_to_end_get(invite, "P-Served-User");
	char state[sizeof("unreg")];

	return served && header_parameter(served, "regstate", state, sizeof(state)) &&
	       text_is(state, "unreg");
}

bool diversion_at_once(const struct centrex_call *call, const struct end_to_end *invite,
		       struct diversion *diversion)
{
	bool always = forwarding(call, FORWARD_ALWAYS);

	*diversion =
		(struct diversion){ always ? DIVERSION_UNCONDITIONAL : DIVERSION_NOT_REGISTERED };
	/* An INVITE that replaces a call of this phone would mean nothing to another. */
	return !end_to_end_get(invite, "Replaces") && (always || is_unregistered(invite));
}

/* TS 24.604 names 408, 500 and 503. The others are how a CSCF or a gateway says the same. */
static bool means_not_reachable(int status)
{
	return status == 408 || status == 430 || status == 480 || status == 500 ||
	       (status >= 502 && status <= 504);
}

bool diversion_after_failure(const struct centrex_call *call, int status, bool alerted,
			     const char *contact, struct diversion *diversion)
{
	*diversion = (struct diversion){ DIVERSION_NO_REPLY, status, contact };
	if (contact)
		diversion->kind =
			alerted ? DIVERSION_DEFLECTED_RINGING : DIVERSION_DEFLECTED_AT_ONCE;
	else if (status == 486 || status == 600)
		diversion->kind = DIVERSION_BUSY;
	else if (!alerted && means_not_reachable(status) && forwarding(call, FORWARD_NOT_REACHABLE))
		diversion->kind = DIVERSION_NOT_REACHABLE;
	else
		return status == 408 || (status == 480 && alerted);
	return true;
}

/* Returns it as the member would dial it, or NULL. */
static const char *destination_of(const struct centrex_call *call,
				  const struct diversion *diversion)
{
	switch (diversion->kind) {
	case DIVERSION_UNCONDITIONAL:
		return forwarding(call, FORWARD_ALWAYS);
	case DIVERSION_BUSY:
		return forwarding(call, FORWARD_BUSY);
	case DIVERSION_NO_REPLY:
		return forwarding(call, FORWARD_NO_REPLY);
	case DIVERSION_NOT_REGISTERED:
	case DIVERSION_NOT_REACHABLE:
		return forwarding(call, FORWARD_NOT_REACHABLE);
	default:
		return diversion->contact;
	}
}

static bool check_count(const struct centrex *centrex, const struct end_to_end *e2e,
			struct refusal *refusal)
{
	return diversion_headers_count(e2e) < centrex->options->max_diversions ||
	       refusal_set(refusal, 480, "Too many diversions appeared");
}

/* The reason goes to the caller, who is not to learn from it what the phone has named. */
static bool check_deflection(const struct centrex *centrex, const struct member *member,
			     const char *contact, char target[SIP_URI_SIZE],
			     struct refusal *refusal)
{
	return (*contact && dial_plan_destination(centrex, member, contact, target, refusal) &&
		groups_find_member(centrex->groups, target) != member) ||
	       refusal_set(refusal, 403,
			   "the call is deflected to an unknown or barred destination");
}

bool diversion_retarget(const struct centrex_call *call, const struct diversion *diversion,
			struct addressing *addressing, struct end_to_end *e2e,
			struct refusal *refusal)
{
	const struct centrex *centrex = call->centrex;
	const struct member *member = served_callee(call);
	const char *destination = member ? destination_of(call, diversion) : NULL;
	char target[SIP_URI_SIZE];

	refusal->status = 0;
	if (!destination)
		return false;
	if (!check_count(centrex, e2e, refusal) ||
	    !(diversion->contact
		      ? check_deflection(centrex, member, destination, target, refusal)
		      : dial_plan_destination(centrex, member, destination, target, refusal))) {
		log_info(&call->details.scope, "the call is not diverted: %s",
			 refusal->reason.text);
		return false;
	}
	diversion_headers_write(centrex, member, diversion, target, addressing, e2e);
	diversions.value++;
	return true;
}

void diversion_notify_caller(const struct centrex_call *call, const struct end_to_end *invite)
{
	const struct call_party *caller = call->parties[CALLER], *callee = call->parties[CALLEE];
	struct end_to_end e2e = { 0 };

	presentation_add_headers(callee, caller, &e2e);
	diversion_headers_for_caller(call->centrex, invite, presentation_hides(callee, caller),
				     &e2e);
	b2bua_respond(caller->session, 181, &e2e);
	end_to_end_clear(&e2e);
}
