/*
 * What a video source's viewers want of it, gathered over a tick and then asked for as one: a key
 * frame (FIR, PLI), a bit rate (TMMBR) and lost packets (NACK). So it is asked no more often for
 * having more viewers. The bit rate is also kept within what the source's own path carries.
 */
#pragma once

#include "media/rtp/rtcp_feedback.h"
#include "media/video/rate_adaptation.h"

enum {
	SOURCE_FLOOR_KBPS = 128, /* below which no viewer can take the others */
	SOURCE_LEAST_KBPS = 32,
	SOURCE_LIFTED_KBPS = 10000, /* what takes a limit back */
	UNLIMITED_KBPS = TMMBR_KBPS_MAX,
};

/* Zeroed, it wants nothing. */
struct source_feedback {
	unsigned agreed; /* a sum of enum plenum_feedback; set by its owner */

	/* In this tick. */
	bool rtcp_waits; /* b=RS and b=RR leave no room for feedback; set by its owner */
	unsigned viewers, least_kbps, most_kbps;
	bool key_wanted;
	unsigned missing_count;
	uint32_t missing[NACK_LOSSES_MAX];

	bool key_newly_wanted;		/* one is newly wanted since the last request */
	unsigned key_requests;		/* since the last key frame */
	unsigned key_wait, key_backoff; /* ticks until a new request, and until a repeat */
	uint8_t fir_number;

	struct rate_adaptation path; /* fed by its owner */
	unsigned viewers_kbps;	     /* what its latest viewers took; 0: it has had none */
	unsigned asked_kbps;	     /* 0: none yet */
	unsigned rate_tries;	     /* that are left, until a TMMBN comes */
	unsigned rate_wait;
};

/* Counts a viewer of this tick, who takes so much. */
void source_feedback_add_viewer(struct source_feedback *requests, unsigned kbps);

/*
 * A viewer needs a key frame. It says so in every tick until it has one; `is_new` the first time.
 */
void source_feedback_want_key_frame(struct source_feedback *requests, bool is_new);

/* Notes a lost packet. Fails if it cannot be asked for. */
bool source_feedback_want_packet(struct source_feedback *requests, uint32_t sequence);

/* The source has sent a key frame, has sent a TMMBN, or has forgotten what it was asked. */
void source_feedback_note_key_frame(struct source_feedback *requests);
void source_feedback_note_tmmbn(struct source_feedback *requests);
void source_feedback_restart(struct source_feedback *requests);

/* Adds the FIR, PLI and TMMBR that are due. Tells whether to ask for a key frame by SIP. */
bool source_feedback_end_tick(struct source_feedback *requests, struct rtcp_feedback *feedback);
