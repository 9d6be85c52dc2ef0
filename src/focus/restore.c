/* Restoring conferences after a restart or in a takeover, and leaving them to another node. */
#include "sip/session/restore.h"

#include "base/runtime/metric.h"
#include "conference/ownership.h"
#include "focus/control/call_profiles.h"
#include "focus/events/subscriber.h"
#include "focus/focus.h"
#include "focus/ivr/entry_exit.h"
#include "focus/ivr/recording.h"

METRIC(restored, METRIC_COUNTER, "plenum_restored_calls_total",
       "Calls taken up after a restart, or from another node.");

static void on_session(void *arg, struct session *session, const json_t *saved)
{
	struct live_conference *live = arg;

	if (live && call_restore(live, call_profile_in(live->conference), session, saved))
		restored.value++;
	else
		session_end(session, &(struct reply){ 200, live ? "the call could not be restored"
								: "the conference is over" });
}

static void on_subscription(void *live, struct subscription *subscription, const char *package,
			    const json_t *saved)
{
	if (!live || !subscriber_restore(live, subscription, package, saved))
		subscription_end(subscription, "noresource");
}

void focus_restore(struct focus *focus, const char *id, const char *document,
		   const struct row *dialogs, size_t count)
{
	struct conference *conference = ownership_restore(focus->directory, id, document);
	struct live_conference *live = conference ? live_conference_of(focus, conference) : NULL;

	dialogs_restore(focus->agent, dialogs, count,
			&(struct restorer){ on_session, on_subscription, live,
					    &(struct log_scope){ NULL, "conference", id } });
	if (!live)
		return;
	entry_exit_update_music(live);
	recording_start(live, (struct media_reply){ 0 });
	conference_resume(conference);
	live_conference_release(live);
}

void focus_abandon(struct focus *focus, const char *reason)
{
	dialogs_silence(focus->agent);
	mrfp_abandon(focus->mrfp);
	focus->directory->quiet = true;
	focus_hang_up(focus, reason);
	ownerships_close(focus->directory);
	focus->directory->quiet = false;
}
