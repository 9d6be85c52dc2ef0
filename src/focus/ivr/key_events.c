/*
 * A caller who was not asked for a PIN or the code may key it all the same, as a stored dial string
 * does. So digits are held back for as long as they spell the start of such a secret.
 */
#include "focus/ivr/key_events.h"

#include <ctype.h>
#include <string.h>

#include "base/util/text.h"
#include "conference/directory.h"

enum {
	NEXT_DIGIT_MS = 3000
};

struct keys {
	struct call_part part;
	char held[PIN_LENGTH_MAX + 2];
	struct timer next_digit;
};

static void report(const struct keys *keys, char key)
{
	struct participant *participant = keys->part.participant;

	observers_notify(
		&participant->conference->directory->observers,
		&(struct change){ KEY_PRESSED, participant->conference, participant, .key = key });
}

static void forget_held(struct keys *keys)
{
	explicit_bzero(keys->held, sizeof(keys->held));
	timer_stop(&keys->next_digit);
}

static bool holds_secret(const struct keys *keys)
{
	const struct policy *policy = &keys->part.participant->conference->policy;

	return text_is(policy->pin, keys->held) || text_is(policy->moderator_pin, keys->held) ||
	       text_is(policy->code, keys->held);
}

static bool holds_start_of_secret(const struct keys *keys)
{
	const struct policy *policy = &keys->part.participant->conference->policy;

	return (policy->pin && text_after(policy->pin, keys->held)) ||
	       (policy->moderator_pin && text_after(policy->moderator_pin, keys->held)) ||
	       (policy->code && text_after(policy->code, keys->held));
}

static void release_held(void *arg)
{
	struct keys *keys = arg;

	if (!holds_secret(keys))
		for (const char *key = keys->held; *key; key++)
			report(keys, *key);
	forget_held(keys);
}

static void on_digit(struct keys *keys, char digit)
{
	size_t count = strlen(keys->held);
	bool follows_secret = holds_secret(keys);

	keys->held[count] = digit;
	if (follows_secret && !holds_start_of_secret(keys)) {
		forget_held(keys);
		keys->held[0] = digit;
	}
	/* One at a time, because a secret may begin in the middle of a false start. */
	while (keys->held[0] && !holds_start_of_secret(keys)) {
		report(keys, keys->held[0]);
		memmove(keys->held, keys->held + 1, sizeof(keys->held) - 1);
	}
	timer_start(&keys->next_digit, NEXT_DIGIT_MS, release_held, keys);
}

static void on_other_key(struct keys *keys, char key)
{
	bool ends_secret = key == '#' && holds_secret(keys);

	release_held(keys);
	if (!ends_secret)
		report(keys, key);
}

/* Any digits of such a participant may be a try at the moderator's PIN, right or nearly so. */
static bool may_claim(const struct participant *participant)
{
	return participant->conference->policy.moderator_pin &&
	       participant->controls.role != ROLE_MODERATOR;
}

static void on_event(struct call_part *part, const struct call_event *event)
{
	const struct participant *participant = part->participant;

	if (event->type != CALL_DTMF || !participant->joined_at || participant->challenged)
		return;

	bool is_digit = isdigit((unsigned char)event->digit);

	if (may_claim(participant) && (is_digit || event->digit == '#'))
		return;
	if (is_digit)
		on_digit((struct keys *)part, event->digit);
	else
		on_other_key((struct keys *)part, event->digit);
}

static void on_close(struct call_part *part, const struct call_end *end)
{
	forget_held((struct keys *)part);
}

const struct call_part_type key_events_part = { sizeof(struct keys), .notify = on_event,
						.close = on_close };
