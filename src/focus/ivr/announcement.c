#include "focus/ivr/announcement.h"

#include <string.h>
#include <sys/param.h>

#include "base/config/folder.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "focus/call/playlist.h"

enum {
	DURATION_MOST_MS = 3600 * 1000, /* also of "forever" */
	DELAY_MOST_MS = 600 * 1000,
	TAIL_MS = 300, /* for the end of the sound to leave the caller's jitter buffer */
};

struct player {
	struct call_part part;
	struct announcement announcement;
	enum {
		SOUND_UNCHECKED,
		SOUND_CHECKING,
		SOUND_FOUND,
		SOUND_PLAYING
	} state;
	struct timer end;
};

/* Only the sounds' folder is served: "/provisioned/a", "file:///a" and "a" are all its "a". */
static bool read_file(const struct request *invite, char file[PLENUM_FILE_NAME_SIZE],
		      struct refusal *refusal)
{
	char url[SIP_URI_SIZE];
	const char *name = url;

	if (!request_parameter(invite, "play", url) || !url[0])
		return refusal_set(refusal, 400, "the play parameter is missing");
	if (text_after(name, "file:"))
		name = text_after(name, "file:");
	else if (strstr(name, "://"))
		return refusal_set(refusal, 400, "only provisioned sounds can be retrieved");
	name += strspn(name, "/");
	if (text_after(name, "provisioned/"))
		name = text_after(name, "provisioned/");
	return (folder_name_is_valid(name, PLENUM_FILE_NAME_SIZE) && !folder_tenant_length(name) &&
		text_copy(file, PLENUM_FILE_NAME_SIZE, name)) ||
	       refusal_set(refusal, 404, "there is no such sound");
}

/* Leaves `*value` alone if the parameter is absent, and holds it to `most`. */
static bool read_number(const struct request *invite, const char *name, unsigned most,
			unsigned *value, struct refusal *refusal)
{
	char text[SIP_URI_SIZE];
	uint64_t number = most;

	if (!request_parameter(invite, name, text))
		return true;
	if (!(text_is(name, "repeat") && text_is(text, "forever")) &&
	    !text_to_number(text, UINT64_MAX, &number))
		return refusal_set(refusal, 400, "the %s parameter must be a number", name);
	*value = (unsigned)MIN(number, most);
	return true;
}

bool announcement_read(const struct request *invite, struct announcement *announcement,
		       struct refusal *refusal)
{
	struct plenum_signal *signal = &announcement->signal;

	*announcement = (struct announcement){ { PLENUM_PLAY, .plays = 1 }, DURATION_MOST_MS };
	if (!read_file(invite, signal->file, refusal) ||
	    !read_number(invite, "repeat", UINT16_MAX, &signal->plays, refusal) ||
	    !read_number(invite, "delay", DELAY_MOST_MS, &signal->gap_ms, refusal) ||
	    !read_number(invite, "duration", DURATION_MOST_MS, &announcement->duration_ms, refusal))
		return false;
	signal->plays = MAX(signal->plays, 1);
	return true;
}

static void on_checked(void *arg, const struct problem *problem)
{
	struct player *player = arg;
	struct call *call = player->part.call;

	if (!problem) {
		player->state = SOUND_FOUND;
		call_part_ready(&player->part);
	} else if (problem->kind == PROBLEM_MISSING) {
		call_fail(call, &(struct reply){ 404, "there is no such sound" });
	} else if (problem->kind == PROBLEM_INVALID) {
		call_fail(call, &(struct reply){ 400, "the sound cannot be retrieved" });
	} else if (problem->kind != PROBLEM_OVER) {
		call_fail(call, &(struct reply){ 488, problem->detail.text });
	}
}

/* The answer must tell whether the sound exists, so it is played first for less than a packet. */
static bool check_sound(struct call_part *part)
{
	struct player *player = (struct player *)part;
	struct plenum_signal probe = player->announcement.signal;

	if (player->state == SOUND_UNCHECKED) {
		player->state = SOUND_CHECKING;
		probe.duration_ms = 1;
		playlist_play(call_playlist(part->call), &probe,
			      (struct media_reply){ on_checked, player });
	}
	return player->state < SOUND_FOUND;
}

static void on_end(void *arg)
{
	participant_remove(((struct player *)arg)->part.participant, BOOTED,
			   "the announcement is over");
}

static void on_event(struct call_part *part, const struct call_event *event)
{
	struct player *player = (struct player *)part;

	if (event->type == CALL_ACKNOWLEDGED) {
		player->state = SOUND_PLAYING;
		timer_start(&player->end, player->announcement.duration_ms, on_end, player);
		playlist_play(call_playlist(part->call), &player->announcement.signal,
			      (struct media_reply){ 0 });
	} else if (event->type == CALL_PROMPTS_FINISHED && player->state == SOUND_PLAYING) {
		timer_start(&player->end, TAIL_MS, on_end, player);
	}
}

static void on_close(struct call_part *part, const struct call_end *end)
{
	timer_stop(&((struct player *)part)->end);
}

void announcement_add_to(struct call *call, const struct announcement *announcement)
{
	static const struct call_part_type type = { sizeof(struct player), .notify = on_event,
						    .close = on_close, .prepare = check_sound };
	struct player *player = call_add_part(call, &type);

	player->announcement = *announcement;
}
