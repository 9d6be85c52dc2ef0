#include "focus/ivr/dtmf_commands.h"

#include <ctype.h>

#include "base/util/memory.h"
#include "conference/meeting.h"
#include "focus/call/playlist.h"
#include "focus/ivr/digit_buffer.h"

enum {
	NEXT_DIGIT_MS = 5000
};

struct commands {
	struct call_part part;
	bool starred; /* the last digit was '*' */
	struct digit_buffer digits;
	struct timer next_digit;
	struct lock_request *locking; /* while the store writes it */
};

struct lock_request {
	struct commands *commands; /* NULL once the call has ended */
};

static void reset(void *arg)
{
	struct commands *commands = arg;

	commands->starred = false;
	digit_buffer_clear(&commands->digits);
	timer_stop(&commands->next_digit);
}

static void say(const struct commands *commands, const char *prompt)
{
	playlist_replace(call_playlist(commands->part.call), prompt);
}

static void toggle_mute(const struct commands *commands)
{
	struct participant *participant = commands->part.participant;
	bool muted = !participant->controls.muted;

	if (participant_mute_self(participant, muted))
		say(commands, muted ? "muted" : "unmuted");
	else
		say(commands, "refused");
}

static void on_locked(void *arg, struct conference *conference, const struct problem *problem)
{
	struct commands *commands = ((struct lock_request *)arg)->commands;

	free(arg);
	if (!commands)
		return;
	commands->locking = NULL;
	if (conference)
		say(commands, conference->policy.locked ? "locked" : "unlocked");
	else
		say(commands, "refused");
}

static void toggle_lock(struct commands *commands)
{
	const struct participant *participant = commands->part.participant;

	if (commands->locking) {
		say(commands, "refused");
		return;
	}
	commands->locking = mem_zalloc(sizeof(*commands->locking));
	commands->locking->commands = commands;
	provision_lock(commands->part.live->focus->provision, participant->conference,
		       !participant->conference->policy.locked, on_locked, commands->locking);
}

static void toggle_mute_all(const struct commands *commands)
{
	struct conference *conference = commands->part.participant->conference;
	bool muted = !meeting_is_muted(conference);

	meeting_mute_all(conference, muted);
	say(commands, muted ? "all-muted" : "all-unmuted");
}

static void say_count(const struct commands *commands)
{
	say(commands, "count");
	playlist_add_number(call_playlist(commands->part.call),
			    commands->part.participant->conference->joined);
}

static void run_command(struct commands *commands, char digit)
{
	bool moderates = commands->part.participant->controls.role == ROLE_MODERATOR;

	reset(commands);
	if (!moderates && (digit == '5' || digit == '7' || digit == '8'))
		say(commands, "refused");
	else if (digit == '5')
		toggle_mute_all(commands);
	else if (digit == '6')
		toggle_mute(commands);
	else if (digit == '7')
		toggle_lock(commands);
	else if (digit == '8')
		say_count(commands);
}

static void try_moderator_pin(struct commands *commands)
{
	static const char *const prompts[] = {
		[PIN_ACCEPTED] = "moderator", [PIN_WRONG] = "pin-wrong", [PIN_REFUSED] = "refused"
	};

	say(commands, prompts[digit_buffer_try_pin(&commands->digits, commands->part.participant)]);
}

static void on_digit(struct commands *commands, char digit)
{
	const struct participant *participant = commands->part.participant;
	bool may_claim = participant->conference->policy.moderator_pin &&
			 participant->controls.role != ROLE_MODERATOR;

	if (digit == '*') {
		reset(commands);
		commands->starred = true;
		timer_start(&commands->next_digit, NEXT_DIGIT_MS, reset, commands);
	} else if (commands->starred) {
		run_command(commands, digit);
	} else if (may_claim && isdigit((unsigned char)digit)) {
		digit_buffer_add(&commands->digits, digit);
		timer_start(&commands->next_digit, NEXT_DIGIT_MS, reset, commands);
	} else if (may_claim && digit == '#' && commands->digits.text[0]) {
		try_moderator_pin(commands);
	}
}

static void on_event(struct call_part *part, const struct call_event *event)
{
	if (event->type == CALL_DTMF && part->participant->joined_at)
		on_digit((struct commands *)part, event->digit);
}

static void on_close(struct call_part *part, const struct call_end *end)
{
	struct commands *commands = (struct commands *)part;

	reset(commands);
	if (commands->locking)
		commands->locking->commands = NULL;
}

const struct call_part_type dtmf_commands_part = { sizeof(struct commands), .notify = on_event,
						   .close = on_close };
