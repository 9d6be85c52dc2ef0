#include "conference/conference.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/metric.h"
#include "base/text.h"
#include "conference/directory.h"

METRIC(conferences, METRIC_CENSUS, "plenum_conferences", "Conferences, empty ones included.");
METRIC(participants, METRIC_CENSUS, "plenum_participants",
       "Participants, those still joining included.");

static void tell(enum change_type type, struct participant *participant, const char *reason)
{
	directory_tell(participant->conference->directory,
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
	struct participant *participant = participant_first(conference);

	while (participant && !identity_same(&participant->identity, identity))
		participant = participant_next(participant);
	return participant;
}

static enum role role_by_policy(const struct participant *participant)
{
	const struct policy *policy = &participant->conference->policy;

	return identity_set_has(&policy->moderators, &participant->identity) ? ROLE_MODERATOR
									     : ROLE_PARTICIPANT;
}

/* Counting on from the time of day keeps ids in order, and unique across restarts. */
static void assign_id(struct participant *participant)
{
	static int64_t last;
	int64_t now = clock_wall_ns() / 1000;

	last = now > last ? now : last + 1;
	snprintf(participant->id, sizeof(participant->id), "%016" PRId64, last);
}

struct participant *participant_admit(struct conference *conference,
				      const struct identity *identity, struct problem *problem)
{
	if (conference->participants.count >= conference->policy.max_participants) {
		refuse(problem, PROBLEM_FULL, NULL, "the conference is full");
		return NULL;
	}

	struct participant *participant = mem_zalloc(sizeof(*participant));
	participant->conference = conference;
	identity_copy(&participant->identity, identity);
	participant->role = role_by_policy(participant);
	assign_id(participant);
	map_insert(&conference->participants, &participant->node, participant->id, participant);
	participants.value++;
	return participant;
}

void participant_set_line(struct participant *participant, const struct line *line)
{
	struct line *before = &participant->line;

	if (before->status == line->status && before->sends == line->sends &&
	    before->receives == line->receives && strcmp(before->codec, line->codec) == 0)
		return;
	*before = *line;
	if (!participant->joined_at && line->status != STATUS_DIALING_IN)
		participant->joined_at = time(NULL);
	tell(PARTICIPANT_CHANGED, participant, NULL);
}

void participant_remove(struct participant *participant, enum departure departure,
			const char *reason)
{
	map_remove(&participant->conference->participants, &participant->node);
	participant->line.status = STATUS_DISCONNECTED;
	participant->departure = departure;
	tell(PARTICIPANT_LEFT, participant, reason);
	identity_clear(&participant->identity);
	free(participant);
	participants.value--;
}

bool conference_may_watch(const struct conference *conference, const struct identity *identity)
{
	return identity_set_has(&conference->policy.moderators, identity) ||
	       identity_set_has(&conference->policy.watchers, identity);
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
		[STATUS_CONNECTED] = "connected",
		[STATUS_ON_HOLD] = "on-hold",
		[STATUS_DISCONNECTED] = "disconnected",
	};

	return names[status];
}

const char *role_name(enum role role)
{
	return role == ROLE_MODERATOR ? "moderator" : "participant";
}

struct conference *conference_new(struct directory *directory, const char *id, time_t created_at)
{
	struct conference *conference = mem_zalloc(sizeof(*conference));

	text_copy(conference->id, sizeof(conference->id), id);
	conference->directory = directory;
	conference->created_at = created_at;
	conference->scope = (struct log_scope){ .key = "conference", .value = conference->id };
	conferences.value++;
	return conference;
}

void conference_set_policy(struct conference *conference, struct policy *policy)
{
	fields_clear(&policy_fields, &conference->policy);
	conference->policy = *policy;
	*policy = (struct policy){ 0 };
	for (struct participant *p = participant_first(conference); p; p = participant_next(p)) {
		if (p->role != role_by_policy(p)) {
			p->role = role_by_policy(p);
			tell(PARTICIPANT_CHANGED, p, NULL);
		}
	}
	directory_tell(conference->directory,
		       &(struct change){ .type = CONFERENCE_CHANGED, .conference = conference });
}

void conference_end(struct conference *conference, const char *reason)
{
	conference->ending = true;
	for (struct participant *participant; (participant = participant_first(conference));)
		participant_remove(participant, BOOTED, reason);
	directory_tell(conference->directory,
		       &(struct change){ CONFERENCE_ENDED, conference, NULL, reason });
	fields_clear(&policy_fields, &conference->policy);
	free(conference);
	conferences.value--;
}
