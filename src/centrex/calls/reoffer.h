/*
 * Third-party call control (3PCC, RFC 3725): the re-INVITEs by which we give one party the SDP of
 * another, after a transfer, a restart or a merge that has failed.
 */
#pragma once

#include "centrex/calls/call.h"

/*
 * Returns the SDP of `author` as `viewer` is to get it, for the caller to free: an anchor's if
 * one is between them, anonymous if the author is withheld, and with music if one holds the other.
 */
char *reoffer_sdp_for(const struct call_party *author, const struct call_party *viewer,
		      const char *sdp);

/* Tells whether a party has been given its partner's present SDP. Both have a leg. */
bool reoffer_is_up_to_date(const struct call_party *party);

/* Tells whether it sends under payload types that its partner has yet to be offered. Likewise. */
bool reoffer_was_renumbered(const struct call_party *party);

/* After an exchange between the parties: makes that offer, if theirs had to be renumbered. */
void reoffer_after_exchange(struct centrex_call *call);

/*
 * Offers a party the SDP of `author`, as that is when the offer can go, and says who that is.
 * NULL stands for whoever is its partner then.
 */
void reoffer_send(struct call_party *party, const struct call_party *author);

/* The author that was named is no longer wanted: an offer that has not gone is the partner's. */
void reoffer_forget_author(struct call_party *party);

/* Makes the next offer that two connected parties need. Tells whether any is pending. */
bool reoffer_synchronise(struct centrex_call *call);

/* For `offer_again` of its session: returns the offer that is due, or else the SDP in force. */
const char *reoffer_build(struct call_party *party);

enum reoffer_outcome {
	REOFFER_RETRIED,   /* it was turned down, and will be made again */
	REOFFER_REFRESHED, /* the offer only repeated the SDP in force */
	REOFFER_ACCEPTED,
	REOFFER_REFUSED,
};

/* For `answered` of its session: notes that the offer is over, and returns what came of it. */
enum reoffer_outcome reoffer_finish(struct call_party *party, bool answered);
