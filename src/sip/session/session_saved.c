/* A confirmed session as plain data. Transactions cannot be restored, so none is saved. */
#include "base/util/memory.h"
#include "sip/session/restore.h"
#include "sip/session/session_private.h"

void session_move(struct session *session, const struct local_identity *identity)
{
	dialog_move(session->dialog, identity);
}

void session_touch(struct session *session)
{
	if (session_confirmed(session))
		dialog_store(session->dialog);
}

json_t *session_save(struct usage *usage)
{
	const struct session *session = CONTAINER_OF(usage, struct session, usage);
	json_t *owned = session->handler && session->handler->save && session_confirmed(session)
				? session->handler->save(session->owner)
				: NULL;

	if (!owned)
		return NULL;
	return json_pack("{sb sb sb sb sb so so* so}", "ipv6", session->family == AF_INET6,
			 "allows_update", session->peer_allows_update, "ours",
			 session->we_chose_call_id, "wants_offer", session->wants_offer, "in_doubt",
			 session->unverified || (session->invite && session->invite->initial),
			 "timer", session_timer_save(&session->timer), "said",
			 session->sdp.rewrites_origin ? json_lenient(session->sdp.local) : NULL,
			 "owner", owned);
}

/* Any other failure may be a proxy's, for a phone that it no longer knows or reaches. */
static bool proves_call(int status)
{
	return status < 300 || status == 405 || status == 486 || status == 501;
}

static void on_probed(void *arg, int status, const sip_t *response)
{
	struct session *session = arg;

	session->client_request = NULL;
	session->unverified = false;
	if (session->verifying && !proves_call(status)) {
		session_fail(session, 408, "the call had ended while the server was away");
		return;
	}
	if (status == 408 || status == 481) {
		session_fail(session, 408,
			     "the call was still being set up when the server failed");
		return;
	}
	session_touch(session);
	session_schedule_request(session);
	if (session->verifying)
		session->handler->verified(session->owner);
}

void session_probe(struct session *session)
{
	session->unverified = true;
	if (!session->client_request)
		session->client_request = outgoing_send(
			session->dialog, &(struct message){ "OPTIONS" }, on_probed, session);
}

void session_verify(struct session *session)
{
	session->verifying = true;
	session_probe(session);
}

struct session *session_restore(struct dialog *dialog, const json_t *saved)
{
	struct session *session = session_new(dialog);

	fsm_enter(&session->life, SESSION_CONFIRMED);
	session->family = json_flag_of(saved, "ipv6") ? AF_INET6 : AF_INET;
	session->peer_allows_update = json_flag_of(saved, "allows_update");
	session->we_chose_call_id = json_flag_of(saved, "ours");
	session->sdp.local = mem_strdup(json_text_of(saved, "said"));
	session->sdp.rewrites_origin = session->sdp.local;
	session_timer_restore(&session->timer, json_object_get(saved, "timer"));
	/* No ACK had come, so the 200 may never have left. Only the peer knows. */
	if (json_flag_of(saved, "in_doubt"))
		session_probe(session);
	if (json_flag_of(saved, "wants_offer"))
		session_renegotiate(session);
	return session;
}
