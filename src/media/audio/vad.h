/*
 * Voice activity detection (VAD): tells a caller's speech from the background of the line. It gives
 * two verdicts. `audible` is for the mixer, and comes in the first tick. `talking` is for people to
 * see, and waits until it is sure.
 */
#pragma once

#include "media/audio/background.h"
#include "media/codec/frame.h"

enum {
	VAD_HANGOVER_TICKS = 25, /* bridges the pauses between words */
};

/* A zeroed detector has heard nothing yet. */
struct vad {
	const int16_t *pcm; /* this tick; NULL if the line is silent */
	enum band band;
	unsigned level, peak; /* its mean magnitude, and its largest */
	bool rises;	      /* 7 dB above the floor: more than steady noise varies */
	bool audible;	      /* speech, or a steady sound that is too loud to be left out */
	unsigned hangover;    /* ticks for which it still counts as speaking */
	unsigned pause_ticks; /* since the last speech; it stops counting within a second */
	bool talking;	      /* steadier, and deaf to clicks, breaths and distant voices */
	bool voice;	      /* this very tick is the voice of somebody who is talking */

	struct background background;
	unsigned mean_level; /* of the last ticks */
	unsigned speech_ticks, voiceless_ticks;
};

/*
 * Takes the next tick, or NULL for silence. It `is_real` if the line sent just that: concealment
 * and pauses in transmission say nothing about the background.
 */
void vad_update(struct vad *vad, const int16_t *pcm, enum band band, bool is_real);

/* The same for a wideband sound of our own, which goes before any talker. */
void vad_set_announcement(struct vad *vad, const int16_t *pcm);

/* Tells whether nobody would miss this tick beside a talker at `talker_level`. */
bool vad_is_masked(const struct vad *vad, unsigned talker_level);
