#include "focus/sender.h"

#include "focus/call.h"
#include "sip/reference.h"

bool sender_identify(struct sender *sender, struct request *request)
{
	const struct session_owner *owner = request_session_owner(request);
	const struct caller *caller = &sender->caller;
	struct refusal refusal;

	if (!request_caller(request, &sender->caller, &refusal)) {
		request_refuse(request, refusal.status, refusal.reason.text);
		return false;
	}
	if (!owner && !request_is(request, "INVITE"))
		owner = reference_target_dialog(request);
	sender->in_call = owner ? owner->participant : NULL;
	/* A request inside a call need not repeat the wish for privacy. */
	sender->caller.withheld |= sender->in_call && sender->in_call->identity.withheld;
	identity_init(&sender->identity, caller->uri, caller->alias[0] ? caller->alias : NULL,
		      caller->display_name, caller->withheld);
	return true;
}

void sender_clear(struct sender *sender)
{
	identity_clear(&sender->identity);
}

struct participant *sender_participant(const struct sender *sender,
				       const struct conference *conference)
{
	if (sender->in_call)
		return sender->in_call->challenged ? NULL : sender->in_call;
	return participant_find(conference, &sender->identity);
}
