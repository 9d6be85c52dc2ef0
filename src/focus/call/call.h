/*
 * A participant's call. It keeps a SIP session, its SDP negotiation and an audio termination on the
 * MRFP in step (TS 24.147 5.3.2.4, annex A.4.2). All else that a call has, such as video, a PIN
 * prompt or a CDR, is a part: see call_part.h.
 */
#pragma once

#include "focus/common/live_conference.h"
#include "media/audio/dtmf_filter.h"
#include "sip/session/session.h"

struct call;
struct call_part_type;

/* A kind of call. */
struct call_profile {
	const struct call_part_type *const *parts; /* in the order of their events, up to a NULL */
	bool plays_only; /* the caller is only played to, and the call does not outlive a restart */
};

/* Makes the call of a participant, which then has it as its `call`. */
struct call *call_new(struct live_conference *live, struct participant *participant,
		      const struct call_profile *profile);

/*
 * Serves the INVITE of an admitted caller. The call may fail, and be gone, from within.
 */
void call_answer(struct call *call, struct session *session);

/* Goes on with a restored session. Fails, leaving that alone, if nothing can be made of `saved`. */
bool call_restore(struct live_conference *live, const struct call_profile *profile,
		  struct session *session, const json_t *saved);

/*
 * An established call moves to another node, without its parts. It is exported here, which may give
 * NULL, and imported there. Then call_leave_node() removes its participant here, and sends no BYE.
 */
json_t *call_export(const struct call *call);
void call_leave_node(struct call *call);

/*
 * Makes it the call of an admitted participant, and offers the peer our address. Fails if
 * `exported` is damaged, and then the participant is yet to be removed.
 */
bool call_import(struct live_conference *live, struct participant *participant,
		 const struct call_profile *profile, const json_t *exported);

/* The model has changed: its participant; whether that talks; its conference's policy. */
void call_participant_changed(struct call *call);
void call_talking_changed(struct call *call);
void call_policy_changed(struct call *call);

/* Passes a DTMF digit to the parts, unless it has just come by another carrier. */
void call_receive_dtmf(struct call *call, char digit, enum dtmf_carrier carrier);

/* Puts the call into the trace, or takes it out, as the directory now says. */
void call_update_trace(struct call *call);

/* Removes the participant, which frees the call. An INVITE that waits gets `reply`. */
void call_fail(struct call *call, const struct reply *reply);

/* The same, for another cause than FAILED. */
void call_fail_as(struct call *call, enum departure cause, const struct reply *reply);

/* The participant has left the model: ends what is left of the call, and frees it. */
void call_close(struct call *call, const char *reason);

/*
 * The participant has left for another conference: closes the call's parts, and opens those of
 * `profile` there. The call goes on with the participant's next change, which is its arrival.
 */
void call_move(struct call *call, struct conference *destination,
	       const struct call_profile *profile, const char *reason);

/* Its session, which is NULL until a callee has answered, and once it has ended. */
struct session *call_session(const struct call *call);

/* Its negotiation, its audio termination, and what that plays. */
struct negotiation *call_negotiation(struct call *call);
struct mrfp_termination *call_termination(const struct call *call);
struct playlist *call_playlist(struct call *call);

/* What names it in the log; and its Call-ID and charging identifiers. */
const struct log_scope *call_scope(const struct call *call);
const struct call_identifiers *call_get_identifiers(const struct call *call);

/* Tell whether it has been answered and has had its bearer; and whether it is being traced. */
bool call_is_established(const struct call *call);
bool call_is_traced(const struct call *call);
