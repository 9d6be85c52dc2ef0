#include "focus/refusal.h"

#include "mrfp/client.h"

struct reply reply_for_problem(const struct problem *problem)
{
	static const int statuses[PROBLEM_KINDS] = {
		[PROBLEM_INVALID] = 400,     [PROBLEM_EXISTS] = 403,   [PROBLEM_MISSING] = 404,
		[PROBLEM_FORBIDDEN] = 403,   [PROBLEM_FULL] = 486,     [PROBLEM_TOO_EARLY] = 480,
		[PROBLEM_OVER] = 404,	     [PROBLEM_TOO_FAST] = 503, [PROBLEM_NO_CONSENT] = 470,
		[PROBLEM_UNAVAILABLE] = 503,
	};

	return (struct reply){ statuses[problem->kind], problem->detail.text };
}

struct reply reply_for_offer(enum offer_verdict verdict)
{
	static const struct reply replies[] = {
		[OFFER_LOSES_LINES] = { 488, "the offer has fewer m= lines than the last", 399 },
		[OFFER_WITHOUT_AUDIO] = { 488, "the offer has no audio stream", 304 },
		[OFFER_UNKNOWN_TRANSPORT] = { 488, "audio must use RTP/AVP or RTP/AVPF", 302 },
		[OFFER_UNKNOWN_ADDRESS] = { 488, "c= must be a unicast IP address", 301 },
		[OFFER_UNKNOWN_FORMATS] = { 488, "no offered codec is supported", 305 },
		[OFFER_PRECONDITION_FAILURE] = { 580, "a mandatory precondition cannot be met",
						 399 },
	};

	return replies[verdict];
}

/* No Retry-After: a border controller would take the whole trunk down for that long. */
struct reply reply_for_mrfp(enum plenum_status status)
{
	int code = 500;

	if (status == PLENUM_UNSUPPORTED)
		code = 488;
	else if (status == PLENUM_NO_RESOURCES || status == PLENUM_UNAVAILABLE)
		code = 503;
	return (struct reply){ code, mrfp_status_text(status) };
}
