#include "focus/control/call_profiles.h"

#include "focus/charging/cdr_part.h"
#include "focus/control/code_entry.h"
#include "focus/events/roster_part.h"
#include "focus/floor/bfcp_stream.h"
#include "focus/ivr/dtmf_commands.h"
#include "focus/ivr/entry_exit.h"
#include "focus/ivr/key_events.h"
#include "focus/ivr/pin_entry.h"
#include "focus/video/video_stream.h"

static const struct call_part_type *const conference_parts[] = {
	&cdr_part,
	&roster_part,
	&video_stream_part,
	&bfcp_stream_part,
	/* Before all that take keys, or the # that ends a PIN would seem to come after it. */
	&key_events_part,
	/* Before the PIN, or the digit that completes one would start a command as well. */
	&dtmf_commands_part,
	&pin_entry_part,
	/* After it, so that "welcome" is heard before any other prompt. */
	&entry_exit_part,
	NULL,
};

static const struct call_part_type *const announcement_parts[] = { &cdr_part, &entry_exit_part,
								   NULL };

const struct call_profile conference_call = { conference_parts };
const struct call_profile announcement_call = { announcement_parts, .plays_only = true };

const struct call_profile *call_profile_in(const struct conference *conference)
{
	static const struct call_part_type *const parts[] = { &cdr_part, &code_entry_part, NULL };
	static const struct call_profile lobby_call = { parts };

	return conference_is_lobby(conference) ? &lobby_call : &conference_call;
}
