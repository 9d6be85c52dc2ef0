#include "conference/pin.h"

#include "base/memory.h"
#include "base/metric.h"
#include "base/text.h"

enum {
	TRIES = 3
};

METRIC(wrong_pins, METRIC_COUNTER, "plenum_wrong_pins_total", "PINs keyed that were not right.");

static bool matches(const char *pin, const char *keyed)
{
	return pin && text_is_secret(keyed, pin);
}

/* A factory's PIN guards the making of a conference: those whom its creator sends in have none. */
static void open_to_others(struct participant *participant)
{
	struct policy *policy = &participant->conference->policy;

	if (!participant->creator)
		return;
	free(policy->pin);
	policy->pin = NULL;
}

enum pin_verdict pin_try(struct participant *participant, const char *keyed)
{
	const struct policy *policy = &participant->conference->policy;
	bool moderates = matches(policy->moderator_pin, keyed);
	bool enters = participant->challenged && matches(policy->pin, keyed);

	if (participant->wrong_pins == TRIES)
		return PIN_REFUSED;
	if (!moderates && !enters) {
		wrong_pins.value += keyed[0] != '\0';
		return ++participant->wrong_pins < TRIES ? PIN_WRONG : PIN_REFUSED;
	}
	if (policy->locked && !moderates && participant->controls.role != ROLE_MODERATOR)
		return PIN_REFUSED;
	open_to_others(participant);
	participant_pass(participant, moderates);
	return PIN_ACCEPTED;
}
