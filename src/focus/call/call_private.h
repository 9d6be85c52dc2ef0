/* What the files of a call share. Its parts see none of this. */
#pragma once

#include "base/runtime/fsm.h"
#include "focus/call/call_part.h"
#include "focus/call/playlist.h"
#include "focus/common/sender.h"
#include "sdp/negotiation.h"

/* What the peer gets once the MRFP has replied. */
enum owed {
	OWED_NOTHING,
	OWED_ANSWER,
	OWED_OFFER
};

struct mix_controls {
	bool speaks, listens;
	int gain_db;
	bool unverified, agc;
};

struct audio_stream {
	struct mrfp_termination *termination;
	union plenum_address given_rtp; /* in the MRFP's latest reply */
	bool configuring;		/* the MRFP has yet to reply, for this or for a part */
	struct call_part *awaited;	/* in the second case */
	bool remote_given;		/* it has been told the peer's address */
	struct mix_controls controls;	/* as it was last told */
	struct timer recovery;		/* until it is asked again, after it has lost the stream */
	unsigned recoveries;		/* attempts since it last agreed */
	bool signal_lost;		/* with the termination, which is yet to be added again */
	struct playlist playlist;
	struct dtmf_filter dtmf_filter;
};

struct call {
	struct session_owner owner;
	struct live_conference *live;
	const struct call_profile *profile;
	TAILQ_HEAD(call_parts, call_part) parts;
	struct session *session;
	struct audio_stream audio;

	struct fsm fsm;
	int64_t invited_ns; /* when the caller's INVITE was taken; 0 for any other call */
	struct negotiation negotiation;
	union plenum_address rtp; /* ours; not set until the MRFP has given it */
	enum owed owed;
	struct offer_options first_offer;
	bool tried_both_families;
	bool offer_due; /* after a restart or a move, once our address is known */
	bool arriving;	/* it has moved, and its participant is about to follow */

	struct call_identifiers names;
	struct reply failure; /* why the call ends, if that is not the model's doing */
	bool left_node;	      /* it goes on, on another node */
	struct log_scope scope;
};

/* call_part.c: each of these calls that function of the parts which have it. */

void parts_notify(struct call *call, const struct call_event *event);
void parts_close(struct call *call, const struct call_end *end);
bool parts_lack_address(const struct call *call);
void parts_send_offer(const struct call *call, const char *offer);
void parts_save(const struct call *call, json_t *saved);
void parts_restore(const struct call *call, const json_t *saved);

/* Prepares those after `done`, or with NULL all, until one must be waited for; returns that one. */
struct call_part *parts_prepare(const struct call *call, const struct call_part *done);

/* Adds those of the call's profile, as its only ones. */
void parts_open(struct call *call);

/* Frees them, once nothing can call back. */
void parts_free(struct call *call);

/* offer_answer.c */

extern const struct session_handler call_session_handler;

/*
 * Start the call's state machine; and note that it is answered and has its bearer.
 */
void call_start_joining(struct call *call);
void call_establish(struct call *call);

/* The MRFP has done all that it was last asked, at `given_rtp`; and it has failed for good. */
void call_media_ready(struct call *call);
void call_media_failed(struct call *call, enum plenum_status status);

/* How a line stands while an exchange is in force. */
struct line line_of(const struct exchange *exchange);

/* audio_stream.c */

/* Make and release the termination and its playlist. */
void audio_open(struct call *call);
void audio_close(struct call *call);

/* Tell the MRFP what is settled; and do so if the participant's controls have changed. */
void audio_configure(struct call *call);
void audio_update_controls(struct call *call);

/* Tells whether an exchange has our stream in the address family that it now has. */
bool audio_keeps_family(const struct call *call, const struct exchange *exchange);

/* move.c: the participant of a call that is `arriving` is in its new conference. */

void call_arrive(struct call *call);

/* saved.c: the `save` and the `verified` of its session. */

json_t *call_save(void *owner);
void call_verified(void *owner);
