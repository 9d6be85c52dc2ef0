/* Going on with stored Centrex calls after a restart or a takeover, by joining their legs again. */
#include "sip/session/restore.h"
#include "base/runtime/metric.h"
#include "base/util/text.h"
#include "centrex/calls/call_control.h"
#include "centrex/calls/call_saved.h"
#include "centrex/calls/hold.h"
#include "centrex/calls/leg.h"
#include "centrex/calls/reoffer.h"
#include "centrex/centrex.h"

#define LOST "the call could not be restored"

/* A call that was stored longer ago may be from a backup, or have ended during the outage. */
enum {
	STALE_MS = 180000
};

METRIC(restored, METRIC_COUNTER, "plenum_centrex_restored_calls_total",
       "Centrex calls taken up after a restart, or from another node.");

struct restoration {
	struct centrex *centrex;
	const char *key;
	struct centrex_call *call; /* once a leg has had its details */
	bool stale;
};

/* Returns NULL if it is damaged. */
static struct call_party *restore_party(struct centrex_call *call, struct session *session,
					const json_t *saved)
{
	struct identity identity;

	if (!b2bua_was_leg(session) || !saved_party_identity(saved, &identity))
		return NULL;

	struct call_party *party = party_new(call, &identity);

	identity_clear(&identity);
	leg_attach(party, session);
	party_restore(party, saved);
	return party;
}

static bool restore_leg(struct restoration *restoration, struct session *session,
			const json_t *saved)
{
	unsigned position = saved_party_position(saved);

	if (!restoration->call)
		restoration->call =
			centrex_call_restore(restoration->centrex, restoration->key, saved);
	restoration->stale |= saved_party_age_ms(saved) > STALE_MS;

	struct centrex_call *call = restoration->call;
	struct call_party *party =
		call && !call->parties[position] ? restore_party(call, session, saved) : NULL;

	if (party)
		centrex_call_set_party(call, position, party);
	else
		log_warning(session_scope(session), "a stored leg is damaged, and is hung up");
	return party;
}

static void on_session(void *arg, struct session *session, const json_t *saved)
{
	if (!json_object_size(saved) || !restore_leg(arg, session, saved))
		session_end(session, &(struct reply){ 200, LOST });
}

/* A leg has only those of a REFER, which do not come here. */
static void on_subscription(void *arg, struct subscription *subscription, const char *package,
			    const json_t *saved)
{
	subscription_end(subscription, "noresource");
}

/* An answer that was due in an ACK cannot be had any more. */
static bool is_complete(const struct centrex_call *call)
{
	unsigned descriptions = 0;

	for (unsigned position = CALLER; position <= CALLEE; position++) {
		const struct call_party *party = call->parties[position];

		if (!party)
			return false;
		descriptions +=
			!!b2bua_remote_sdp(party->session) + !!b2bua_local_sdp(party->session);
	}
	return descriptions == 4 ||
	       (!descriptions && !hold_has_player(call->parties[CALLER]->hold) &&
		!hold_has_player(call->parties[CALLEE]->hold));
}

/* A party's address may be another's by now, so what the MRFP sends waits for a new answer. */
static void probe_party(struct call_party *party)
{
	session_probe(party->session);
	if (hold_has_player(party->partner->hold) || party->call->anchor)
		party->offer_due = true;
}

/* A transfer or a merge that was under way falls back, since each is offered its partner again. */
static void resume(struct centrex_call *call, bool stale)
{
	if (!is_complete(call)) {
		centrex_call_end(call, FAILED, &(struct reply){ 500, LOST });
		return;
	}
	for (unsigned position = CALLER; position <= CALLEE; position++) {
		struct call_party *party = call->parties[position];

		if (stale)
			probe_party(party);
		if (party->offer_due)
			reoffer_send(party, NULL);
	}
	restored.value++;
	centrex_call_connect(call, FAILED, LOST);
}

bool centrex_restore(struct centrex *centrex, const char *id, const struct row *rows, size_t count)
{
	struct restoration restoration = { centrex, id };

	if (!centrex->agent)
		return false;
	if (!text_after(id, CALL_KEY_PREFIX))
		return !count && node_contact_restore_ownership(centrex, id);
	dialogs_restore(centrex->agent, rows, count,
			&(struct restorer){ on_session, on_subscription, &restoration,
					    &(struct log_scope){ NULL, "group", "-" } });
	if (restoration.call)
		resume(restoration.call, restoration.stale);
	return true;
}
