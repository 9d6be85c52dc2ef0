/*
 * A shared encoder codes one signal in one codec and mode; all who hear that get the same frames. A
 * mixer's pool makes its encoders when listeners join, so that changing encoder never allocates.
 */
#pragma once

#include "base/util/list.h"
#include "media/audio/passthrough.h"
#include "media/codec/codec.h"

struct encoder_key {
	const struct mix_signal *signal;
	const struct codec *codec;
	unsigned mode;
};

/* Whose frames the listeners' decoders have been getting, if not this encoder's. */
enum encoder_start {
	ENCODER_WARM,
	ENCODER_COLD,		   /* another encoder of the same signal, or none */
	ENCODER_AFTER_PASSTHROUGH, /* the talker's own */
};

/* What an encoder did about a frame, and why. */
enum encoder_work {
	ENCODER_MIXED,	    /* coded it: its listeners hear several talkers, or a private mix */
	ENCODER_TRANSCODED, /* coded it: they hear one, whose frames they cannot take */
	ENCODER_WAITED,	    /* coded it: passthrough has to wait for a gap */
	ENCODER_SETTLED,    /* coded silence, on the way to being idle */
	ENCODER_PRIMED,	    /* coded the past, to get into step with its listeners' decoders */
	ENCODER_PASSED,	    /* passed a talker's frame through */
	ENCODER_WORKS
};

struct shared_encoder {
	TAILQ_ENTRY(shared_encoder) link;
	struct encoder_key key;
	unsigned listeners;
	void *state;	/* the codec's, or NULL */
	uint64_t *work; /* its codec's counts in the pool */
	enum encoder_start start;
	struct passthrough passthrough;
	bool paused; /* the listeners' decoders have had a silence descriptor, and no speech since
		      */
	unsigned silent_ticks; /* in a row */
	bool idle;	       /* silence has settled, so `idle_frame` is sent uncoded */
	struct frame frame, idle_frame;
};

TAILQ_HEAD(encoder_list, shared_encoder);

struct encoder_pool {
	struct encoder_list used;
	struct codec_encoders {
		unsigned listeners, made;
		struct encoder_list spare;
		uint64_t work[ENCODER_WORKS]; /* frames, for tests and benchmarks */
	} by_codec[AUDIO_SPEECH_ENCODINGS];
};

/* Prepare an empty pool, and free one whose listeners have all left. */
void encoder_pool_init(struct encoder_pool *pool);
void encoder_pool_clear(struct encoder_pool *pool);

/* Count one more listener in `codec`, and one less, which has left its encoder. */
void encoder_pool_add_listener(struct encoder_pool *pool, const struct codec *codec);
void encoder_pool_remove_listener(struct encoder_pool *pool, const struct codec *codec);

/*
 * Makes sure that each listener in `codec` can have an encoder, if at most `most` are ever in use.
 */
void encoder_pool_reserve(struct encoder_pool *pool, const struct codec *codec, unsigned most);

/*
 * Moves a listener from `current`, which may be NULL, to the encoder for `key`, and returns that.
 */
struct shared_encoder *encoder_pool_select(struct encoder_pool *pool,
					   struct shared_encoder *current,
					   const struct encoder_key *key);

/* Takes a listener off its encoder, which may be NULL. */
void encoder_pool_leave(struct encoder_pool *pool, struct shared_encoder *encoder);

/* Sets `frame` in every encoder that has listeners, after passthrough_consider() for each. */
void encoder_pool_encode(struct encoder_pool *pool);
