#include "conference/meeting.h"

#include "conference/directory.h"

void meeting_mute_all(struct conference *conference, bool muted)
{
	for (struct participant *p = participant_first(conference); p; p = participant_next(p))
		if (p->controls.role != ROLE_MODERATOR)
			participant_impose_mute(p, muted);
}

bool meeting_is_muted(const struct conference *conference)
{
	bool any = false;

	for (struct participant *p = participant_first(conference); p; p = participant_next(p)) {
		if (p->controls.role == ROLE_MODERATOR)
			continue;
		if (!p->muted_by_operator)
			return false;
		any = true;
	}
	return any;
}

static bool may_leave(const struct participant *participant, struct problem *problem)
{
	if (!participant->joined_at || participant->unverified)
		return refuse(problem, PROBLEM_TOO_EARLY, NULL,
			      "the participant cannot be moved until it has joined");
	if (participant->creator && participant->conference->participants.count > 1)
		return refuse(problem, PROBLEM_EXISTS, NULL,
			      "the creator cannot be moved before the others: "
			      "its ad-hoc conference would end");
	return true;
}

static bool may_enter(const struct participant *participant, const struct conference *destination,
		      struct problem *problem)
{
	unsigned dial_outs_max = destination->directory->options->max_per_conference;

	if (map_find(&destination->participants, participant->id))
		return refuse(problem, PROBLEM_EXISTS, "conference",
			      "has a participant with this id already");
	if (participant->dialed_out && destination->dial_outs >= dial_outs_max)
		return refuse(problem, PROBLEM_FULL, "conference",
			      "may have at most %u dial-outs at a time", dial_outs_max);
	return conference_has_room(destination, 1, problem);
}

bool meeting_move(struct participant *participant, struct conference *destination,
		  const struct entry_terms *terms, struct problem *problem)
{
	if (!may_leave(participant, problem) || !may_enter(participant, destination, problem))
		return false;
	participant_transfer(participant, destination, terms);
	return true;
}
