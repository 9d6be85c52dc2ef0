#include "focus/ivr/announcer.h"

#include "focus/call/playlist.h"
#include "focus/common/refusal.h"

struct announcer {
	const struct live_conference *live;
	struct playlist playlist;
};

static void on_open(void *state, struct live_conference *live)
{
	((struct announcer *)state)->live = live;
}

struct announcer *announcer_for_notices(struct live_conference *live)
{
	static const struct conference_part notices = { sizeof(struct announcer), on_open };

	return live_conference_state(live, &notices);
}

struct announcer *announcer_for_operator(struct live_conference *live)
{
	static const struct conference_part sounds = { sizeof(struct announcer), on_open };

	return live_conference_state(live, &sounds);
}

static void stop_for(struct announcer *announcer, const struct problem *problem)
{
	mrfp_termination_release(announcer->playlist.termination);
	announcer->playlist.termination = NULL;
	playlist_clear(&announcer->playlist, problem);
}

void announcer_stop(struct announcer *announcer)
{
	struct problem problem;

	refuse(&problem, PROBLEM_OVER, NULL, "the sound was stopped before it began");
	stop_for(announcer, &problem);
}

static void on_finished(void *owner)
{
	announcer_stop(owner);
}

static void on_added(void *owner, enum plenum_status status, const union plenum_address *rtp)
{
	struct problem problem = problem_for_mrfp(status);

	if (status != PLENUM_OK)
		stop_for(owner, &problem);
}

static void on_event(void *owner, const struct plenum_event *event)
{
	struct announcer *announcer = owner;

	if (event->type == PLENUM_SIGNAL_ENDED)
		playlist_ended(&announcer->playlist);
	else if (event->type == PLENUM_MEDIA_LOST)
		announcer_stop(announcer);
}

static void on_signalled(void *owner, enum plenum_status status)
{
	playlist_signalled(&((struct announcer *)owner)->playlist, status);
}

struct playlist *announcer_playlist(struct announcer *announcer)
{
	static const struct mrfp_handler handler = { on_added, on_event, on_signalled };
	struct playlist *playlist = &announcer->playlist;

	if (!playlist->termination)
		*playlist = (struct playlist){
			mrfp_auxiliary_new(announcer->live->context, &handler, announcer),
			on_finished, announcer, &announcer->live->conference->policy
		};
	return playlist;
}

void announcer_add(struct announcer *announcer, const char *name)
{
	playlist_add(announcer_playlist(announcer), name);
}
