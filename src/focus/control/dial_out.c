#include "focus/control/dial_out.h"
#include "conference/invitation.h"

#include <string.h>

#include "base/runtime/metric.h"
#include "base/util/buffer.h"
#include "base/util/memory.h"
#include "focus/common/refusal.h"
#include "focus/common/sender.h"
#include "focus/control/call_profiles.h"
#include "focus/control/merge.h"
#include "focus/control/pending_referrals.h"
#include "sip/session/dial.h"

METRIC(attempts, METRIC_COUNTER, "plenum_dial_outs_total", "Calls that the focus has made.");

struct dial_out {
	struct call_part part;
	const struct referred_request *referred; /* until the callee has answered */
	bool preconditions;			 /* are in our offer */
	struct dial *dial; /* NULL until the MRFP has given an address, and once it is over */
	struct timer ringing;
	TAILQ_HEAD(, branch) branches;
};

/* Until one wins, the MRFP hears of none: that keeps early media out of the mix. */
struct branch {
	struct session_owner owner;
	TAILQ_ENTRY(branch) link;
	struct dial_out *dial_out;
	struct session *session;
	struct negotiation negotiation;
};

static void branch_free(struct branch *branch)
{
	TAILQ_REMOVE(&branch->dial_out->branches, branch, link);
	negotiation_clear(&branch->negotiation);
	free(branch);
}

static void branch_end(struct branch *branch)
{
	session_end(branch->session,
		    &(struct reply){ 488, "the answer leaves no audio that we can use" });
	branch_free(branch);
}

static void on_branch_offered(void *owner, const struct sdp *offer)
{
	struct branch *branch = owner;
	struct negotiation *negotiation = &branch->negotiation;
	const union plenum_address *rtp = call_rtp_address(branch->dial_out->part.call);
	enum offer_verdict verdict = negotiation_receive_offer(negotiation, offer);

	if (verdict == OFFER_ACCEPTED &&
	    exchange_address(&negotiation->pending)->any.sa_family != rtp->any.sa_family)
		verdict = OFFER_UNKNOWN_ADDRESS;
	if (verdict == OFFER_ACCEPTED) {
		session_send_sdp(branch->session, negotiation_print(negotiation, rtp), false);
		negotiation_commit(negotiation);
	} else {
		struct reply reply = reply_for_offer(verdict);
		negotiation_abandon(negotiation);
		session_refuse(branch->session, &reply, NULL);
	}
}

static const char *on_branch_offer_again(void *owner)
{
	struct branch *branch = owner;

	negotiation_offer_again(&branch->negotiation);
	return negotiation_print(&branch->negotiation,
				 call_rtp_address(branch->dial_out->part.call));
}

static void on_branch_answered(void *owner, const struct sdp *answer)
{
	struct branch *branch = owner;
	struct negotiation *negotiation = &branch->negotiation;
	bool first = !negotiation->agreed.local;

	/* The 200 has changed the answer that a provisional response gave. */
	if (!negotiation->pending.local)
		negotiation_offer_again(negotiation);
	if (!answer) {
		negotiation_abandon(negotiation);
	} else if (!negotiation_receive_answer(negotiation, answer)) {
		branch_end(branch);
	} else {
		negotiation_commit(negotiation);
		if (first && !session_confirmed(branch->session) &&
		    exchange_confirmation_owed(&negotiation->agreed))
			session_renegotiate(branch->session);
	}
}

static void on_branch_ended(void *owner, const char *failure)
{
	branch_free(owner);
}

static void on_forked(void *owner, struct session *session)
{
	/* The other events are for an INVITE from the peer, which our early dialogs refuse. */
	static const struct session_handler handler = { .offered = on_branch_offered,
							.offer_again = on_branch_offer_again,
							.answered = on_branch_answered,
							.ended = on_branch_ended };
	struct dial_out *dial_out = owner;
	struct branch *branch = mem_zalloc(sizeof(*branch));

	branch->owner.participant = dial_out->part.participant;
	branch->dial_out = dial_out;
	branch->session = session;
	negotiation_copy(&branch->negotiation, call_negotiation(dial_out->part.call));
	TAILQ_INSERT_TAIL(&dial_out->branches, branch, link);
	session_set_owner(session, &handler, branch);
}

static void on_ringing(void *owner)
{
	const struct dial_out *dial_out = owner;

	referral_report(dial_out->referred->referral, 180);
	participant_set_line(dial_out->part.participant, &(struct line){ STATUS_ALERTING });
}

static bool may_redirect(void *owner, const char *uri)
{
	const struct call_part *part = owner;
	const struct identity *requester = &((const struct dial_out *)owner)->referred->requester;
	bool permitted = invitation_may_reach(part->live->focus->directory,
					      requester->uris[0] ? requester : NULL, uri);

	if (!permitted)
		log_info(call_scope(part->call),
			 "a redirection to a barred destination is not followed");
	return permitted;
}

static void note_final_response(struct dial_out *dial_out, bool withheld)
{
	dial_out->dial = NULL;
	call_set_scope(dial_out->part.call, &dial_out->part.live->conference->scope);
	if (withheld)
		participant_withhold(dial_out->part.participant);
}

static void stop(struct dial_out *dial_out)
{
	struct branch *branch, *next;

	TAILQ_FOREACH_SAFE(branch, &dial_out->branches, link, next)
		branch_end(branch);
	if (dial_out->dial)
		dial_cancel(dial_out->dial);
	timer_stop(&dial_out->ringing);
}

static void on_answered(void *owner, void *session_owner, const struct caller *callee)
{
	struct dial_out *dial_out = owner;
	struct branch *winner = session_owner;
	struct call *call = dial_out->part.call;

	note_final_response(dial_out, callee->withheld);
	participant_identify(dial_out->part.participant, callee->uri, callee->alias,
			     callee->display_name);
	negotiation_clear(call_negotiation(call));
	*call_negotiation(call) = winner->negotiation;
	winner->negotiation = (struct negotiation){ 0 };
	call_adopt(call, winner->session);
	branch_free(winner);
	stop(dial_out);
}

static void on_failed(void *owner, int status, bool withheld)
{
	struct dial_out *dial_out = owner;
	struct error reason;

	fail(&reason, "the call failed with %d", status);
	note_final_response(dial_out, withheld);
	call_fail_as(dial_out->part.call, status == 486 || status == 600 ? BUSY : FAILED,
		     &(struct reply){ status, reason.text });
}

static void on_ring_timeout(void *arg)
{
	call_fail(((struct dial_out *)arg)->part.call, &(struct reply){ 408, "nobody answered" });
}

/* A tenant chooses its conference's numbers and id, so these do not prove that a number is its. */
static bool shows_foreign_number(const struct conference *conference,
				 const struct local_identity *identity)
{
	const char *shown = identity->number[0] ? identity->number : identity->user;

	return !shown[strspn(shown, NUMBER_CHARACTERS)] &&
	       !invitation_may_show(conference->directory, conference->policy.tenant, shown);
}

/* Returns a From and P-Asserted-Identity to use in place of the conference's own, or NULL. */
static char *other_caller(const struct call_part *part, const struct local_identity *identity)
{
	const char *domain = agent_domain(part->live->focus->agent);

	if (part->participant->from[0])
		return mem_printf("<sip:%s@%s;user=phone>", part->participant->from, domain);
	if (shows_foreign_number(part->live->conference, identity))
		return mem_printf("\"Conference\" <sip:conference@%s>", domain);
	return NULL;
}

static void send_invite(struct call_part *part, const char *offer)
{
	static const struct dial_handler handler = { on_forked, on_ringing, may_redirect,
						     on_answered, on_failed };
	struct dial_out *dial_out = (struct dial_out *)part;
	const struct referred_request *referred = dial_out->referred;
	const struct focus *focus = part->live->focus;
	struct local_identity identity = focus_identity(focus, part->live->conference);
	char *caller = other_caller(part, &identity);
	const struct attachment history = { RESOURCE_LISTS_TYPE,
					    "recipient-list-history;handling=optional",
					    json_string_value(referred->history) };
	struct buffer headers = { 0 };

	identity.asserted = caller;
	referred_request_add_headers(referred, &headers);
	dial_out->dial = dial_start(focus->agent, &identity,
				    &(struct dial_order){ &referred->target, headers.data, offer,
							  referred->history ? &history : NULL,
							  dial_out->preconditions },
				    &handler, dial_out);
	buffer_free(&headers);
	free(caller);
	call_set_scope(part->call, dial_scope(dial_out->dial));
	call_set_identifiers(part->call, dial_identifiers(dial_out->dial));
	log_info(call_scope(part->call), "calling %s", participant_label(part->participant));
	timer_start(&dial_out->ringing, focus->options->ring_timeout_ms, on_ring_timeout, dial_out);
	attempts.value++;
}

static void on_close(struct call_part *part, const struct call_end *end)
{
	stop((struct dial_out *)part);
}

static void start(struct call *call, const struct referred_request *referred)
{
	static const struct call_part_type type = { sizeof(struct dial_out), .close = on_close,
						    .send_offer = send_invite };
	const struct focus *focus = referred->live->focus;
	struct dial_out *dial_out = call_add_part(call, &type);

	dial_out->referred = referred;
	dial_out->preconditions = focus->options->preconditions == PRECONDITIONS_ACTIVE;
	TAILQ_INIT(&dial_out->branches);
	call_update_trace(call);
	call_prepare_offer(call, &(struct offer_options){ agent_family(focus->agent),
							  dial_out->preconditions });
}

static struct referred_request *request_of_operator(struct live_conference *live,
						    const struct participant *participant)
{
	struct target target;

	/* The URI has passed this once already. */
	target_parse(&target, participant->identity.uris[0], &(struct error){ "" });
	return referred_request_new(live, &target, "");
}

void dial_out_start(struct live_conference *live, struct participant *participant,
		    struct referred_request *referred)
{
	struct call *call = call_new(live, participant, &conference_call);

	if (!referred)
		referred = request_of_operator(live, participant);
	pending_referrals_report(call, referred);
	if (referred->anonymize)
		participant_withhold(participant);
	if (referred->moves)
		merge_start(call, referred->target.call);
	else
		start(call, referred);
}
