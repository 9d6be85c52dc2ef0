#include "conference/pin.h"

#include <stdio.h>

#include "base/runtime/metric.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/directory.h"

enum {
	TRIES = 3,
	CALLER_KEY_SIZE = CONFERENCE_ID_SIZE + URI_SIZE
};

METRIC(wrong_pins, METRIC_COUNTER, "plenum_wrong_pins_total", "PINs keyed that were not right.");
METRIC(rate_limited_pins, METRIC_COUNTER, "plenum_braked_pins_total",
       "PINs keyed that were not looked at, because too many wrong ones had come.");

/* One caller's rate is far below the conference's, so that alone it cannot hold up the others. */
static const struct rate_limiter_rule per_caller = { .burst = 2 * TRIES,
						     .interval_ms = 60000,
						     .keys_max = 65536 };
static const struct rate_limiter_rule per_conference = { .burst = 30,
							 .interval_ms = 5000,
							 .keys_max = 65536 };

/* Each call to a factory makes a new conference, so its PINs are counted under the factory. */
static const char *conference_key(const struct participant *participant)
{
	return participant->conference->consent_scope;
}

/* Callers without an identity count as one. */
static const char *caller_key(const struct participant *participant, char key[CALLER_KEY_SIZE])
{
	const char *who = participant->identity.keys[0];

	snprintf(key, CALLER_KEY_SIZE, "%s %s", conference_key(participant), who ? who : "");
	return key;
}

/* Those whom the policy names are few, so the limit on each caller is enough for them. */
static bool is_named(const struct participant *participant)
{
	const struct policy *policy = &participant->conference->policy;

	return identity_set_has(&policy->moderators, &participant->identity) ||
	       identity_set_has(&policy->allow, &participant->identity);
}

static bool is_rate_limited(const struct participant *participant)
{
	const struct directory *directory = participant->conference->directory;
	char key[CALLER_KEY_SIZE];
	int64_t now_ms = clock_ms();

	return rate_limiter_wait_ms(&directory->pins_by_caller, &per_caller,
				    caller_key(participant, key), now_ms) ||
	       (!is_named(participant) &&
		rate_limiter_wait_ms(&directory->pins_by_conference, &per_conference,
				     conference_key(participant), now_ms));
}

static const char *secrets_name(const struct conference *conference)
{
	return conference_is_lobby(conference) ? "codes" : "PINs";
}

static void count_wrong_pin(const struct participant *participant)
{
	static struct log_limit limit;
	const struct conference *conference = participant->conference;
	struct directory *directory = conference->directory;
	char key[CALLER_KEY_SIZE];
	int64_t now_ms = clock_ms();

	wrong_pins.value++;
	if (rate_limiter_count(&directory->pins_by_caller, &per_caller,
			       caller_key(participant, key), now_ms) &&
	    log_admit(&limit))
		log_warning(&conference->scope, "too many wrong %s from %s: it must wait",
			    secrets_name(conference), participant_label(participant));
	if (!is_named(participant) &&
	    rate_limiter_count(&directory->pins_by_conference, &per_conference,
			       conference_key(participant), now_ms) &&
	    log_admit(&limit))
		log_warning(&conference->scope, "too many wrong %s in all: callers must wait",
			    secrets_name(conference));
}

static enum pin_verdict use_up_try(struct participant *participant)
{
	participant->wrong_pins += participant->wrong_pins < TRIES;
	return participant->wrong_pins < TRIES ? PIN_WRONG : PIN_REFUSED;
}

static bool matches(const char *pin, const char *keyed)
{
	return pin && text_is_secret(keyed, pin);
}

/* A factory's PIN guards the making of a conference: those whom its creator sends in have none. */
static void drop_factory_pin(struct participant *participant)
{
	struct policy *policy = &participant->conference->policy;

	if (!participant->creator)
		return;
	free(policy->pin);
	policy->pin = NULL;
	ownership_touch(participant->conference);
}

static bool may_look_at(const struct participant *participant, const char *keyed)
{
	if (participant->wrong_pins == TRIES || !keyed[0])
		return false;

	bool limited = is_rate_limited(participant);

	rate_limited_pins.value += limited;
	return !limited;
}

enum pin_verdict pin_try_code(struct participant *participant, const char *keyed,
			      struct conference **found)
{
	if (!may_look_at(participant, keyed))
		return use_up_try(participant);
	*found = directory_find_code(participant->conference->directory, keyed);
	if (*found)
		return PIN_ACCEPTED;
	count_wrong_pin(participant);
	return use_up_try(participant);
}

enum pin_verdict pin_try(struct participant *participant, const char *keyed)
{
	const struct policy *policy = &participant->conference->policy;

	if (!may_look_at(participant, keyed))
		return use_up_try(participant);

	bool moderates = matches(policy->moderator_pin, keyed);
	bool enters = participant->challenged && matches(policy->pin, keyed);
	if (!moderates && !enters) {
		count_wrong_pin(participant);
		return use_up_try(participant);
	}
	if (policy->locked && !moderates && participant->controls.role != ROLE_MODERATOR)
		return PIN_REFUSED;
	drop_factory_pin(participant);
	participant_pass_pin(participant, moderates);
	return PIN_ACCEPTED;
}
