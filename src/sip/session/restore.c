#include "sip/session/restore.h"

#include "base/util/memory.h"
#include "sip/dialog/contact.h"
#include "sip/dialog/refer.h"
#include "sip/session/session_private.h"

struct restored {
	json_t *saved;
	struct dialog *dialog; /* NULL if its row is damaged */
};

static void restore_session(struct dialog *dialog, const json_t *saved,
			    const struct restorer *restorer)
{
	restorer->session(restorer->arg, session_restore(dialog, saved),
			  json_object_get(saved, "owner"));
}

static void restore_subscription(struct dialog *dialog, const json_t *saved,
				 const struct restorer *restorer)
{
	struct subscription *subscription = subscription_restore(dialog, saved);
	const char *package = json_text_of(saved, "package");

	if (strcmp(package, "refer") == 0)
		referral_restore(subscription);
	else
		restorer->subscription(restorer->arg, subscription, package,
				       json_object_get(saved, "owner"));
}

static void restore_usages(const struct restored *restored, bool sessions,
			   const struct restorer *restorer)
{
	const json_t *usages = json_object_get(restored->saved, "usages");

	for (size_t i = 0; restored->dialog && i < json_array_size(usages); i++) {
		const json_t *usage = json_array_get(usages, i);
		bool is_session = !json_text_of(usage, "package");

		if (is_session && sessions && !restored->dialog->had_session)
			restore_session(restored->dialog, usage, restorer);
		else if (!is_session && !sessions)
			restore_subscription(restored->dialog, usage, restorer);
	}
}

void dialogs_restore(struct agent *agent, const struct row *rows, size_t count,
		     const struct restorer *restorer)
{
	struct restored *all = mem_resize(NULL, count, sizeof(*all));

	for (size_t i = 0; i < count; i++) {
		all[i].saved = json_loads(rows[i].document, 0, NULL);
		all[i].dialog = dialog_restore(agent, rows[i].key, all[i].saved, restorer->scope);
		restore_usages(&all[i], true, restorer);
	}
	for (size_t i = 0; i < count; i++) {
		restore_usages(&all[i], false, restorer);
		if (all[i].dialog)
			dialog_unref(all[i].dialog);
		json_decref(all[i].saved);
	}
	free(all);
}

json_t *session_export(struct session *session)
{
	json_t *saved = session_save(&session->usage);

	return saved ? json_pack("{so so}", "dialog", dialog_save(session->dialog), "session",
				 saved)
		     : NULL;
}

void session_release(struct session *session)
{
	session->handler = NULL;
	session_ended_by_peer(session);
}

struct session *session_import(struct agent *agent, const json_t *exported,
			       const struct local_identity *identity)
{
	struct dialog *dialog =
		dialog_read(agent, json_object_get(exported, "dialog"), identity->scope);

	if (!dialog)
		return NULL;
	dialog_change_identity(dialog, identity);

	struct session *session = session_restore(dialog, json_object_get(exported, "session"));

	dialog_unref(dialog);
	return session;
}

void dialogs_silence(struct agent *agent)
{
	struct dialog *dialog;

	TAILQ_FOREACH(dialog, &agent->dialogs, link) {
		dialog->silent |= dialog->page != NULL;
		page_close(dialog->page);
		dialog->page = NULL;
	}
}

void dialogs_drop_silent(struct agent *agent)
{
	struct dialog *dialog, *next;

	TAILQ_FOREACH_SAFE(dialog, &agent->dialogs, link, next)
		if (dialog->silent)
			dialog_abort(dialog);
}
