#include "media/audio/shared_encoder.h"

#include <assert.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"

enum {
	SETTLING_TICKS = 16,	      /* for an encoder's filters and DTX hangover to run out */
	SILENCE_DESCRIPTOR_TICKS = 8, /* TS 26.093 */
	REPEATS_REMEMBERED = 8,	      /* a decoder has forgotten what came before so many */
	NOISE_HISTORY_TICKS = 8,      /* from which AMR describes noise */
	QUIET_PEAK = 1000,
};

void encoder_pool_init(struct encoder_pool *pool)
{
	*pool = (struct encoder_pool){ 0 };
	TAILQ_INIT(&pool->used);
	for (int encoding = 0; encoding < AUDIO_SPEECH_ENCODINGS; encoding++)
		TAILQ_INIT(&pool->by_codec[encoding].spare);
}

void encoder_pool_clear(struct encoder_pool *pool)
{
	struct shared_encoder *encoder, *next;

	for (int encoding = 0; encoding < AUDIO_SPEECH_ENCODINGS; encoding++) {
		TAILQ_FOREACH_SAFE(encoder, &pool->by_codec[encoding].spare, link, next) {
			if (encoder->state)
				encoder->key.codec->encoder_free(encoder->state);
			free(encoder);
		}
	}
	encoder_pool_init(pool);
}

void encoder_pool_add_listener(struct encoder_pool *pool, const struct codec *codec)
{
	pool->by_codec[codec->encoding].listeners++;
}

void encoder_pool_remove_listener(struct encoder_pool *pool, const struct codec *codec)
{
	pool->by_codec[codec->encoding].listeners--;
}

void encoder_pool_reserve(struct encoder_pool *pool, const struct codec *codec, unsigned most)
{
	struct codec_encoders *of_codec = &pool->by_codec[codec->encoding];

	for (; of_codec->made < MIN(of_codec->listeners, most); of_codec->made++) {
		struct shared_encoder *encoder = mem_zalloc(sizeof(*encoder));
		encoder->key.codec = codec;
		encoder->work = of_codec->work;
		encoder->state = codec->encoder_new ? codec->encoder_new() : NULL;
		TAILQ_INSERT_TAIL(&of_codec->spare, encoder, link);
	}
}

void encoder_pool_leave(struct encoder_pool *pool, struct shared_encoder *encoder)
{
	if (!encoder || --encoder->listeners)
		return;
	TAILQ_REMOVE(&pool->used, encoder, link);
	TAILQ_INSERT_HEAD(&pool->by_codec[encoder->key.codec->encoding].spare, encoder, link);
}

static bool serves(const struct shared_encoder *encoder, const struct encoder_key *key)
{
	return encoder->key.signal == key->signal && encoder->key.codec == key->codec &&
	       encoder->key.mode == key->mode;
}

/* The listener has been decoding the frames of `from`, so the new encoder should continue that. */
static void continue_from(struct shared_encoder *encoder, const struct shared_encoder *from)
{
	const struct codec *codec = encoder->key.codec;

	encoder->start = codec->encoder_copy || from->start ? from->start : ENCODER_COLD;
	encoder->passthrough = (struct passthrough){ from->passthrough.serial };
	encoder->paused = from->paused;
	encoder->silent_ticks = from->silent_ticks;
	encoder->idle = from->idle;
	encoder->frame = from->frame;
	encoder->idle_frame = from->idle_frame;
	if (codec->encoder_copy)
		codec->encoder_copy(encoder->state, from->state);
}

static void start_afresh(struct shared_encoder *encoder)
{
	encoder->start = ENCODER_COLD;
	encoder->passthrough = (struct passthrough){ .is_new = true };
	encoder->idle = encoder->paused = false;
	encoder->silent_ticks = 0;
}

struct shared_encoder *encoder_pool_select(struct encoder_pool *pool,
					   struct shared_encoder *current,
					   const struct encoder_key *key)
{
	struct encoder_list *spare = &pool->by_codec[key->codec->encoding].spare;
	struct shared_encoder *encoder;

	if (current && serves(current, key))
		return current;
	encoder_pool_leave(pool, current);
	TAILQ_FOREACH(encoder, &pool->used, link) {
		if (serves(encoder, key)) {
			encoder->listeners++;
			return encoder;
		}
	}
	encoder = TAILQ_FIRST(spare);
	assert(encoder);
	TAILQ_REMOVE(spare, encoder, link);
	TAILQ_INSERT_TAIL(&pool->used, encoder, link);
	encoder->key = *key;
	encoder->listeners = 1;
	if (!current)
		start_afresh(encoder);
	else if (encoder != current)
		continue_from(encoder, current);
	return encoder;
}

static void code(struct shared_encoder *encoder, const int16_t *pcm, bool silent,
		 enum encoder_work why)
{
	encoder->key.codec->encode(encoder->state, pcm, encoder->key.mode, silent, &encoder->frame);
	encoder->work[why]++;
}

static void repeat_idle_frame(struct shared_encoder *encoder)
{
	encoder->frame = encoder->idle_frame;
	if (encoder->key.codec->payload == PAYLOAD_AMR &&
	    encoder->silent_ticks % SILENCE_DESCRIPTOR_TICKS)
		encoder->frame.kind = FRAME_NO_DATA;
}

/*
 * The libraries' AMR may pause at once on a quiet sound. It would then describe the speech that it
 * last coded, however long ago, as comfort noise.
 */
static bool may_pause_on_old_speech(const struct shared_encoder *encoder)
{
	const struct codec *codec = encoder->key.codec;

	return codec->payload == PAYLOAD_AMR && !codec->encoder_follow &&
	       mix_signal_is_below(encoder->key.signal, QUIET_PEAK);
}

static void forget_old_speech(struct shared_encoder *encoder)
{
	for (int i = 0; i < NOISE_HISTORY_TICKS; i++)
		code(encoder, mix_signal_samples(&mix_signal_silence, 0), true, ENCODER_PRIMED);
}

/* In a pause, AMR's encoder and decoder reset their predictors: one that missed it is 20 dB out. */
static void catch_up_on_pause(struct shared_encoder *encoder)
{
	encoder->frame.kind = FRAME_SPEECH;
	for (int i = 0; i < SETTLING_TICKS && encoder->frame.kind == FRAME_SPEECH; i++)
		code(encoder, mix_signal_samples(&mix_signal_silence, 0), true, ENCODER_PRIMED);
	encoder->start = ENCODER_WARM;
}

static void enter_idle(struct shared_encoder *encoder)
{
	uint8_t idle_code = encoder->key.codec->idle_code;

	encoder->idle_frame = encoder->frame;
	if (idle_code)
		memset(encoder->idle_frame.data, idle_code, encoder->idle_frame.length);
	encoder->idle = true;
	encoder->silent_ticks = SETTLING_TICKS;
}

static void leave_idle(struct shared_encoder *encoder)
{
	const struct codec *codec = encoder->key.codec;
	unsigned repeats = MIN(encoder->silent_ticks - SETTLING_TICKS, REPEATS_REMEMBERED);

	for (; codec->encoder_repeat && repeats; repeats--)
		codec->encoder_repeat(encoder->state, &encoder->idle_frame);
	encoder->idle = false;
}

/*
 * Gives a cold encoder the recent past. Frames that were passed through were decoded `delay` sooner
 * than ours will be, so after them the past is given that much ahead, and this tick slides back
 * into place.
 */
static void prime_and_encode(struct shared_encoder *encoder, bool silent, enum encoder_work why)
{
	const struct codec *codec = encoder->key.codec;
	int count = (int)tick_samples(codec->band);
	bool after_passthrough = encoder->start == ENCODER_AFTER_PASSTHROUGH;
	int ahead = after_passthrough ? (int)codec->delay : 0, slide = count - ahead;
	int past_ticks = after_passthrough && codec->encoder_repeat ? 1 : MIX_SIGNAL_PAST_TICKS;
	int16_t line[(MIX_SIGNAL_PAST_TICKS + 1) * TICK_SAMPLES_MAX], *at = line;

	for (int ago = past_ticks; ago >= 0; ago--, at += count)
		memcpy(at, mix_signal_samples(encoder->key.signal, (unsigned)ago),
		       (size_t)count * sizeof(*at));
	for (at = line; at < line + (ptrdiff_t)past_ticks * count; at += count)
		code(encoder, at + ahead, false, ENCODER_PRIMED);
	for (int i = 0; i < slide; i++)
		at[i] = (int16_t)((at[i + ahead] * (slide - i) + at[i] * i) / slide);
	code(encoder, at, silent, why);
}

static enum encoder_work reason_to_code(const struct shared_encoder *encoder, bool silent)
{
	if (silent)
		return ENCODER_SETTLED;
	if (!encoder->passthrough.source)
		return ENCODER_MIXED;
	return encoder->passthrough.frame ? ENCODER_WAITED : ENCODER_TRANSCODED;
}

static void code_tick(struct shared_encoder *encoder, bool silent)
{
	enum encoder_work why = reason_to_code(encoder, silent);

	if (encoder->start != ENCODER_WARM && may_pause_on_old_speech(encoder))
		forget_old_speech(encoder);
	if (encoder->start != ENCODER_WARM && encoder->paused)
		catch_up_on_pause(encoder);
	if (encoder->start != ENCODER_WARM && encoder->state)
		prime_and_encode(encoder, silent, why);
	else
		code(encoder, mix_signal_samples(encoder->key.signal, 0), silent, why);
	encoder->start = ENCODER_WARM;
}

static void encode(struct shared_encoder *encoder)
{
	const struct codec *codec = encoder->key.codec;
	bool silent = mix_signal_is_silent(encoder->key.signal);

	if (encoder->idle && !silent)
		leave_idle(encoder);
	encoder->silent_ticks = silent ? encoder->silent_ticks + 1 : 0;
	if (encoder->idle) {
		repeat_idle_frame(encoder);
		return;
	}
	code_tick(encoder, silent);
	if (encoder->silent_ticks >= SETTLING_TICKS &&
	    (codec->payload != PAYLOAD_AMR || encoder->frame.kind == FRAME_SILENCE_DESCRIPTOR))
		enter_idle(encoder);
}

static void pass_through(struct shared_encoder *encoder)
{
	const struct codec *codec = encoder->key.codec;
	const int16_t *pcm = encoder->passthrough.source->vad->pcm;

	/* All but the last frame: that one is left for priming, which also fills the filters. */
	if (codec->encoder_repeat && encoder->start == ENCODER_AFTER_PASSTHROUGH)
		codec->encoder_repeat(encoder->state, &encoder->frame);
	encoder->frame = *encoder->passthrough.frame;
	encoder->work[ENCODER_PASSED]++;
	encoder->idle = false;
	encoder->silent_ticks = 0;
	encoder->start = codec->encoder_follow ? ENCODER_WARM : ENCODER_AFTER_PASSTHROUGH;
	if (codec->encoder_follow)
		codec->encoder_follow(encoder->state, &encoder->frame,
				      pcm ? pcm : mix_signal_samples(&mix_signal_silence, 0));
}

/* The talker has ended with a pause, so there is no need to code our way into one. */
static void end_passthrough(struct shared_encoder *encoder)
{
	encoder->idle = encoder->paused && encoder->idle_frame.kind == FRAME_SILENCE_DESCRIPTOR &&
			mix_signal_is_silent(encoder->key.signal);
	encoder->silent_ticks = encoder->idle ? SETTLING_TICKS - 1 : 0;
}

static void make_frame(struct shared_encoder *encoder)
{
	bool passed = encoder->passthrough.serial;

	if (passthrough_decide(&encoder->passthrough, encoder->key.signal, encoder->paused)) {
		pass_through(encoder);
	} else {
		if (passed)
			end_passthrough(encoder);
		encode(encoder);
	}
	if (encoder->frame.kind != FRAME_NO_DATA)
		encoder->paused = encoder->frame.kind == FRAME_SILENCE_DESCRIPTOR;
}

void encoder_pool_encode(struct encoder_pool *pool)
{
	struct shared_encoder *encoder;

	TAILQ_FOREACH(encoder, &pool->used, link)
		make_frame(encoder);
}
