#include "media/audio/passthrough.h"

#include "media/audio/audio_channel.h"

enum {
	SETTLING_TICKS = 10,
	LOUD_NOISE_LEVEL = 70, /* about -52 dBFS */
};

/* The one other talker that is in the mix; or if none is, the latest, who is likely to go on. */
static const struct talker_slot *sole_source(const struct audio_channel *listener,
					     struct talkers talkers)
{
	const struct talker_slot *mixed = NULL, *latest = NULL;

	for (unsigned i = 0; i < talkers.count; i++) {
		const struct talker_slot *slot = talkers.slots[i];
		if (slot == listener->slot)
			continue;
		if (slot->is_latest)
			latest = slot;
		if (!talker_slot_is_mixed(slot))
			continue;
		if (mixed)
			return NULL;
		mixed = slot;
	}
	return mixed ? mixed : latest;
}

/*
 * AMR pauses in steady noise only, and damps it. Where that noise is loud, as in a car, a second
 * coding gains about 0.1 in PESQ.
 */
static bool gains_by_coding(const struct receiver *receiver)
{
	return receiver->codec->payload == PAYLOAD_AMR && receiver->pause_level >= LOUD_NOISE_LEVEL;
}

static const struct frame *frame_of(const struct talker_slot *source, const struct codec *codec)
{
	const struct receiver *receiver = &source->channel->receiver;

	if (!codec->delay || receiver->codec != codec || !source->unchanged ||
	    gains_by_coding(receiver))
		return NULL;
	return receiver->coded;
}

/*
 * A listener that can be told of a pause is not sent line noise through it. But a handset may hear
 * a word coming before we do.
 */
static bool takes(const struct sender *sender, const struct passthrough *passthrough)
{
	bool is_line_noise =
		!talker_slot_is_mixed(passthrough->source) &&
		passthrough->source->channel->receiver.talkspurt_ticks > VAD_HANGOVER_TICKS;

	if (is_line_noise && (sender->takes_noise || sender->codec->payload == PAYLOAD_AMR))
		return false;
	return sender_accepts(sender, passthrough->frame);
}

void passthrough_consider(struct passthrough *passthrough, const struct audio_channel *listener,
			  struct talkers talkers)
{
	if (!passthrough->considered) {
		bool hears_mix = !listener->is_private && !listener->deaf;
		const struct talker_slot *source =
			hears_mix ? sole_source(listener, talkers) : NULL;

		passthrough->considered = true;
		passthrough->source = source;
		passthrough->frame = source ? frame_of(source, listener->mix_codec) : NULL;
	}
	if (passthrough->frame && !takes(&listener->sender, passthrough))
		passthrough->frame = NULL;
}

/*
 * A decoder that changes encoder is out of step for a frame or two. Straight after silence that
 * costs a first syllable up to 15 dB; once it has been coding this talker, a gap hides it. But in a
 * pause of AMR every encoder and decoder resets its predictors, so there all are in step.
 */
static bool can_start(const struct passthrough *passthrough, const struct mix_signal *heard,
		      bool paused)
{
	const struct talker_slot *source = passthrough->source;

	if (passthrough->frame->kind == FRAME_SILENCE_DESCRIPTOR ||
	    (paused && source->channel->receiver.talkspurt_ticks <= 1))
		return true;
	return passthrough->frame->kind == FRAME_SPEECH &&
	       (passthrough->is_new || (source->ticks >= SETTLING_TICKS &&
					mix_signal_is_below(heard, talker_slot_gap_peak(source))));
}

bool passthrough_decide(struct passthrough *passthrough, const struct mix_signal *heard,
			bool paused)
{
	bool passes = passthrough->frame && (passthrough->source->serial == passthrough->serial ||
					     can_start(passthrough, heard, paused));

	passthrough->serial = passes ? passthrough->source->serial : 0;
	passthrough->is_new = passthrough->considered = false;
	return passes;
}
