/* Which initial requests are for Centrex, and which of its procedures each one gets. */
#include "centrex/centrex.h"

#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/calls/call_control.h"
#include "centrex/calls/dial_plan.h"
#include "centrex/calls/member_barring.h"
#include "centrex/calls/pickup.h"
#include "centrex/calls/service_code_call.h"
#include "centrex/calls/setup.h"
#include "centrex/calls/transfer.h"
#include "sip/dialog/stateless.h"

/* A call that is diverted or transferred for a member comes with that member as its served user. */
static bool is_on_behalf(const struct centrex *centrex, const struct incoming_invite *incoming)
{
	const struct request *invite = incoming->invite;
	char referrer[SIP_URI_SIZE];

	return groups_find_user(centrex->groups, incoming->caller.uri, incoming->caller.alias) !=
		       incoming->member &&
	       (request_referrer(invite, referrer) || request_has_header(invite, "History-Info") ||
		request_has_header(invite, "Diversion"));
}

static bool check_barring(const struct centrex *centrex, const struct member *member,
			  const char *uri, struct refusal *refusal)
{
	return member_may_call(centrex, member, uri) ||
	       refusal_set(refusal, BARRED_STATUS, "that outgoing call is barred");
}

static void place_call(struct centrex *centrex, struct incoming_invite *incoming,
		       const struct dialled *dialled)
{
	const char *given = incoming->addressing.uri;
	struct refusal refusal;
	char uri[SIP_URI_SIZE];

	incoming->restriction = dialled->restriction;
	if (!dial_plan_translate(centrex, incoming->member, dialled, uri, &refusal) ||
	    !(dial_plan_is_emergency(centrex, dialled, given) ||
	      check_barring(centrex, incoming->member, uri[0] ? uri : given, &refusal))) {
		incoming_refuse(centrex, incoming, &refusal);
		return;
	}
	if (dialled->kind == DIALLED_EMERGENCY)
		incoming->member = NULL;
	setup_originate(centrex, incoming, uri[0] ? uri : NULL);
}

/* Its Request-URI goes on unchanged, and of the member's services only barring applies. */
static void pass_on_behalf(struct centrex *centrex, struct incoming_invite *incoming,
			   const struct dialled *dialled)
{
	const char *uri = incoming->addressing.uri;
	bool is_emergency =
		!dialled->prefix_removed && dial_plan_is_emergency(centrex, dialled, uri);
	struct refusal refusal;

	if (!is_emergency && !check_barring(centrex, incoming->member, uri, &refusal)) {
		incoming_refuse(centrex, incoming, &refusal);
		return;
	}
	incoming->member = NULL;
	setup_originate(centrex, incoming, NULL);
}

static void originate(struct centrex *centrex, struct incoming_invite *incoming)
{
	struct dialled dialled;

	dial_plan_parse(centrex, incoming->member, incoming->addressing.uri, &dialled);
	if (is_on_behalf(centrex, incoming)) {
		pass_on_behalf(centrex, incoming, &dialled);
	} else if (dialled.kind == DIALLED_SERVICE_CODE) {
		service_code_call_start(centrex, incoming, &dialled);
	} else if (dialled.kind == DIALLED_PICKUP) {
		pickup_start(centrex, incoming, dialled.number);
	} else {
		place_call(centrex, incoming, &dialled);
	}
}

static void serve_invite(struct centrex *centrex, struct incoming_invite *incoming)
{
	struct refusal refusal;

	if (centrex->draining) {
		request_refuse(incoming->invite, 503, "the server is draining");
		return;
	}
	if (centrex_is_clustered(centrex) && cluster_unready_reason(centrex->cluster)) {
		request_refuse(incoming->invite, 503, cluster_unready_reason(centrex->cluster));
		return;
	}
	if (!request_caller(incoming->invite, &incoming->caller, &refusal)) {
		request_refuse(incoming->invite, refusal.status, refusal.reason.text);
		return;
	}
	incoming->addressing = request_addressing(incoming->invite);
	if (incoming->isc.session_case == SESSION_TERMINATING)
		setup_terminate(centrex, incoming);
	else if (incoming->member)
		originate(centrex, incoming);
	else
		setup_originate(centrex, incoming, NULL);
	addressing_clear(&incoming->addressing);
}

/*
 * A conference here is never abroad. An ad-hoc one is not barred either: it merges calls that the
 * member has, and its dial-outs are checked one by one.
 */
static bool is_barred_conference(const struct centrex *centrex, const struct member *member,
				 const struct stateless_summary *summary)
{
	if (member->bar_outgoing < OCB_EXTERNAL)
		return false;

	const struct conference *conference =
		directory_resolve(centrex->directory, summary->user, NULL);

	if (!conference || conference->kind != KIND_STORED)
		return false;

	char *uri = mem_printf("sip:%s@%s", summary->user,
			       summary->host ? summary->host : agent_domain(centrex->agent));
	bool barred = !member_may_call(centrex, member, uri);

	free(uri);
	return barred;
}

/* A private number goes before a conference of the same name. A barred call is refused here. */
static bool is_for_next_service(const struct centrex *centrex,
				const struct incoming_invite *incoming,
				const struct stateless_summary *summary)
{
	char number[SIP_URI_SIZE];

	text_copy(number, sizeof(number), summary->user);
	number[strcspn(number, ";")] = '\0';
	if (incoming->member && incoming->isc.session_case == SESSION_ORIGINATING &&
	    (group_find_extension(incoming->member->group, number) ||
	     is_barred_conference(centrex, incoming->member, summary)))
		return false;
	return centrex->next->serves(centrex->next->arg, summary->user, summary->host);
}

static void route_to_owner(void *arg, struct stateless_request *stateless)
{
	struct centrex *centrex = arg;
	struct incoming_invite incoming = { 0 };
	struct stateless_summary summary;

	stateless_read(stateless, &summary);
	if (summary.in_dialog || !text_is(summary.method, "INVITE") ||
	    !isc_read(&incoming.isc, stateless)) {
		centrex->next->route_to_owner(centrex->next->arg, stateless);
		return;
	}
	incoming.member = groups_find_member(centrex->groups, incoming.isc.served);
	if (!is_for_next_service(centrex, &incoming, &summary)) {
		incoming.invite = stateless_open_for_relay(stateless);
		if (incoming.invite)
			serve_invite(centrex, &incoming);
	} else {
		if (incoming.member && incoming.member->oir &&
		    incoming.isc.session_case == SESSION_ORIGINATING)
			stateless_add_privacy(stateless);
		centrex->next->route_to_owner(centrex->next->arg, stateless);
	}
	isc_clear(&incoming.isc);
}

static bool permits_dial_out(void *arg, const struct identity *user, const char *uri)
{
	const struct centrex *centrex = arg;
	const struct member *member =
		groups_find_user(centrex->groups, user->uris[0], user->uris[1]);

	return !member || member_may_call(centrex, member, uri);
}

void centrex_start(struct centrex *centrex)
{
	TAILQ_INIT(&centrex->call_list);
	TAILQ_INIT(&centrex->service_code_calls);
	centrex->next = agent_service(centrex->agent);
	centrex->directory->user_barring = (struct user_barring){ permits_dial_out, centrex };
	agent_route_first(centrex->agent, route_to_owner, centrex);
}

bool centrex_is_calm(const struct centrex *centrex)
{
	const struct centrex_call *call;

	TAILQ_FOREACH(call, &centrex->call_list, link)
		if (call->setup || call->transfer || call->merging)
			return false;
	return TAILQ_EMPTY(&centrex->service_code_calls);
}

void centrex_abandon(struct centrex *centrex, const char *reason)
{
	centrex->abandoning = true;
	centrex_hang_up(centrex, reason);
	centrex->abandoning = false;
}

static void abort_call(struct centrex_call *call, const struct reply *reply)
{
	if (call->transfer)
		transfer_free(call->transfer, reply->status);
	centrex_call_end(call, BOOTED, reply);
}

void centrex_hang_up(struct centrex *centrex, const char *reason)
{
	const struct reply reply = { 503, reason };

	while (!TAILQ_EMPTY(&centrex->call_list))
		abort_call(TAILQ_FIRST(&centrex->call_list), &reply);
	while (!TAILQ_EMPTY(&centrex->service_code_calls))
		service_code_call_end(TAILQ_FIRST(&centrex->service_code_calls), &reply);
}
