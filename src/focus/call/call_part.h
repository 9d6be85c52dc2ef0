/*
 * The parts of a call. A part keeps its own state, is told of the call's events, and acts through
 * call.h; the call knows none of them. To add a kind of stream or prompt, write a part and list it
 * in control/call_profiles.c.
 */
#pragma once

#include "focus/call/call.h"

enum call_event_type {
	CALL_OFFER_RECEIVED, /* the negotiation is about to get `offer`: set its terms */
	CALL_OFFERING,	     /* it has an offer of ours pending: fit a stream into that */
	CALL_DESCRIBING,     /* its pending offer or answer is about to be printed */
	CALL_NEGOTIATED,     /* what is agreed or in force may have changed */
	CALL_ACKNOWLEDGED,   /* the 200 to the caller's INVITE has its ACK */
	CALL_PARTICIPANT_CHANGED,
	CALL_TALKING_CHANGED, /* its participant has started or stopped talking */
	CALL_POLICY_CHANGED,  /* that of its conference */
	CALL_DTMF,
	CALL_PROMPTS_FINISHED,
	CALL_TRACE_CHANGED,
	CALL_RESTORED,
	CALL_VERIFIED, /* it was restored from an old row, and the peer has shown that it goes on */
};

struct call_event {
	enum call_event_type type;
	const struct sdp *offer;
	char digit;
};

/* How a call has ended. */
struct call_end {
	int status;	    /* of the initial INVITE */
	int failure_status; /* as given to call_fail(), or 0 */
	const char *reason;
	bool goes_on; /* on another node, or after a restart */
	bool moves;   /* to another conference, with its termination, but with new parts */
};

/* Every part's state starts with this. */
struct call_part {
	const struct call_part_type *type;
	struct call *call;
	struct participant *participant;
	struct live_conference *live;
	TAILQ_ENTRY(call_part) link;
};

/* Each function may be NULL. None may end the call: a part does that from its own callbacks. */
struct call_part_type {
	size_t size; /* of its state, which starts zeroed and is freed after `close` */
	void (*open)(struct call_part *part);
	void (*notify)(struct call_part *part, const struct call_event *event);

	/* Called last part first, while the call still has its termination. */
	void (*close)(struct call_part *part, const struct call_end *end);

	/* Tells whether the pending answer must wait until `prepare` has got it an address. */
	bool (*lacks_address)(struct call_part *part);

	/*
	 * The audio is configured, and now the part may ask the MRFP for something. If it returns
	 * true, the call waits for call_part_ready().
	 */
	bool (*prepare)(struct call_part *part);

	/* Sends the first offer of a call that has no session yet. */
	void (*send_offer)(struct call_part *part, const char *offer);

	/*
	 * Add to the call's saved object, and read that, before the call has its session.
	 */
	void (*save)(struct call_part *part, json_t *saved);
	void (*restore)(struct call_part *part, const json_t *saved);
};

/* Adds a part after those of the profile, and returns its state. */
void *call_add_part(struct call *call, const struct call_part_type *type);

/* Returns the state of the call's part of this type, or NULL. */
void *call_find_part(const struct call *call, const struct call_part_type *type);

/* For a part with a stream. */

/* Tells whether the call waits for this part's `prepare`. */
bool call_part_is_awaited(const struct call_part *part);

/* Lets the call go on, if it does wait. It may fail, and be gone, from within. */
void call_part_ready(struct call_part *part);

/* Tells whether the call waits for the MRFP, and so will call `prepare` or has called it. */
bool call_is_configuring(const struct call *call);

/* Tells whether the pending offer or answer goes out when the MRFP has replied. */
bool call_owes_description(const struct call *call);

/* Has every stream configured again after a loss; and tells how often that has failed in a row. */
void call_recover_media(struct call *call);
unsigned call_recoveries(const struct call *call);

/* Has the peer sent a new offer as soon as the restored call has its addresses. */
void call_offer_after_restore(struct call *call);

/*
 * The MRFP has seen RTP from an unsignalled address; or, with NULL, the stream is gone.
 */
void call_report_source(struct call *call, enum line_medium medium,
			const struct plenum_event *event);

/* For a part that calls somebody. */

/* Gives the negotiation an offer, after the parts have set its terms. */
enum offer_verdict call_consider_offer(struct call *call, const struct sdp *offer);

/* Asks the MRFP for an address, and then has our first offer sent. */
void call_prepare_offer(struct call *call, const struct offer_options *options);

/* Our address for audio, once the MRFP has given one. */
const union plenum_address *call_rtp_address(const struct call *call);

/* Names its log lines after this scope, which must outlive that use. */
void call_set_scope(struct call *call, const struct log_scope *parent);

/* Takes these names over. */
void call_set_identifiers(struct call *call, struct call_identifiers names);

/* The callee has answered what call_negotiation() now holds: goes on with its session. */
void call_adopt(struct call *call, struct session *session);
