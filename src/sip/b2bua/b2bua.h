/*
 * The B2BUA (TS 24.229 5.7.5): sessions as the legs of a back-to-back user agent. While two are
 * linked, each request of one peer is relayed to the other and its responses are relayed back, so
 * that offers, preconditions, 100rel and session timers are between the two peers. A leg without a
 * partner is an ordinary session, which its owner may connect to another by third-party call
 * control (3PCC, RFC 3725).
 */
#pragma once

#include "sip/b2bua/end_to_end.h"
#include "sip/session/session.h"

struct agent;

enum leg_handover_end {
	HANDOVER_CANCELLED, /* the session has its owner again, and no partner */
	HANDOVER_COMPLETED, /* it is the new owner's for good */
	HANDOVER_LEG_ENDED, /* it is over */
};

/* Each is about what the peer of the leg has sent. None may end a session, except where it says. */
struct b2bua_handler {
	/* May take over a request that would be relayed, and tells whether it has. */
	bool (*intercept)(void *owner, struct request *request);

	/* Tells whether the offer of a re-INVITE or an UPDATE can be served. If not, it gets 488.
	 */
	bool (*can_serve)(void *owner, const char *offer);

	/* Tells whether an offer may be relayed now. If not, it waits for
	 * b2bua_relay_held_requests(). */
	bool (*admit)(void *owner, const char *offer);

	/* Returns what the partner's peer gets in place of this SDP, or NULL to leave it. */
	char *(*edit_sdp)(void *owner, const char *sdp);

	/* Changes the headers of a message before it is relayed. `status` is 0 for a request. */
	void (*edit_headers)(void *owner, struct end_to_end *e2e, int status);

	/* An SDP exchange that the peer began is over, whether it changed anything or not. */
	void (*exchange_ended)(void *owner);

	/*
	 * Returns the partner, for a service to which the peer has named this leg; or NULL. `party`
	 * is zeroed, and gets what is known of the partner's peer.
	 */
	struct session *(*hand_over)(void *owner, struct caller *party);

	/* Of the leg that was handed over. This may end sessions. */
	void (*handover_ended)(void *owner, enum leg_handover_end how);
};

/*
 * As session_receive(), for an INVITE that is to be relayed: its body and its extensions are for
 * the far end to judge. `e2e` is filled if a session is returned, which waits for an owner.
 */
struct session *b2bua_receive(struct request *invite, const struct local_identity *identity,
			      struct end_to_end *e2e);

/*
 * Makes a session a leg, or names its new handler. That may be NULL while it is early and has no
 * partner. `offer` is ours if one is out, or NULL.
 */
void b2bua_make_leg(struct session *session, const struct b2bua_handler *handler, void *owner,
		    const char *offer);

/* Link two legs, after unlinking each from any other; and unlink a leg from its partner. */
void b2bua_link(struct session *one, struct session *other);
void b2bua_unlink(struct session *session);

/* The SDP in force from its peer, and the one that we have given that peer; or NULL. */
const char *b2bua_remote_sdp(const struct session *session);
const char *b2bua_local_sdp(const struct session *session);

/*
 * Notes that its peer will get SDP of more than one author. From now on each is given the
 * origin and the m= lines of the last.
 */
void b2bua_rewrite_origin(struct session *session);

/* Tells whether that has been noted. */
bool b2bua_rewrites_origin(const struct session *session);

/* Notes it, and has a re-INVITE sent with the SDP of `offer_again` and these headers, or NULL. */
void b2bua_offer(struct session *session, const char *headers);

/*
 * Returns an offer of `author`'s peer as this leg's peer may get it, for the caller to free. A
 * dynamic payload type that has meant another codec in its session (RFC 3264 8.3.2) is replaced by
 * one that both sessions allow. The author must then be offered that: see b2bua_numbers_agree().
 */
char *b2bua_renumber_offer(struct session *session, struct session *author, const char *offer);

/* The same for an answer whose audio is inactive, and so can have the peer's own numbers for that.
 */
char *b2bua_renumber_inactive(const struct session *session, const char *answer);

/* Tells whether its peer sends each codec that it has agreed to under a number that `sdp` has. */
bool b2bua_numbers_agree(const struct session *session, const char *sdp);

/* After an offer of ours was turned down: tells whether it is tried again, as a few are. */
bool b2bua_retry(struct session *session);

/*
 * Replies to `offered` of a leg that has no partner. Another server may be waiting for the answer
 * before it takes our own offer, so one is given: as before if nothing has changed, else inactive.
 */
void b2bua_answer_alone(struct session *session);

/* Tells whether its peer has sent a re-INVITE without an offer, which has no final response yet. */
bool b2bua_asks_for_offer(const struct session *session);

/* Relays the offer that `admit` has held back, if there still is one. */
void b2bua_relay_held_requests(struct session *session);

/* Responds to the initial INVITE by ourselves. A 200 implies b2bua_rewrite_origin(). */
void b2bua_respond(struct session *session, int status, const struct end_to_end *e2e);

/* Relays a leg's pending initial INVITE to its partner as a re-INVITE, once that has its ACK. */
void b2bua_relay_invite(struct session *session);

/* Has a leg stored, if it is confirmed, as one of the call with this key. */
void b2bua_store(struct session *session, const char *call);

/* Returns what a leg has beyond its session, for its owner to save. */
json_t *b2bua_save(const struct session *session);

/* Gives that back to a restored session, once it is a leg. A handover is over by that. */
void b2bua_restore(struct session *session, const json_t *saved);

/* Tells whether a restored session was a leg. */
bool b2bua_was_leg(const struct session *session);

/* Returns the owner of the leg that the value of a Replaces names, or NULL. */
void *b2bua_find(const struct agent *agent, const char *replaces);

/* Makes a Replaces or a Join that names a leg name the dialog of its partner's peer instead. */
void b2bua_translate_references(const struct agent *agent, struct end_to_end *e2e);
