/* What call.c shares with dial_out.c. */
#pragma once

#include "base/fsm.h"
#include "focus/call.h"
#include "sdp/negotiation.h"

/* What the peer gets once the MRFP has replied. */
enum owed {
	OWED_NOTHING,
	OWED_ANSWER,
	OWED_OFFER
};

struct call {
	struct session_owner owner;
	struct venue *venue;
	struct session *session;   /* NULL until a callee has answered, and once it has ended */
	struct dial_out *dial_out; /* until then */
	struct mrfp_termination *termination;
	struct negotiation negotiation;
	union plenum_address rtp; /* ours; not set until the MRFP has given it */
	struct fsm fsm;
	enum owed owed;
	struct offer_options first_offer;
	bool tried_both_families;
	struct timer recovery; /* until the MRFP is asked again, after it has lost the stream */
	unsigned recoveries;   /* attempts since it last agreed */
	bool configuring;      /* the MRFP has yet to reply */
	bool remote_given;     /* it has been told the peer's address */
	bool speaks, listens;  /* what it was last told that the participant may do */
	struct errand *errand; /* of a dial-out, until it has joined */
	struct errand_list invitees; /* to be called once the creator has joined */
	struct reply last_word;	     /* why the call ends, if that is not the model's doing */
	struct log_scope scope;
};

/* Makes the call of a participant. */
struct call *call_new(struct venue *venue, struct participant *participant);

/* Asks the MRFP for an address, and then sends our first offer. */
void call_prepare_offer(struct call *call, const struct offer_options *options);

/* The callee has answered: goes on with its session and its negotiation, which is taken over. */
void call_adopt(struct call *call, struct session *session, struct negotiation *negotiation);

/* Ends the call, and frees it. */
void call_fail(struct call *call, const struct reply *reply);

/* dial_out.c: sends the INVITE with this offer; and cancels and frees a dial-out. */
void dial_out_send(struct dial_out *dial_out, const char *offer);
void dial_out_free(struct dial_out *dial_out);
