#include "focus/ivr/secret_entry.h"

#include <ctype.h>

#include "focus/call/playlist.h"

enum entry_state {
	ENTRY_IDLE,
	ENTRY_PROMPTING,
	ENTRY_COLLECTING,
	ENTRY_REFUSING,
};

enum {
	PROMPT_MOST_MS = 60000, /* in case an MRFP never reports its end */
	PROMPT_TAIL_MS = 300,	/* for the end of the prompt to leave the caller's jitter buffer */
};

static void submit(void *arg);
static void hang_up(void *arg);

#define ANY (~0U)

static const struct fsm_state entry_states[] = {
	[ENTRY_IDLE] = { "idle", ANY },
	[ENTRY_PROMPTING] = { "asking", ANY, submit, PROMPT_MOST_MS },
	/* Silence uses up a try, and a PIN that lacks its # is taken as it is. */
	[ENTRY_COLLECTING] = { "awaiting keys", ANY, submit },
	[ENTRY_REFUSING] = { "dismissing", FSM_BIT(ENTRY_REFUSING), hang_up, PROMPT_MOST_MS },
};

static void enter(struct secret_entry *entry, enum entry_state state)
{
	digit_buffer_clear(&entry->digits);
	entry->presses = 0;
	fsm_enter(&entry->fsm, state);
}

static void prompt(struct secret_entry *entry, enum entry_state state, const char *name)
{
	enter(entry, state);
	playlist_replace(call_playlist(entry->part.call), name);
}

/* As fsm_enter_for(), but without its line in the log, which would tell the length of a PIN. */
static void wait_in(struct secret_entry *entry, enum entry_state state, unsigned ms)
{
	if (entry->fsm.state != state)
		fsm_enter(&entry->fsm, state);
	timer_start(&entry->fsm.deadline, ms, entry_states[state].on_timeout, entry);
}

static void await_digit(struct secret_entry *entry)
{
	wait_in(entry, ENTRY_COLLECTING, entry->part.live->focus->options->pin_timeout_ms);
}

static void hang_up(void *arg)
{
	const struct secret_entry *entry = arg;
	const struct refusal refusal = entry->refusal; /* the entry is freed with the call */

	call_fail(entry->part.call, &(struct reply){ refusal.status, refusal.reason.text });
}

void secret_entry_dismiss(struct secret_entry *entry, int status, const char *reason)
{
	refusal_set(&entry->refusal, status, "%s", reason);
	prompt(entry, ENTRY_REFUSING, "pin-failed");
}

/* On a copy, because what follows from a right one may clear the original meanwhile. */
static void submit(void *arg)
{
	struct secret_entry *entry = arg;
	const struct secret_kind *kind = entry->kind;
	struct digit_buffer keyed = entry->digits;
	enum pin_verdict verdict = kind->check(entry, keyed.text);

	if (verdict == PIN_WRONG)
		prompt(entry, ENTRY_PROMPTING,
		       keyed.text[0] ? kind->wrong_prompt : kind->enter_prompt);
	else if (verdict == PIN_REFUSED)
		secret_entry_dismiss(entry, 403, kind->failure);
	digit_buffer_clear(&keyed);
}

bool secret_entry_is_asking(const struct secret_entry *entry)
{
	return entry->fsm.state == ENTRY_PROMPTING || entry->fsm.state == ENTRY_COLLECTING;
}

/* Digits cannot put the deadline off for ever: too many of them end the try. */
static void on_digit(struct secret_entry *entry, char digit)
{
	if (isdigit((unsigned char)digit))
		digit_buffer_add(&entry->digits, digit);
	if (digit == '*')
		digit_buffer_clear(&entry->digits);
	playlist_interrupt(call_playlist(entry->part.call));
	if ((digit == '#' && entry->digits.text[0]) || ++entry->presses > 2 * PIN_LENGTH_MAX)
		submit(entry);
	else
		await_digit(entry);
}

void secret_entry_ask(struct secret_entry *entry)
{
	if (entry->fsm.state == ENTRY_IDLE)
		prompt(entry, ENTRY_PROMPTING, entry->kind->enter_prompt);
}

void secret_entry_stop(struct secret_entry *entry)
{
	enter(entry, ENTRY_IDLE);
	playlist_interrupt(call_playlist(entry->part.call));
}

void secret_entry_notify(struct secret_entry *entry, const struct call_event *event)
{
	if (event->type == CALL_DTMF && secret_entry_is_asking(entry))
		on_digit(entry, event->digit);
	else if (event->type == CALL_PROMPTS_FINISHED && entry->fsm.state == ENTRY_PROMPTING)
		await_digit(entry);
	else if (event->type == CALL_PROMPTS_FINISHED && entry->fsm.state == ENTRY_REFUSING)
		wait_in(entry, ENTRY_REFUSING, PROMPT_TAIL_MS);
}

void secret_entry_open(struct secret_entry *entry, const struct secret_kind *kind)
{
	entry->kind = kind;
	entry->fsm = (struct fsm){ kind->name, entry_states, call_scope(entry->part.call), entry };
	fsm_start(&entry->fsm);
}

void secret_entry_close(struct secret_entry *entry)
{
	fsm_stop(&entry->fsm);
}
