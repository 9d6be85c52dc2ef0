#include "focus/call/playlist.h"

#include <stdio.h>
#include <string.h>

#include "base/util/text.h"
#include "focus/common/refusal.h"

/* Only the MRFP knows which files it has, so the one in a language is simply tried first. */
static void send_sound(struct playlist *playlist, const char *name, const char *language)
{
	struct plenum_signal signal = { name ? PLENUM_PLAY : PLENUM_NO_SIGNAL,
					.plays = playlist->state == PLAYLIST_PROMPT };

	playlist->plain = language ? name : NULL;
	if (playlist->plain)
		snprintf(signal.file, sizeof(signal.file), "%s/%s", language, name);
	else
		text_copy(signal.file, sizeof(signal.file), name ? name : "");
	mrfp_termination_signal(playlist->termination, &signal);
}

/* `sounding` says that the MRFP may still be playing something, which must then be stopped. */
static void play_next(struct playlist *playlist, bool sounding)
{
	playlist->prompt = playlist->count ? playlist->queue[0] : NULL;
	if (playlist->count) {
		playlist->state = PLAYLIST_PROMPT;
		send_sound(playlist, playlist->prompt, playlist->policy->language);
		memmove(playlist->queue, playlist->queue + 1, --playlist->count * sizeof(char *));
		return;
	}
	playlist->state = playlist->background ? PLAYLIST_BACKGROUND : PLAYLIST_SILENT;
	if (playlist->background || sounding)
		send_sound(playlist, playlist->background, playlist->policy->language);
}

static void append(struct playlist *playlist, const char *name)
{
	if (playlist->count < PLAYLIST_QUEUE_MAX)
		playlist->queue[playlist->count++] = name;
	if (playlist->state != PLAYLIST_PROMPT)
		play_next(playlist, true);
}

void playlist_add(struct playlist *playlist, const char *name)
{
	for (unsigned i = 0; i < playlist->count; i++)
		if (strcmp(playlist->queue[i], name) == 0)
			return;
	append(playlist, name);
}

void playlist_add_number(struct playlist *playlist, unsigned number)
{
	static const char *const names[] = {
		"digit-0", "digit-1", "digit-2", "digit-3", "digit-4",
		"digit-5", "digit-6", "digit-7", "digit-8", "digit-9"
	};
	char digits[16];

	snprintf(digits, sizeof(digits), "%u", number);
	for (const char *digit = digits; *digit; digit++)
		append(playlist, names[*digit - '0']);
}

void playlist_await_end(struct playlist *playlist, playlist_end_fn *on_end, void *arg)
{
	playlist->on_end = on_end;
	playlist->on_end_arg = arg;
}

static void report_end(struct playlist *playlist, bool completed)
{
	playlist_end_fn *on_end = playlist->on_end;

	playlist->on_end = NULL;
	if (on_end)
		on_end(playlist->on_end_arg, completed);
}

static void drop_prompts(struct playlist *playlist)
{
	struct problem problem;

	playlist->count = 0;
	report_end(playlist, false);
	refuse(&problem, PROBLEM_EXISTS, NULL, "something else has taken the sound's place");
	media_reply_send(&playlist->reply, &problem);
}

void playlist_play(struct playlist *playlist, const struct plenum_signal *signal,
		   struct media_reply reply)
{
	drop_prompts(playlist);
	playlist->reply = reply;
	playlist->prompt = playlist->plain = NULL;
	playlist->ended_early = false;
	playlist->state = PLAYLIST_PROMPT;
	mrfp_termination_signal(playlist->termination, signal);
}

void playlist_interrupt(struct playlist *playlist)
{
	drop_prompts(playlist);
	if (playlist->state == PLAYLIST_PROMPT)
		play_next(playlist, true);
}

void playlist_replace(struct playlist *playlist, const char *name)
{
	playlist_interrupt(playlist);
	playlist_add(playlist, name);
}

void playlist_withdraw(struct playlist *playlist, const char *name)
{
	unsigned kept = 0;

	for (unsigned i = 0; i < playlist->count; i++)
		if (!text_is(playlist->queue[i], name))
			playlist->queue[kept++] = playlist->queue[i];
	playlist->count = kept;
	if (text_is(playlist->prompt, name))
		play_next(playlist, true);
}

void playlist_set_background(struct playlist *playlist, const char *name)
{
	if (playlist->background == name)
		return;
	playlist->background = name;
	if (playlist->state != PLAYLIST_PROMPT)
		play_next(playlist, true);
}

static void end_prompt(struct playlist *playlist, bool sounding)
{
	report_end(playlist, !sounding);
	play_next(playlist, sounding);
	if (playlist->state != PLAYLIST_PROMPT)
		playlist->finished(playlist->owner);
}

/* The reply may free the playlist, so it is given last. */
void playlist_signalled(struct playlist *playlist, enum plenum_status status)
{
	struct media_reply reply = playlist->reply;
	struct problem problem = problem_for_mrfp(status);

	if (playlist->plain && (status == PLENUM_NO_SUCH_FILE || status == PLENUM_BAD_FILE)) {
		send_sound(playlist, playlist->plain, NULL);
		return;
	}
	playlist->reply.done = NULL;
	if ((status != PLENUM_OK || (reply.done && playlist->ended_early)) &&
	    playlist->state == PLAYLIST_PROMPT)
		end_prompt(playlist, status != PLENUM_OK);
	media_reply_send(&reply, status == PLENUM_OK ? NULL : &problem);
}

void playlist_ended(struct playlist *playlist)
{
	/* Over H.248, the end of a short sound can overtake the reply that started it. */
	if (playlist->reply.done)
		playlist->ended_early = true;
	else if (playlist->state == PLAYLIST_PROMPT)
		end_prompt(playlist, false);
	else
		play_next(playlist, false);
}

void playlist_lost(struct playlist *playlist)
{
	report_end(playlist, false);
	playlist_ended(playlist);
}

void playlist_clear(struct playlist *playlist, const struct problem *problem)
{
	playlist->count = 0;
	playlist->plain = NULL;
	playlist->state = PLAYLIST_SILENT;
	report_end(playlist, false);
	media_reply_send(&playlist->reply, problem);
}
