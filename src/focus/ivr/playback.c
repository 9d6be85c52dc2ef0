#include "focus/ivr/playback.h"

#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/directory.h"

struct playback {
	struct conference *conference; /* a reference */
	char file[PLENUM_FILE_NAME_SIZE];
	char listener[PARTICIPANT_ID_SIZE];
	struct media_reply reply;
	unsigned awaited; /* of its start and its end, which come in either order */
	bool started, completed;
};

static void playback_release(struct playback *playback)
{
	if (--playback->awaited)
		return;
	if (playback->started)
		observers_notify(
			&playback->conference->directory->observers,
			&(struct change){ PLAYBACK_FINISHED, playback->conference,
					  .reason = playback->completed ? "completed" : "stopped",
					  .file = playback->file,
					  .listener = playback->listener[0] ? playback->listener
									    : NULL });
	conference_release(playback->conference);
	free(playback);
}

static void on_started(void *arg, const struct problem *problem)
{
	struct playback *playback = arg;

	playback->started = !problem;
	media_reply_send(&playback->reply, problem);
	playback_release(playback);
}

static void on_end(void *arg, bool completed)
{
	struct playback *playback = arg;

	playback->completed = completed;
	playback_release(playback);
}

void playback_start(struct playlist *playlist, struct conference *conference,
		    const struct participant *listener, const struct plenum_signal *signal,
		    struct media_reply reply)
{
	struct playback *playback = mem_zalloc(sizeof(*playback));

	*playback = (struct playback){ conference_hold(conference), .reply = reply, .awaited = 2 };
	text_copy(playback->file, sizeof(playback->file), signal->file);
	text_copy(playback->listener, sizeof(playback->listener), listener ? listener->id : "");
	playlist_play(playlist, signal, (struct media_reply){ on_started, playback });
	playlist_await_end(playlist, on_end, playback);
}
