/*
 * An INVITE, BYE or REFER that the focus has been asked to send, by a REFER, a URI list or the
 * operator. It lasts from the asking until its outcome is known.
 */
#pragma once

#include "base/util/buffer.h"
#include "focus/common/live_conference.h"
#include "sip/dialog/refer.h"

struct referred_request {
	TAILQ_ENTRY(referred_request) link;
	struct live_conference *live;
	struct target target;
	struct identity requester; /* whose barring a redirection must pass; zeroed: the operator */
	char *referred_by;	   /* a header line, or empty */
	json_t *history; /* the list to show the invitee (RFC 5364), as a shared string; or NULL */
	bool moves; /* the target is in a call that this server carries, and is not called anew */
	bool anonymize;		   /* the others must not learn who this is */
	struct referral *referral; /* who is told the outcome, or NULL */
};

TAILQ_HEAD(referred_requests, referred_request);

/* Makes one that is in no list. */
struct referred_request *referred_request_new(struct live_conference *live,
					      const struct target *target, const char *referred_by);

/* Reports a final status, and frees it. It may be NULL. */
void referred_request_finish(struct referred_request *referred, int status);

/* Frees those that will not be run. */
void referred_requests_clear(struct referred_requests *requests);

/*
 * Checks that the requester may have all of them run; if not, gives the refusal and its headers.
 * Unless `may_ask`, a recipient who has not consented yet is a reason to refuse. Each request
 * notes the requester, so this is called once.
 */
bool referred_requests_authorise(struct referred_requests *requests,
				 const struct requester *requester, bool may_ask,
				 struct refusal *refusal, struct buffer *headers);

/* Runs authorised ones, and leaves the list empty. */
void referred_requests_run(struct referred_requests *requests);

/* Appends the headers that say on whose behalf, and with what permission, a request is sent. */
void referred_request_add_headers(const struct referred_request *referred, struct buffer *headers);
