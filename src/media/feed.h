/*
 * Shared encoders. A feed is one signal coded in one codec and mode; all who hear that get the
 * same frames. Feeds are made when listeners join, so that changing feed never allocates.
 */
#pragma once

#include "base/list.h"
#include "media/codec.h"
#include "media/signal.h"

struct feed_key {
	const struct signal *signal;
	const struct codec *codec;
	unsigned mode;
};

struct feed {
	TAILQ_ENTRY(feed) link;
	struct feed_key key;
	unsigned listeners; /* 0: spare */
	void *encoder;
	bool cold;	       /* the encoder has not followed this signal */
	unsigned silent_ticks; /* in a row */
	bool resting;	       /* silence has settled, and `rest` is sent without coding */
	struct frame frame, rest;
};

struct feeds {
	TAILQ_HEAD(, feed) all;
	unsigned listeners[AUDIO_SPEECH_ENCODINGS], made[AUDIO_SPEECH_ENCODINGS];
};

/* Prepare an empty set, and free one whose listeners have all left. */
void feeds_init(struct feeds *feeds);
void feeds_clear(struct feeds *feeds);

/* Counts one more listener in `codec`. */
void feeds_enrol(struct feeds *feeds, const struct codec *codec);

/* Makes sure that each listener in `codec` can have a feed, where at most `most` are ever in use.
 */
void feeds_provide(struct feeds *feeds, const struct codec *codec, unsigned most);

/* Undoes feeds_enrol(). `feed` is the listener's, or NULL if it never had one. */
void feeds_withdraw(struct feeds *feeds, const struct codec *codec, struct feed *feed);

/* Moves a listener from `current`, which may be NULL, to the feed for `key`, and returns that. */
struct feed *feeds_select(struct feeds *feeds, struct feed *current, const struct feed_key *key);

/* Sets `frame` for this tick in every feed that has listeners. */
void feeds_encode(struct feeds *feeds);
