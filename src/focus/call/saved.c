/* A call as plain data, and going on with it after a restart. */
#include "mrfp/saved.h"
#include "base/util/memory.h"
#include "focus/call/call_private.h"
#include "sdp/saved.h"
#include "sip/session/restore.h"

json_t *call_save(void *owner)
{
	const struct call *call = owner;

	/* Such a call is not restored, but its caller is then owed a BYE. */
	if (call->profile->plays_only)
		return json_object();

	json_t *saved =
		json_pack("{so so* so so*}", "participant",
			  participant_save(call->owner.participant), "negotiation",
			  negotiation_save(&call->negotiation), "rtp", json_address(&call->rtp),
			  "termination", mrfp_termination_save(call->audio.termination));

	parts_save(call, saved);
	return saved;
}

static struct participant *restore_participant(struct live_conference *live, const json_t *saved,
					       const struct negotiation *negotiation)
{
	const struct line line = line_of(&negotiation->in_force);

	return participant_restore(live->conference, json_object_get(saved, "participant"), &line);
}

void call_verified(void *owner)
{
	struct call *call = owner;

	/* No observer removes a participant for this, so the call is still there afterwards. */
	participant_verify(call->owner.participant);
	parts_notify(call, &(struct call_event){ CALL_VERIFIED });
}

void call_offer_after_restore(struct call *call)
{
	call->offer_due = true;
}

bool call_restore(struct live_conference *live, const struct call_profile *profile,
		  struct session *session, const json_t *saved)
{
	struct negotiation negotiation = { .terms = focus_terms(live->focus) };
	struct participant *participant = NULL;
	struct error error = { "its participant is damaged" };
	bool unsettled;

	if (!json_object_get(saved, "negotiation"))
		return false;
	if (negotiation_restore(&negotiation, json_object_get(saved, "negotiation"), &unsettled,
				&error))
		participant = restore_participant(live, saved, &negotiation);
	if (!participant) {
		log_warning(session_scope(session), "a stored call cannot be restored: %s",
			    error.text);
		negotiation_clear(&negotiation);
		return false;
	}

	struct call *call = call_new(live, participant, profile);

	call->negotiation = negotiation;
	call->offer_due = unsettled;
	call->rtp = json_address_of(saved, "rtp");
	mrfp_termination_restore(call->audio.termination, json_object_get(saved, "termination"),
				 &call->rtp);
	parts_restore(call, saved);
	call_establish(call);
	call_adopt(call, session);
	if (participant->unverified)
		session_verify(session);
	parts_notify(call, &(struct call_event){ CALL_RESTORED });
	return true;
}

json_t *call_export(const struct call *call)
{
	json_t *session = call->session ? session_export(call->session) : NULL;

	return session ? json_pack("{so so* so}", "session", session, "negotiation",
				   negotiation_save(&call->negotiation), "rtp",
				   json_address(&call->rtp))
		       : NULL;
}

void call_leave_node(struct call *call)
{
	session_release(call->session);
	call->session = NULL;
	call->left_node = true;
	participant_remove(call->owner.participant, DEPARTED, "moved to another node");
}

bool call_import(struct live_conference *live, struct participant *participant,
		 const struct call_profile *profile, const json_t *exported)
{
	const struct local_identity identity = focus_identity(live->focus, live->conference);
	struct negotiation negotiation = { .terms = focus_terms(live->focus) };
	struct session *session = NULL;

	if (negotiation_restore(&negotiation, json_object_get(exported, "negotiation"),
				&(bool){ false }, &(struct error){ 0 }))
		session = session_import(live->focus->agent, json_object_get(exported, "session"),
					 &identity);
	if (!session) {
		negotiation_clear(&negotiation);
		return false;
	}

	struct call *call = call_new(live, participant, profile);

	call->negotiation = negotiation;
	call->offer_due = true;
	call->rtp = json_address_of(exported, "rtp");
	call_establish(call);
	call_adopt(call, session);
	session_touch(session);
	return true;
}
