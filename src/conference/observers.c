#include "conference/observers.h"

#include <string.h>

#include "base/util/memory.h"

static const struct {
	const char *name;
	enum change_type type;
	bool only_first;
} event_types[] = {
	{ "conference.created", CONFERENCE_CHANGED, true },
	{ "conference.changed", CONFERENCE_CHANGED },
	{ "conference.ended", CONFERENCE_ENDED },
	{ "participant.invited", PARTICIPANT_INVITED },
	{ "participant.joined", PARTICIPANT_CHANGED, true },
	{ "participant.changed", PARTICIPANT_CHANGED },
	{ "participant.talking", PARTICIPANT_TALKING },
	{ "participant.dtmf", KEY_PRESSED },
	{ "participant.left", PARTICIPANT_LEFT },
	{ "playback.finished", PLAYBACK_FINISHED },
	{ "recording.changed", RECORDING_CHANGED },
	{ "recording.finished", RECORDING_FINISHED },
};

void observers_notify(const struct observers *observers, const struct change *change)
{
	const struct observer *observer;

	TAILQ_FOREACH(observer, observers, link)
		observer->changed(observer->arg, change);
}

const char *change_event_type(const struct change *change)
{
	for (size_t i = 0; i < COUNT_OF(event_types); i++)
		if (event_types[i].type == change->type &&
		    (change->first || !event_types[i].only_first))
			return event_types[i].name;
	return NULL;
}

bool event_type_exists(const char *type)
{
	for (size_t i = 0; i < COUNT_OF(event_types); i++)
		if (strcmp(event_types[i].name, type) == 0)
			return true;
	return false;
}
