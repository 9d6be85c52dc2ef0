/*
 * An INVITE session. It decides which message carries each SDP offer and answer (RFC 3261, 3262,
 * 3311, 6337), resolves glare (491), and runs the session timer. What the SDP says, and when the
 * call is ready for its 200, is up to its owner.
 *
 * The handler is never called from within one of these functions.
 */
#pragma once

#include "base/format/json.h"
#include "sdp/sdp.h"
#include "sip/dialog/request.h"
#include "sip/message/charging.h"

struct session;

struct session_handler {
	/*
	 * The peer has made an offer, or with NULL asks for one. The owner replies, now or later,
	 * with session_send_sdp(), session_refuse() or session_end().
	 */
	void (*offered)(void *owner, const struct sdp *offer);

	/* Returns the offer for a request of ours, which changes nothing unless the owner does. */
	const char *(*offer_again)(void *owner);

	/* Our offer has its answer; or, with NULL, what was agreed before stays in force. */
	void (*answered)(void *owner, const struct sdp *answer);

	/* A PRACK without SDP has acknowledged our early answer. May be NULL. */
	void (*acknowledged)(void *owner);

	/* A re-INVITE has failed by no choice of the owner's, who owes no reply. May be NULL. */
	void (*change_cancelled)(void *owner);

	/* The session is over and must not be used. `failure` is NULL if the peer hung up. */
	void (*ended)(void *owner, const char *failure);

	/* The 200 to the peer's initial INVITE has been acknowledged. May be NULL. */
	void (*established)(void *owner);

	/* Returns what the owner needs to go on after a restart, or NULL. May itself be NULL. */
	json_t *(*save)(void *owner);

	/* Only after session_verify(): the peer still has the call. */
	void (*verified)(void *owner);
};

/*
 * Takes an initial INVITE over. If it is acceptable, sends 100 and returns a session that waits for
 * session_start(); otherwise refuses it and returns NULL.
 */
struct session *session_receive(struct request *invite, const struct local_identity *identity);

/* Names the owner of a session, or a new one. */
void session_set_owner(struct session *session, const struct session_handler *handler, void *owner);

/* The same for a received one. Unlike the other functions, this calls `offered`, at its end. */
void session_start(struct session *session, const struct session_handler *handler, void *owner);

/*
 * Sends the answer or offer that is owed. To an INVITE it goes in the 200; or, if `early` and
 * session_can_wait(), in a reliable 183, and the 200 waits for session_accept().
 */
void session_send_sdp(struct session *session, const char *sdp, bool early);

/* Sends the 200 to the pending INVITE, if any, unless a PRACK or description is outstanding. */
void session_accept(struct session *session);

/*
 * Turns down the peer's offer, or else its pending re-INVITE. An offer in a PRACK cannot be turned
 * down: `closed_answer` goes there, and the INVITE fails. If that is the initial INVITE, returns
 * false and leaves it for session_end().
 */
bool session_refuse(struct session *session, const struct reply *reply, const char *closed_answer);

/* Has an offer of ours sent as soon as the protocol allows, unless an answer of ours goes first. */
void session_renegotiate(struct session *session);

/* Sends an INFO outside any package, unless the last has no response. Its outcome is ignored. */
void session_send_info(struct session *session, const char *content_type, const char *body);

/* Gives up the session: with this reply to the initial INVITE if that is pending, else with BYE. */
void session_end(struct session *session, const struct reply *reply);

/* Serves a confirmed one under another identity, whose Contact goes out with our next offer. */
void session_move(struct session *session, const struct local_identity *identity);

/* What the owner would save has changed. */
void session_touch(struct session *session);

/* Tells whether the initial INVITE has had its 200. */
bool session_confirmed(const struct session *session);

/* Tells whether an INVITE waits for its final response, and that may follow our description. */
bool session_can_wait(const struct session *session);

/* Tells whether the offer that waits for its answer came in a PRACK. */
bool session_must_answer(const struct session *session);

/* Tells whether the pending INVITE supports preconditions. */
bool session_peer_has_preconditions(const struct session *session);

/* The address family of the signalling: the best guess at the peer's media. */
sa_family_t session_family(const struct session *session);

/* Returns its Call-ID and charging identifiers, for the caller to clear. */
struct call_identifiers session_identifiers(const struct session *session);

/* Names the dialog in log lines. */
const struct log_scope *session_scope(const struct session *session);
