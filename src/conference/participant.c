#include "conference/participant.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/runtime/metric.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/directory.h"

METRIC(participants, METRIC_CENSUS, "plenum_participants",
       "Participants, those still joining included.");

const char *const role_names[] = { "participant", "moderator", NULL };

static const struct field control_table[] = {
	{ "muted", &field_switch, offsetof(struct controls, muted) },
	{ "deaf", &field_switch, offsetof(struct controls, deaf) },
	{ "pinned", &field_switch, offsetof(struct controls, pinned) },
	{ "role", &field_choice, offsetof(struct controls, role), .words = role_names },
	{ "gain", &field_signed, offsetof(struct controls, gain_db), .most = PLENUM_GAIN_MAX_DB },
};

const struct fields control_fields = { control_table, COUNT_OF(control_table) };

static void notify(enum change_type type, struct participant *participant, const char *reason)
{
	observers_notify(&participant->conference->directory->observers,
			 &(struct change){ type, participant->conference, participant, reason });
}

struct participant *participant_first(const struct conference *conference)
{
	return map_after(&conference->participants, NULL);
}

struct participant *participant_next(const struct participant *participant)
{
	return map_after(&participant->conference->participants, participant->id);
}

struct participant *participant_find(const struct conference *conference,
				     const struct identity *identity)
{
	struct participant *joining = NULL;

	for (struct participant *p = participant_first(conference); p; p = participant_next(p)) {
		if (p->challenged || !identity_same(&p->identity, identity))
			continue;
		if (p->joined_at)
			return p;
		joining = p;
	}
	return joining;
}

static bool is_moderator(const struct participant *participant)
{
	return participant->controls.role == ROLE_MODERATOR;
}

/* Derives what follows from the policy, and tells whether any of it has changed. */
static bool apply_policy(struct participant *participant)
{
	const struct conference *conference = participant->conference;
	bool was_moderator = is_moderator(participant), was_waiting = participant->waiting;

	if (!participant->role_given)
		participant->controls.role =
			identity_set_has(&conference->policy.moderators, &participant->identity)
				? ROLE_MODERATOR
				: ROLE_PARTICIPANT;
	participant->waiting = conference->policy.wait_for_moderator && !conference->moderated &&
			       !is_moderator(participant);
	return was_moderator != is_moderator(participant) || was_waiting != participant->waiting;
}

static void apply_policy_to_all(struct conference *conference)
{
	for (struct participant *p = participant_first(conference); p; p = participant_next(p))
		if (apply_policy(p))
			notify(PARTICIPANT_CHANGED, p, NULL);
}

static void admit_waiting(const struct participant *participant)
{
	if (participant->conference->moderated || !participant->joined_at ||
	    !is_moderator(participant))
		return;
	participant->conference->moderated = true;
	ownership_touch(participant->conference);
	apply_policy_to_all(participant->conference);
}

/* Notifies the observers of a change, which may be the one that makes it join. */
static void publish_change(struct participant *participant)
{
	struct conference *conference = participant->conference;
	bool joins = !participant->joined_at && !participant->challenged &&
		     participant->line.status >= STATUS_CONNECTED;
	struct participant *replaced = map_find(&conference->participants, participant->replaces);

	if (joins && replaced)
		floor_transfer_request(replaced, participant);
	if (joins) {
		participant->joined_at = time(NULL);
		conference->joined++;
	}
	observers_notify(
		&conference->directory->observers,
		&(struct change){ PARTICIPANT_CHANGED, conference, participant, .first = joins });
	admit_waiting(participant);

	/* An observer may have removed it. */
	replaced = map_find(&conference->participants, participant->replaces);
	if (joins && replaced) {
		replaced->replaced = true;
		participant_remove(replaced, BOOTED, "another call has replaced this one");
	}
}

void participant_pass_pin(struct participant *participant, bool moderates)
{
	participant->challenged = false;
	if (moderates) {
		participant->role_given = true;
		participant->controls.role = ROLE_MODERATOR;
		/* As one who was listed, a moderator does not start muted. */
		participant->controls.muted &=
			participant->joined_at || participant->muted_by_operator;
	}
	apply_policy(participant);
	publish_change(participant);
}

void participant_verify(struct participant *participant)
{
	participant->unverified = participant->conference->stale = false;
	participant->conference->unverified--;
	publish_change(participant);
}

void participants_apply_policy(struct conference *conference)
{
	apply_policy_to_all(conference);
	for (struct participant *p = participant_first(conference); p; p = participant_next(p)) {
		if (p->challenged && !conference->policy.pin && !conference_is_lobby(conference))
			participant_pass_pin(p, false);
		admit_waiting(p);
	}
	floor_serve_queue(conference);
}

static void enlist(struct participant *participant, struct conference *conference)
{
	participant->conference = conference;
	apply_policy(participant);
	map_insert(&conference->participants, &participant->node, participant->id, participant);
	floor_add_member(participant);
	conference->joined += participant->joined_at != 0;
	conference->unverified += participant->unverified;
	conference->creators += participant->creator;
	if (participant->creator)
		tally_add(&conference->directory->creators, participant->identity.keys[0]);
	conference->dial_outs += participant->dialed_out;
}

struct participant *participant_insert(struct conference *conference,
				       const struct participant *initial)
{
	struct participant *participant = mem_zalloc(sizeof(*participant));

	*participant = *initial;
	enlist(participant, conference);
	participants.value++;
	return participant;
}

static void apply_terms(struct participant *participant, const struct entry_terms *terms)
{
	if (terms->has_role) {
		participant->role_given = true;
		participant->controls.role = terms->role;
		apply_policy(participant);
	}
	if (terms->has_muted)
		participant->controls.muted = participant->muted_by_operator = terms->muted;
	else if (participant->conference->policy.start_muted && !is_moderator(participant))
		participant->controls.muted = true;
}

static struct participant *add(struct conference *conference, struct participant *initial,
			       const struct entry_terms *terms)
{
	/* The node that had the conference before may have had a clock that is ahead of ours. */
	do
		snprintf(initial->id, sizeof(initial->id), "%016" PRId64, clock_unique_us());
	while (map_find(&conference->participants, initial->id));
	initial->started_ms = clock_wall_ms();

	struct participant *participant = participant_insert(conference, initial);

	if (!participant->replaces[0])
		apply_terms(participant, terms);
	conference_check_end(conference);
	return participant;
}

static bool may_join(const struct conference *conference, const struct identity *identity,
		     bool creator, struct problem *problem)
{
	const struct policy *policy = &conference->policy;
	bool privileged = identity_set_has(&policy->moderators, identity) ||
			  conference_expects(conference, identity);

	if (!conference_has_room(conference, 0, problem))
		return false;
	if (!privileged && policy->allow.given && !identity_set_has(&policy->allow, identity))
		return refuse(problem, PROBLEM_FORBIDDEN, NULL,
			      "this caller is not allowed in the conference");
	if (!privileged && !creator && policy->locked)
		return refuse(problem, PROBLEM_FORBIDDEN, NULL, "the conference is locked");
	return conference_has_room(conference, 1, problem);
}

static bool challenges(const struct conference *conference, const struct identity *identity)
{
	return conference_is_lobby(conference) ||
	       (conference->policy.pin && !conference_expects(conference, identity));
}

struct participant *participant_admit(struct conference *conference,
				      const struct identity *identity,
				      const struct participant *replaced, struct problem *problem)
{
	struct participant initial = { .line.status = STATUS_DIALING_IN };

	if (replaced) {
		initial.controls = replaced->controls;
		initial.role_given =
			replaced->role_given || !identity_same(identity, &replaced->identity);
		initial.creator = replaced->creator;
		initial.challenged = replaced->challenged;
		initial.wrong_pins = replaced->wrong_pins;
		initial.muted_by_operator = replaced->muted_by_operator;
		text_copy(initial.replaces, sizeof(initial.replaces), replaced->id);
	} else if (conference->kind == KIND_AD_HOC && !conference->creators &&
		   !conference->leaderless) {
		initial.creator = initial.role_given = true;
		initial.controls.role = ROLE_MODERATOR;
	}
	if (!replaced && !may_join(conference, identity, initial.creator, problem))
		return NULL;
	if (!replaced)
		initial.challenged = challenges(conference, identity);
	identity_copy(&initial.identity, identity);
	return add(conference, &initial, &(struct entry_terms){ 0 });
}

struct participant *participant_invite(struct conference *conference, const char *uri,
				       const struct entry_terms *terms, void *origin)
{
	struct participant initial = { .dialed_out = true, .line.status = STATUS_DIALING_OUT };

	identity_init(&initial.identity, uri, NULL, NULL, false);
	text_copy(initial.from, sizeof(initial.from), terms->from);

	struct participant *participant = add(conference, &initial, terms);
	observers_notify(
		&conference->directory->observers,
		&(struct change){ PARTICIPANT_INVITED, conference, participant, .origin = origin });
	return participant;
}

void participant_set_line(struct participant *participant, const struct line *line)
{
	struct line *before = &participant->line;
	if (before->status == line->status && before->sends == line->sends &&
	    before->receives == line->receives && before->encrypted == line->encrypted &&
	    strcmp(before->codec, line->codec) == 0 &&
	    strcmp(before->video_codec, line->video_codec) == 0 &&
	    before->sends_video == line->sends_video &&
	    before->receives_video == line->receives_video)
		return;
	*before = *line;
	if (line->status >= STATUS_CONNECTED && !participant->answered_ms) {
		participant->answered_ms = clock_wall_ms();
		participant->answered_monotonic_ms = clock_ms();
	}
	publish_change(participant);
}

bool participant_set_unsignalled(struct participant *participant, enum line_medium medium,
				 const struct plenum_unsignalled *unsignalled)
{
	if (address_equal(&participant->unsignalled[medium].source, &unsignalled->source))
		return false;
	participant->unsignalled[medium] = *unsignalled;
	notify(PARTICIPANT_CHANGED, participant, NULL);
	return true;
}

bool participant_set_lacks_agc(struct participant *participant, bool lacks)
{
	if (participant->lacks_agc == lacks)
		return false;
	participant->lacks_agc = lacks;
	notify(PARTICIPANT_CHANGED, participant, NULL);
	return true;
}

void participant_set_talking(struct participant *participant, bool talking)
{
	if (participant->talking == talking)
		return;
	participant->talking = talking;
	notify(PARTICIPANT_TALKING, participant, NULL);
}

bool participant_mute_self(struct participant *participant, bool muted)
{
	if (participant->muted_by_operator && !is_moderator(participant))
		return false;
	participant->muted_by_operator = false;
	participant->controls.muted = muted;
	publish_change(participant);
	return true;
}

void participant_impose_mute(struct participant *participant, bool muted)
{
	if (participant->controls.muted == muted && participant->muted_by_operator == muted)
		return;
	participant->controls.muted = participant->muted_by_operator = muted;
	publish_change(participant);
}

void participant_withhold(struct participant *participant)
{
	participant->identity.withheld = true;
}

void participant_identify(struct participant *participant, const char *uri, const char *alias,
			  const char *display_name)
{
	identity_extend(&participant->identity, uri, alias, display_name);
	/* As one who was listed under the dialled URI, a moderator does not start muted. */
	if (apply_policy(participant) && is_moderator(participant))
		participant->controls.muted &= participant->muted_by_operator;
}

static void unpin_all(struct conference *conference)
{
	for (struct participant *p = participant_first(conference); p; p = participant_next(p)) {
		if (p->controls.pinned) {
			p->controls.pinned = false;
			publish_change(p);
		}
	}
}

void participant_set_controls(struct participant *participant, const struct controls *controls)
{
	if (controls->pinned && !participant->controls.pinned)
		unpin_all(participant->conference);
	participant->role_given |= controls->role != participant->controls.role;
	if (controls->muted != participant->controls.muted)
		participant->muted_by_operator = controls->muted;
	participant->controls = *controls;
	apply_policy(participant);
	publish_change(participant);
	floor_serve_queue(participant->conference);
}

static void delist(struct participant *participant, enum departure departure)
{
	struct conference *conference = participant->conference;

	map_remove(&conference->participants, &participant->node);
	conference->joined -= participant->joined_at != 0;
	conference->unverified -= participant->unverified;
	conference->creators -= participant->creator;
	if (participant->creator)
		tally_remove(&conference->directory->creators, participant->identity.keys[0]);
	conference->dial_outs -= participant->dialed_out;
	participant->line.status = STATUS_DISCONNECTED;
	participant->departure = departure;
	floor_remove_member(participant);
}

void participant_remove(struct participant *participant, enum departure departure,
			const char *reason)
{
	struct conference *conference = participant->conference;

	delist(participant, departure);
	notify(PARTICIPANT_LEFT, participant, reason);
	identity_clear(&participant->identity);
	free(participant->dialled);
	free(participant);
	participants.value--;
	floor_serve_queue(conference);
	conference_check_end(conference);
}

/* Forgets what held only in the conference that it has left. */
static void begin_stay(struct participant *participant, enum participant_status status)
{
	participant->line.status = status;
	participant->joined_at = 0;
	participant->started_ms = participant->answered_ms = clock_wall_ms();
	participant->answered_monotonic_ms = clock_ms();
	participant->creator = participant->talking = participant->controls.pinned = false;
	participant->replaces[0] = '\0';
	participant->floor = FLOOR_NONE;
	participant->member = (struct floor_member){ 0 };
}

void participant_transfer(struct participant *participant, struct conference *destination,
			  const struct entry_terms *terms)
{
	struct conference *origin = conference_hold(participant->conference);
	enum participant_status status = participant->line.status;

	delist(participant, DEPARTED);
	observers_notify(&origin->directory->observers,
			 &(struct change){ PARTICIPANT_LEFT, origin, participant,
					   "moved to another conference",
					   .destination = destination });
	begin_stay(participant, status);
	enlist(participant, destination);
	apply_terms(participant, terms);
	publish_change(participant);
	conference_check_end(destination);
	floor_serve_queue(origin);
	conference_check_end(origin);
	conference_release(origin);
}

bool participant_leave_lobby(struct participant *participant, struct conference *destination,
			     struct problem *problem)
{
	if (!may_join(destination, &participant->identity, false, problem))
		return false;
	participant->challenged = challenges(destination, &participant->identity);
	participant->wrong_pins = 0;
	participant_transfer(participant, destination, &(struct entry_terms){ 0 });
	return true;
}

enum participant_status participant_status(const struct participant *participant)
{
	if (participant->challenged && participant->line.status >= STATUS_CONNECTED &&
	    participant->line.status != STATUS_DISCONNECTED)
		return STATUS_PENDING;
	if (participant->line.status != STATUS_CONNECTED)
		return participant->line.status;
	if (participant->waiting)
		return STATUS_ON_HOLD;
	return participant->controls.muted ? STATUS_MUTED_VIA_FOCUS : STATUS_CONNECTED;
}

bool participant_may_speak(const struct participant *participant)
{
	return !participant->controls.muted && !participant->waiting && !participant->challenged &&
	       !participant->unverified;
}

bool participant_may_listen(const struct participant *participant)
{
	return !participant->controls.deaf && !participant->waiting && !participant->challenged &&
	       !participant->unverified;
}

const char *participant_label(const struct participant *participant)
{
	return participant->identity.withheld ? "an anonymous caller"
					      : participant->identity.uris[0];
}

const char *participant_status_name(enum participant_status status)
{
	static const char *const names[] = {
		[STATUS_DIALING_IN] = "dialing-in",
		[STATUS_DIALING_OUT] = "dialing-out",
		[STATUS_ALERTING] = "alerting",
		[STATUS_PENDING] = "pending",
		[STATUS_CONNECTED] = "connected",
		[STATUS_ON_HOLD] = "on-hold",
		[STATUS_MUTED_VIA_FOCUS] = "muted-via-focus",
		[STATUS_DISCONNECTED] = "disconnected",
	};

	return names[status];
}

const char *role_name(enum role role)
{
	return role_names[role];
}
