#include "centrex/calls/reoffer.h"

#include <string.h>

#include "base/runtime/tolerance.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/calls/anchor.h"
#include "centrex/calls/hold.h"
#include "centrex/calls/identity_presentation.h"
#include "sdp/edit.h"
#include "sdp/third_party.h"

/* Two phones can go on answering each other with new ports for ever (RFC 3725 4.2). */
enum {
	OFFERS_MAX = 4
};

TOLERANCE(own_payload_types, "answer_keeps_own_payload_types");

char *reoffer_sdp_for(const struct call_party *author, const struct call_party *viewer,
		      const char *sdp)
{
	char *text = anchor_edit_sdp(author, viewer, sdp);

	if (!text)
		text = presentation_hides(author, viewer) ? sdp_edit_anonymize(sdp)
							  : mem_strdup(sdp);

	char *held = hold_edit_sdp(author, viewer, text);

	if (held)
		text_replace(&text, held);
	return text;
}

bool reoffer_is_up_to_date(const struct call_party *party)
{
	const char *remote = b2bua_remote_sdp(party->partner->session);

	if (!remote)
		return true;

	char *wanted = reoffer_sdp_for(party->partner, party, remote);
	bool same = sdp_equivalent(b2bua_local_sdp(party->session), wanted) &&
		    b2bua_numbers_agree(party->session, wanted);

	free(wanted);
	return same;
}

bool reoffer_was_renumbered(const struct call_party *party)
{
	const char *remote = b2bua_remote_sdp(party->partner->session);
	char *wanted = remote ? reoffer_sdp_for(party->partner, party, remote) : NULL;
	bool agree = b2bua_numbers_agree(party->session, wanted);

	free(wanted);
	return !agree;
}

static bool is_at_rest(const struct call_party *party)
{
	return party && party->session && session_confirmed(party->session) && !party->offer_due;
}

void reoffer_after_exchange(struct centrex_call *call)
{
	if (call->transfer || call->merging || !is_at_rest(call->parties[CALLER]) ||
	    !is_at_rest(call->parties[CALLEE]))
		return;
	for (unsigned position = CALLER; position <= CALLEE; position++) {
		struct call_party *party = call->parties[position];

		if (b2bua_rewrites_origin(party->session) && reoffer_was_renumbered(party)) {
			call->offers = 0;
			reoffer_send(party->partner, NULL);
			return;
		}
	}
}

/* NULL if no offer is due, or that party is gone by now. */
static const struct call_party *author_of_offer(const struct call_party *party)
{
	const struct call_party *author =
		party->offer_author ? party->offer_author : party->partner;

	return party->offer_due && author && author->session && b2bua_remote_sdp(author->session)
		       ? author
		       : NULL;
}

void reoffer_send(struct call_party *party, const struct call_party *author)
{
	party->offer_due = true;
	party->offer_author = author;
	party_store(party);

	const struct call_party *shown = author_of_offer(party);
	char *headers = shown ? presentation_headers(shown, party) : NULL;

	b2bua_offer(party->session, headers);
	free(headers);
}

void reoffer_forget_author(struct call_party *party)
{
	party->offer_author = NULL;
}

bool reoffer_synchronise(struct centrex_call *call)
{
	if (call->parties[CALLER]->offer_due || call->parties[CALLEE]->offer_due)
		return true;
	for (unsigned position = CALLER; position <= CALLEE; position++) {
		struct call_party *party = call->parties[position];

		if (call->offers < OFFERS_MAX && !reoffer_is_up_to_date(party)) {
			call->offers++;
			reoffer_send(party, NULL);
			return true;
		}
	}
	return false;
}

/*
 * Each party is first offered numbers that its session allows. If that has not made the two agree,
 * one of them insists on its own, and only those can carry the call.
 */
static void fit_payload_types(struct call_party *party, const struct call_party *author)
{
	char *fitting = b2bua_renumber_offer(party->session, author->session, party->offered);

	if (author != party->partner || !party->call->offers) {
		text_replace(&party->offered, fitting);
		return;
	}
	if (strcmp(fitting, party->offered) != 0)
		tolerate(&own_payload_types, &party->call->details.scope);
	free(fitting);
}

const char *reoffer_build(struct call_party *party)
{
	const struct call_party *author = author_of_offer(party);

	if (!author) {
		party->offer_due = false;
		return b2bua_local_sdp(party->session);
	}

	char *sdp = reoffer_sdp_for(author, party, b2bua_remote_sdp(author->session));

	text_replace(&party->offered, sdp_edit_offer_anew(sdp, author != party->partner));
	free(sdp);
	fit_payload_types(party, author);
	/* The author's last SDP has only the suite that its last partner chose. */
	if (author != party->partner)
		text_replace(&party->offered,
			     sdp_edit_offer_default_suite(party->offered,
							  b2bua_remote_sdp(party->session)));
	return party->offered;
}

enum reoffer_outcome reoffer_finish(struct call_party *party, bool answered)
{
	bool was_refresh = !party->offered;

	text_replace(&party->offered, NULL);
	if (!answered && b2bua_retry(party->session))
		return REOFFER_RETRIED;
	if (!was_refresh || !answered)
		party->offer_due = false;
	if (was_refresh)
		return REOFFER_REFRESHED;
	return answered ? REOFFER_ACCEPTED : REOFFER_REFUSED;
}
