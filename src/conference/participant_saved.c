/* A participant as JSON. What follows from the policy or is measured is not saved. */
#include <sys/param.h>

#include "base/format/json.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/participant.h"

static const struct flag {
	const char *name;
	size_t offset;
} flags[] = {
	{ "muted", offsetof(struct participant, controls.muted) },
	{ "deaf", offsetof(struct participant, controls.deaf) },
	{ "pinned", offsetof(struct participant, controls.pinned) },
	{ "role_given", offsetof(struct participant, role_given) },
	{ "creator", offsetof(struct participant, creator) },
	{ "dialed_out", offsetof(struct participant, dialed_out) },
	{ "challenged", offsetof(struct participant, challenged) },
	{ "muted_by_operator", offsetof(struct participant, muted_by_operator) },
};

/*
 * Only the wall clock means anything to the next process. So the answer is saved a second time, as
 * that clock would have shown it had it always been set as it is now.
 */
static void save_duration(const struct participant *participant, json_t *saved)
{
	int64_t lasted_ms = clock_ms() - participant->answered_monotonic_ms;

	if (participant->answered_ms)
		json_object_set_new(saved, "lasts_since",
				    json_integer(clock_wall_ms() - lasted_ms));
}

static int64_t restore_answered_monotonic_ms(const json_t *saved)
{
	int64_t now_ms = clock_wall_ms(),
		since_ms = json_integer_of(
			saved, json_object_get(saved, "lasts_since") ? "lasts_since" : "answered");

	return clock_ms() - (now_ms - MAX(0, MIN(since_ms, now_ms)));
}

json_t *participant_save(const struct participant *participant)
{
	const struct identity *identity = &participant->identity;
	json_t *saved = json_pack(
		"{ss so sb si si ss sI sI sI}", "id", participant->id, "identity",
		identity_save(identity), "moderator", participant->controls.role == ROLE_MODERATOR,
		"gain", participant->controls.gain_db, "wrong_pins", (int)participant->wrong_pins,
		"replaces", participant->replaces, "started", (json_int_t)participant->started_ms,
		"answered", (json_int_t)participant->answered_ms, "joined_at",
		(json_int_t)participant->joined_at);

	save_duration(participant, saved);
	json_object_set_new(saved, "dialled", json_lenient(participant->dialled));
	json_object_set_new(saved, "floor", floor_member_save(&participant->member));
	for (const struct flag *flag = flags; flag < flags + COUNT_OF(flags); flag++)
		if (*((const bool *)participant + flag->offset))
			json_object_set_new(saved, flag->name, json_true());
	return saved;
}

struct participant *participant_restore(struct conference *conference, const json_t *saved,
					const struct line *line)
{
	struct participant initial = {
		.controls.role =
			json_flag_of(saved, "moderator") ? ROLE_MODERATOR : ROLE_PARTICIPANT,
		.controls.gain_db = (int)json_integer_of(saved, "gain"),
		.wrong_pins = (unsigned)json_integer_of(saved, "wrong_pins"),
		.started_ms = json_integer_of(saved, "started"),
		.answered_ms = json_integer_of(saved, "answered"),
		.answered_monotonic_ms = restore_answered_monotonic_ms(saved),
		.unverified = conference->stale,
		.joined_at = json_integer_of(saved, "joined_at"),
	};

	for (const struct flag *flag = flags; flag < flags + COUNT_OF(flags); flag++)
		*((bool *)&initial + flag->offset) = json_flag_of(saved, flag->name);
	json_copy_text(initial.id, sizeof(initial.id), saved, "id");
	json_copy_text(initial.replaces, sizeof(initial.replaces), saved, "replaces");
	floor_member_restore(&initial.member, json_object_get(saved, "floor"));
	/* One whose answer had only just come joins when its line is next reported. */
	initial.line = initial.answered_ms
			       ? *line
			       : (struct line){ initial.dialed_out ? STATUS_DIALING_OUT
								   : STATUS_DIALING_IN };
	if (!initial.id[0] || !text_has_only(initial.id, "") ||
	    map_find(&conference->participants, initial.id) ||
	    !identity_restore(&initial.identity, json_object_get(saved, "identity")))
		return NULL;
	initial.dialled = mem_strdup(json_text_of(saved, "dialled"));
	return participant_insert(conference, &initial);
}
