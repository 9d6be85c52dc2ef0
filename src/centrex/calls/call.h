/*
 * A call that Centrex carries as a B2BUA, and its two parties: the data that every service works
 * on. call_control.h connects and ends it.
 *
 * A call between two members is two of these in a row: the caller's originating call, and the
 * callee's terminating one.
 */
#pragma once

#include "centrex/calls/call_details.h"
#include "sip/b2bua/b2bua.h"

/* How we know who a party is. The values are stored. */
enum identity_trust {
	IDENTITY_CLAIMED, /* by its From alone, or it is whom a call was diverted from */
	IDENTITY_DIALLED,
	IDENTITY_ASSERTED,
};

struct call_party {
	struct centrex_call *call;
	struct call_party *partner; /* whom it is connected to; may be NULL */
	struct session *session;    /* its leg: NULL until it has answered, and once it has ended */
	struct node_contact *contact; /* of its dialog, which keeps it in another call too */
	struct identity identity;
	enum identity_trust trust;
	struct identity from; /* of a caller; else zeroed. It is withheld with the identity */

	char *member;	    /* the URI of the member whose services it may use, or NULL */
	bool served;	    /* no other server of ours is between us and that member's phone */
	bool sees_identity; /* if served: it is told who its partner is (OIP, TIP) */
	bool is_focus;
	char *first_offer; /* of a caller, which names every codec that it has */

	struct hold *hold; /* hold.c's */
	bool owed_recall;  /* it has held its partner ever since its blind transfer failed */

	/* reoffer.c's. */
	bool offer_due; /* from when we decide to make it an offer until it has replied */
	const struct call_party *offer_author; /* whose SDP that is, if not its partner's */
	char *offered;			       /* while the offer is out */
};

/* The positions in `parties`. */
enum {
	CALLER,
	CALLEE
};

struct centrex_call {
	TAILQ_ENTRY(centrex_call) link;
	struct centrex *centrex;
	struct call_party *parties[2];
	struct call_details details;
	char *own_route;	       /* for a call that is made for its member, or NULL */
	struct setup *setup;	       /* until it is answered */
	struct transfer *transfer;     /* while it takes part in one */
	struct anchor *anchor;	       /* between its parties, or NULL */
	struct anchor *next_anchor;    /* between its transferee and the target, or NULL */
	bool diverted;		       /* by us, during its setup */
	bool merging;		       /* one leg is being handed over to the focus */
	unsigned offers;	       /* that we have made since its parties last changed */
	struct call_party *transferor; /* that was replaced, and has yet to hang up; or NULL */
	struct timer transferor_timer;
};

/* Lists and counts an allocated call that has its details. */
void centrex_call_register(struct centrex_call *call, struct centrex *centrex);

/* Frees a registered call that has no parties left. */
void centrex_call_free(struct centrex_call *call);

/* Puts a party, or NULL, in a position as the other's partner. Returns the one that was there. */
struct call_party *centrex_call_set_party(struct centrex_call *call, unsigned position,
					  struct call_party *party);

/* Marks a party as the member's own phone. `sees_identity` is as in the structure. */
void party_serve(struct call_party *party, const struct member *member, bool sees_identity);

/* Returns the member whose services it may use, or NULL. */
const struct member *party_member(const struct call_party *party);

/* Has its leg stored again, because it has changed or is in another call. Takes NULL. */
void party_store(const struct call_party *party);

/*
 * Tells whether its partner can be connected to somebody else now, by a transfer or a merge:
 * neither is under way, and the partner's leg is established and has no offer of ours pending.
 */
bool party_can_move_partner(const struct call_party *party);
