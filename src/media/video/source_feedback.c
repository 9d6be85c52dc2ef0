#include "media/video/source_feedback.h"

#include <sys/param.h>

#include "media/codec/frame.h"
#include "plenum/mrfp.h"

enum {
	KEY_TICKS = TICKS_A_SECOND / 2,
	PROMPT_REQUESTS = 3, /* after which the wait doubles */
	DOUBLINGS_MAX = 4,
	RATE_TICKS = TICKS_A_SECOND / 2,
	RATE_TRIES = 5,
};

void source_feedback_add_viewer(struct source_feedback *requests, unsigned kbps)
{
	requests->least_kbps = requests->viewers ? MIN(requests->least_kbps, kbps) : kbps;
	requests->most_kbps = requests->viewers ? MAX(requests->most_kbps, kbps) : kbps;
	requests->viewers++;
}

void source_feedback_want_key_frame(struct source_feedback *requests, bool is_new)
{
	requests->key_wanted = true;
	requests->key_newly_wanted |= is_new;
}

bool source_feedback_want_packet(struct source_feedback *requests, uint32_t sequence)
{
	if (!(requests->agreed & PLENUM_FEEDBACK_NACK) ||
	    requests->missing_count == NACK_LOSSES_MAX)
		return false;
	requests->missing[requests->missing_count++] = sequence;
	return true;
}

void source_feedback_note_key_frame(struct source_feedback *requests)
{
	requests->key_requests = requests->key_backoff = 0;
}

void source_feedback_note_tmmbn(struct source_feedback *requests)
{
	requests->rate_tries = 0;
}

void source_feedback_restart(struct source_feedback *requests)
{
	source_feedback_note_key_frame(requests);
	requests->missing_count = 0;
	requests->rate_tries = requests->asked_kbps ? RATE_TRIES : 0;
}

static bool key_is_due(struct source_feedback *requests)
{
	requests->key_wait -= requests->key_wait > 0;
	requests->key_backoff -= requests->key_backoff > 0;
	requests->key_newly_wanted &= requests->key_wanted;
	if (requests->rtcp_waits && requests->agreed & (PLENUM_FEEDBACK_FIR | PLENUM_FEEDBACK_PLI))
		return false;
	if (!requests->key_wanted || requests->key_wait ||
	    (requests->key_backoff && !requests->key_newly_wanted))
		return false;
	requests->key_requests = MIN(requests->key_requests + 1, PROMPT_REQUESTS + DOUBLINGS_MAX);
	requests->key_wait = KEY_TICKS;
	requests->key_backoff = KEY_TICKS
				<< (MAX(requests->key_requests, PROMPT_REQUESTS) - PROMPT_REQUESTS);
	requests->key_newly_wanted = false;
	return true;
}

static void note_viewers_rate(struct source_feedback *requests)
{
	unsigned lowest = MAX(SOURCE_LEAST_KBPS, MIN(requests->most_kbps, SOURCE_FLOOR_KBPS));

	if (requests->viewers)
		requests->viewers_kbps = MAX(requests->least_kbps, lowest);
}

/* Returns 0 while there has been nothing to ask for. */
static unsigned wanted_kbps(const struct source_feedback *requests)
{
	unsigned kbps = MIN(requests->viewers_kbps ? requests->viewers_kbps : UNLIMITED_KBPS,
			    requests->path.kbps ? requests->path.kbps : UNLIMITED_KBPS);

	return kbps == UNLIMITED_KBPS && !requests->asked_kbps ? 0 : MIN(kbps, SOURCE_LIFTED_KBPS);
}

static void ask_for_rate(struct source_feedback *requests, struct rtcp_feedback *feedback)
{
	unsigned kbps = wanted_kbps(requests);

	requests->rate_wait -= requests->rate_wait > 0;
	if (requests->rate_wait || requests->rtcp_waits ||
	    (kbps == requests->asked_kbps && !requests->rate_tries))
		return;
	requests->rate_tries =
		(kbps == requests->asked_kbps ? requests->rate_tries : RATE_TRIES) - 1;
	requests->rate_wait = RATE_TICKS;
	requests->asked_kbps = kbps;
	feedback->tmmbr = true;
	feedback->request.tuple = tmmbr_tuple(kbps, PACKET_OVERHEAD);
}

bool source_feedback_end_tick(struct source_feedback *requests, struct rtcp_feedback *feedback)
{
	bool key = key_is_due(requests);

	feedback->fir = key && requests->agreed & PLENUM_FEEDBACK_FIR;
	feedback->pli = key && !feedback->fir && requests->agreed & PLENUM_FEEDBACK_PLI;
	/* A repeat has a new number too: if the key frame was lost, the old would be ignored. */
	if (feedback->fir)
		feedback->fir_number = requests->fir_number++;
	note_viewers_rate(requests);
	if (requests->agreed & PLENUM_FEEDBACK_TMMBR)
		ask_for_rate(requests, feedback);
	requests->viewers = requests->missing_count = 0;
	requests->key_wanted = false;
	return key && !feedback->fir && !feedback->pli;
}
