/*
 * Asks a caller for a PIN or a conference code: the prompts, the keys, the time for each try, and
 * the dismissal of a caller who has failed. A part's state starts with one of these.
 */
#pragma once

#include "base/runtime/fsm.h"
#include "focus/call/call_part.h"
#include "focus/ivr/digit_buffer.h"

struct secret_entry;

/* What is asked for. */
struct secret_kind {
	const char *name; /* of the state machine */
	const char *enter_prompt, *wrong_prompt;
	const char *failure; /* why a caller who has no try left is hung up on */
	/* Judges what was keyed, which may be nothing. It must not end the call. */
	enum pin_verdict (*check)(struct secret_entry *entry, const char *keyed);
};

struct secret_entry {
	struct call_part part;
	const struct secret_kind *kind;
	struct fsm fsm;
	struct digit_buffer digits;
	unsigned presses;	/* in this try */
	struct refusal refusal; /* while it dismisses */
};

/* For the part's `open`, `notify` and `close`. */
void secret_entry_open(struct secret_entry *entry, const struct secret_kind *kind);
void secret_entry_notify(struct secret_entry *entry, const struct call_event *event);
void secret_entry_close(struct secret_entry *entry);

/* Starts asking, unless it is asking or dismissing already. */
void secret_entry_ask(struct secret_entry *entry);

/* Tells whether it is asking; and stops that, with its prompt. */
bool secret_entry_is_asking(const struct secret_entry *entry);
void secret_entry_stop(struct secret_entry *entry);

/* Tells the caller that it cannot join, and then hangs up for this cause. */
void secret_entry_dismiss(struct secret_entry *entry, int status, const char *reason);
