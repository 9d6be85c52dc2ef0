/*
 * Dialogs that outlive the process, for a restart or a takeover. A confirmed session or a
 * subscription keeps its dialog on a page of the agent's journal, together with what its owner
 * saves. The page's key is the value of the local identity's scope, or its `call` if the dialog
 * relays; then a blank, and more. A response or request that rests on a change waits for it to be
 * stored.
 */
#pragma once

#include "journal/journal.h"
#include "sip/dialog/notifier.h"
#include "sip/session/session.h"
#include "sip/stack/agent.h"

/* Each gets what its earlier owner saved, and must name a new owner or end it. */
struct restorer {
	void (*session)(void *arg, struct session *session, const json_t *saved);
	void (*subscription)(void *arg, struct subscription *subscription, const char *package,
			     const json_t *saved);
	void *arg;
	const struct log_scope *scope; /* as in a local identity */
};

/*
 * Asks the peer of a session that has just been restored whether it has the call, and ends that on
 * 481 or silence. Offers of ours wait meanwhile.
 */
void session_probe(struct session *session);

/* Brings dialogs back from their rows: first all their sessions, then all their subscriptions. */
void dialogs_restore(struct agent *agent, const struct row *rows, size_t count,
		     const struct restorer *restorer);

/*
 * As session_probe(), for a call that has probably ended: only the peer's own response keeps it.
 * The handler's `verified` or `ended` follows.
 */
void session_verify(struct session *session);

/*
 * Leaves the stored dialogs to another server: nothing more is sent in them, so that their owners
 * can end them unnoticed. Once those have, the second call frees what is left.
 */
void dialogs_silence(struct agent *agent);
void dialogs_drop_silent(struct agent *agent);

/*
 * A confirmed session moves to another node: it is exported here, imported there, and then
 * released here, which ends it without a BYE. The first gives NULL if there is nothing to export.
 */
json_t *session_export(struct session *session);
void session_release(struct session *session);

/*
 * Returns a session that waits for an owner, and has this identity from its next request on; or
 * NULL if `exported` is damaged.
 */
struct session *session_import(struct agent *agent, const json_t *exported,
			       const struct local_identity *identity);
