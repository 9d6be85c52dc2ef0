#include "focus/ivr/pin_entry.h"

#include "focus/call/playlist.h"
#include "focus/ivr/secret_entry.h"

/* If it is accepted, on_participant_changed() has been called by the end. */
static enum pin_verdict check(struct secret_entry *entry, const char *keyed)
{
	return pin_try(entry->part.participant, keyed);
}

/* It may now have to give a PIN, or no longer. */
static void on_participant_changed(struct secret_entry *entry)
{
	const struct participant *participant = entry->part.participant;

	if (participant_status(participant) == STATUS_PENDING) {
		secret_entry_ask(entry);
	} else if (secret_entry_is_asking(entry) && !participant->challenged) {
		log_info(call_scope(entry->part.call), "%s joined as a %s",
			 participant_label(participant), role_name(participant->controls.role));
		secret_entry_stop(entry);
		if (!participant->waiting)
			playlist_add(call_playlist(entry->part.call), "welcome");
	}
}

static void on_event(struct call_part *part, const struct call_event *event)
{
	struct secret_entry *entry = (struct secret_entry *)part;

	if (event->type == CALL_PARTICIPANT_CHANGED || event->type == CALL_RESTORED)
		on_participant_changed(entry);
	else
		secret_entry_notify(entry, event);
}

static void on_open(struct call_part *part)
{
	static const struct secret_kind pin = { "PIN entry", "pin-enter", "pin-wrong",
						"no PIN was given that lets this caller in",
						check };

	secret_entry_open((struct secret_entry *)part, &pin);
}

static void on_close(struct call_part *part, const struct call_end *end)
{
	secret_entry_close((struct secret_entry *)part);
}

const struct call_part_type pin_entry_part = { sizeof(struct secret_entry), on_open, on_event,
					       on_close };
