#include "media/feed.h"

#include <assert.h>

#include "base/memory.h"

enum {
	SETTLING_TICKS = 16,	      /* for an encoder's filters and DTX hangover to run out */
	SILENCE_DESCRIPTOR_TICKS = 8, /* TS 26.093 */
};

void feeds_init(struct feeds *feeds)
{
	*feeds = (struct feeds){ 0 };
	TAILQ_INIT(&feeds->all);
}

void feeds_clear(struct feeds *feeds)
{
	struct feed *feed, *next;

	TAILQ_FOREACH_SAFE(feed, &feeds->all, link, next) {
		if (feed->encoder)
			feed->key.codec->encoder_free(feed->encoder);
		free(feed);
	}
	feeds_init(feeds);
}

void feeds_enrol(struct feeds *feeds, const struct codec *codec)
{
	feeds->listeners[codec->encoding]++;
}

void feeds_provide(struct feeds *feeds, const struct codec *codec, unsigned most)
{
	for (unsigned *made = &feeds->made[codec->encoding];
	     *made < feeds->listeners[codec->encoding] && *made < most; ++*made) {
		struct feed *feed = mem_zalloc(sizeof(*feed));
		feed->key.codec = codec;
		feed->encoder = codec->encoder_new ? codec->encoder_new() : NULL;
		TAILQ_INSERT_TAIL(&feeds->all, feed, link);
	}
}

void feeds_withdraw(struct feeds *feeds, const struct codec *codec, struct feed *feed)
{
	feeds->listeners[codec->encoding]--;
	if (feed)
		feed->listeners--;
}

static bool serves(const struct feed *feed, const struct feed_key *key)
{
	return feed->key.signal == key->signal && feed->key.codec == key->codec &&
	       feed->key.mode == key->mode;
}

/* The listener's decoder has been following `from`, so the new encoder should continue that. */
static void take_over(struct feed *feed, const struct feed *from)
{
	const struct codec *codec = feed->key.codec;

	feed->cold = !from || from->cold || !codec->encoder_copy;
	feed->silent_ticks = from ? from->silent_ticks : 0;
	feed->resting = from && from->resting;
	if (!from)
		return;
	feed->rest = from->rest;
	if (!feed->cold)
		codec->encoder_copy(feed->encoder, from->encoder);
}

struct feed *feeds_select(struct feeds *feeds, struct feed *current, const struct feed_key *key)
{
	struct feed *feed, *spare = NULL;

	if (current && serves(current, key))
		return current;
	if (current && --current->listeners == 0)
		spare = current;
	TAILQ_FOREACH(feed, &feeds->all, link) {
		if (feed->listeners && serves(feed, key)) {
			feed->listeners++;
			return feed;
		}
		if (!spare && !feed->listeners && feed->key.codec == key->codec)
			spare = feed;
	}
	assert(spare);
	if (spare != current)
		take_over(spare, current);
	spare->key = *key;
	spare->listeners = 1;
	return spare;
}

static void rest(struct feed *feed)
{
	feed->frame = feed->rest;
	if (feed->key.codec->amr && feed->silent_ticks % SILENCE_DESCRIPTOR_TICKS)
		feed->frame.kind = FRAME_NO_DATA;
}

static void encode(struct feed *feed)
{
	const struct codec *codec = feed->key.codec;
	const struct signal *signal = feed->key.signal;
	bool silent = signal_is_silent(signal);

	feed->silent_ticks = silent ? feed->silent_ticks + 1 : 0;
	feed->resting &= silent;
	if (feed->resting) {
		rest(feed);
		return;
	}
	for (unsigned ago = feed->cold && feed->encoder ? SIGNAL_PAST_TICKS : 0; ago; ago--)
		codec->encode(feed->encoder, signal_samples(signal, ago), feed->key.mode, false,
			      &feed->frame);
	feed->cold = false;
	codec->encode(feed->encoder, signal_samples(signal, 0), feed->key.mode, silent,
		      &feed->frame);

	/* G.722 has no frame to repeat: its decoder would drift away from the encoder. */
	bool repeatable = !feed->encoder || feed->frame.kind == FRAME_SILENCE_DESCRIPTOR;
	if (feed->silent_ticks >= SETTLING_TICKS && repeatable) {
		feed->rest = feed->frame;
		feed->resting = true;
		feed->silent_ticks = SETTLING_TICKS;
	}
}

void feeds_encode(struct feeds *feeds)
{
	struct feed *feed;

	TAILQ_FOREACH(feed, &feeds->all, link)
		if (feed->listeners)
			encode(feed);
}
