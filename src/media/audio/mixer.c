#include "media/audio/mixer.h"

#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"
#include "media/codec/dsp.h"

enum {
	SHARED_SIGNALS = 2 /* the mix, and silence */
};

/* The talker slots that are taken in this tick, and their samples in the band being mixed. */
struct mix_inputs {
	unsigned count;
	struct talker_slot *slots[MIXER_TALKER_SLOTS];
	const int16_t *samples[MIXER_TALKER_SLOTS];
};

void mixer_init(struct mixer *mixer)
{
	memset(mixer, 0, sizeof(*mixer));
	TAILQ_INIT(&mixer->channels);
	encoder_pool_init(&mixer->encoders);
}

void mixer_clear(struct mixer *mixer)
{
	for (unsigned i = 0; i < mixer->slot_count; i++)
		free(mixer->slots[i]);
	encoder_pool_clear(&mixer->encoders);
}

static void release_slot(struct audio_channel *channel)
{
	if (channel->slot)
		channel->slot->channel = NULL;
	channel->slot = NULL;
}

/* What a channel that has a `mix_codec` hears. */
static const struct mix_signal *signal_for(const struct mixer *mixer,
					   const struct audio_channel *channel)
{
	if (channel->is_private)
		return &channel->private_mix->signal;
	if (channel->deaf)
		return &mix_signal_silence;
	return channel->slot ? &channel->slot->signal : &mixer->common[channel->mix_codec->band];
}

static void set_private(struct mixer *mixer, struct audio_channel *channel, bool is_private)
{
	if (channel->is_private == is_private)
		return;
	if (is_private)
		channel->private_mix->signal = *signal_for(mixer, channel);
	channel->is_private = is_private;
	mixer->private_count += is_private ? 1 : -1;
}

static void set_mix_codec(struct mixer *mixer, struct audio_channel *channel,
			  const struct codec *codec)
{
	if (channel->mix_codec == codec)
		return;
	set_private(mixer, channel, false);
	encoder_pool_leave(&mixer->encoders, channel->encoder);
	if (channel->mix_codec) {
		encoder_pool_remove_listener(&mixer->encoders, channel->mix_codec);
		mixer->listeners[channel->mix_codec->band]--;
	}
	channel->encoder = NULL;
	channel->mix_codec = codec;
	if (codec) {
		encoder_pool_add_listener(&mixer->encoders, codec);
		mixer->listeners[codec->band]++;
	}
}

/* While slots change hands, each may have an encoder for its old talker and one for its new. */
static void reserve_encoders(struct mixer *mixer, const struct codec *codec)
{
	encoder_pool_reserve(&mixer->encoders, codec,
			     2 * MIXER_TALKER_SLOTS + SHARED_SIGNALS * codec->modes +
				     mixer->private_count);
}

void mixer_update(struct mixer *mixer, struct audio_channel *channel)
{
	if (channel->mix_codec != channel->sender.codec ||
	    !(channel->receiver.mixed || channel->auxiliary))
		release_slot(channel);
	set_mix_codec(mixer, channel, channel->sender.codec);
	if (!channel->mix_codec)
		return;
	if (channel->private_mix && private_mix_is_needed(channel->private_mix))
		set_private(mixer, channel, true);
	reserve_encoders(mixer, channel->mix_codec);
}

void mixer_add(struct mixer *mixer, struct audio_channel *channel)
{
	TAILQ_INSERT_TAIL(&mixer->channels, channel, link);
	if (++mixer->channel_count > mixer->slot_count && mixer->slot_count < MIXER_TALKER_SLOTS)
		mixer->slots[mixer->slot_count++] = mem_zalloc(sizeof(struct talker_slot));
	mixer->auxiliary_count += channel->auxiliary;
	mixer_update(mixer, channel);
}

void mixer_remove(struct mixer *mixer, struct audio_channel *channel)
{
	release_slot(channel);
	set_mix_codec(mixer, channel, NULL);
	TAILQ_REMOVE(&mixer->channels, channel, link);
	mixer->auxiliary_count -= channel->auxiliary;
	mixer->channel_count--;
}

/* Gives a channel a slot in the tick in which its speech starts, so that no syllable is lost. */
static void offer_slot(struct mixer *mixer, struct audio_channel *channel)
{
	const struct vad *vad = &channel->receiver.vad;
	struct talker_slot *weakest = mixer->slots[0];

	for (unsigned i = 1; i < mixer->slot_count && weakest->channel; i++)
		if (!mixer->slots[i]->channel || talker_slot_is_weaker(mixer->slots[i], weakest))
			weakest = mixer->slots[i];
	if (weakest->channel && !talker_slot_yields_to(weakest, vad))
		return;
	if (weakest->channel)
		release_slot(weakest->channel);
	talker_slot_assign(weakest, vad,
			   channel->mix_codec ? &mixer->common[channel->mix_codec->band] : NULL);
	weakest->serial = ++mixer->last_serial;
	weakest->channel = channel;
	channel->slot = weakest;
}

static float gain_db_of(const struct audio_channel *channel)
{
	return (float)channel->gain_db + agc_gain_db(channel->agc);
}

/* Somebody with a private mix may not hear the talker, and a gain may bring a faint line up. */
static bool is_worth_mixing(const struct mixer *mixer, const struct audio_channel *channel)
{
	const struct receiver *receiver = &channel->receiver;

	if (!receiver->vad.audible || !(receiver->mixed || channel->auxiliary))
		return false;
	return mixer->private_count || gain_db_of(channel) > 0 ||
	       !vad_is_masked(&receiver->vad, mixer->masking_level);
}

static void keep_or_release_slot(struct mixer *mixer, struct audio_channel *channel, bool heard)
{
	bool changes_unheard = !channel->encoder || !channel->encoder->state;

	talker_slot_tick(channel->slot, heard,
			 mixer->mixed_count > talker_slot_is_mixed(channel->slot));
	if (talker_slot_is_spent(channel->slot, changes_unheard ? INT32_MAX : mixer->gap_peak))
		release_slot(channel);
}

static void tick_input(struct mixer *mixer, struct audio_channel *channel)
{
	struct receiver *receiver = &channel->receiver;
	const int16_t *played = NULL;

	if (channel->private_mix) {
		enum band band = channel->mix_codec ? channel->mix_codec->band : BAND_WIDE;

		played = private_mix_tick(channel->private_mix, band);
		if (!private_mix_is_needed(channel->private_mix))
			set_private(mixer, channel, false);
	}
	if (channel->auxiliary)
		vad_set_announcement(&receiver->vad, played);
	else
		receiver_tick(receiver, channel->slot && talker_slot_is_mixed(channel->slot));
	if (channel->agc)
		agc_tick(channel->agc, receiver->vad.level, receiver->vad.rises);

	bool heard = is_worth_mixing(mixer, channel);
	if (channel->slot)
		keep_or_release_slot(mixer, channel, heard);
	else if (heard)
		offer_slot(mixer, channel);
}

/* While two talk at once, the one who was first stays the latest. */
static void find_latest_talker(const struct mix_inputs *inputs)
{
	const struct talker_slot *latest = NULL;

	for (unsigned i = 0; i < inputs->count; i++)
		if (inputs->slots[i]->vad->voice && (!latest || inputs->slots[i]->is_latest))
			latest = inputs->slots[i];
	for (unsigned i = 0; latest && i < inputs->count; i++)
		inputs->slots[i]->is_latest = inputs->slots[i] == latest;
}

/* Notes what the next tick needs to know of this one's talkers. */
static void survey_talkers(struct mixer *mixer, const struct mix_inputs *inputs)
{
	mixer->mixed_count = mixer->masking_level = mixer->gap_peak = 0;
	for (unsigned i = 0; i < inputs->count; i++) {
		const struct talker_slot *slot = inputs->slots[i];
		unsigned level =
			slot->vad->talking ? (unsigned)((float)slot->level * slot->gain) : 0;

		mixer->mixed_count += talker_slot_is_mixed(slot);
		mixer->masking_level = MAX(mixer->masking_level, level);
		mixer->gap_peak = MAX(mixer->gap_peak, talker_slot_gap_peak(slot));
	}
}

static void choose_talkers(struct mixer *mixer, struct mix_inputs *inputs)
{
	struct audio_channel *channel;

	TAILQ_FOREACH(channel, &mixer->channels, link)
		tick_input(mixer, channel);
	inputs->count = 0;
	for (unsigned i = 0; i < mixer->slot_count; i++) {
		struct talker_slot *slot = mixer->slots[i];
		if (!slot->channel)
			continue;
		talker_slot_amplify(slot, gain_db_of(slot->channel));
		talker_slot_fade(slot);
		inputs->slots[inputs->count++] = slot;
	}
	find_latest_talker(inputs);
	survey_talkers(mixer, inputs);
}

static bool hears_in(const struct audio_channel *channel, enum band band)
{
	return channel->mix_codec && channel->mix_codec->band == band;
}

static void mix_private(struct audio_channel *channel, const struct mix_inputs *inputs,
			enum band band)
{
	struct private_mix *private_mix = channel->private_mix;
	bool hears_mix = !channel->deaf && !private_mix->tone;
	int32_t sum[TICK_SAMPLES_MAX] = { 0 };

	if (private_mix->sounding)
		dsp->add(sum, private_mix->pcm, tick_samples(band));
	for (unsigned i = 0; hears_mix && i < inputs->count; i++) {
		const struct audio_channel *talker = inputs->slots[i]->channel;
		if (talker != channel && !unheard_has(&private_mix->unheard, talker->name))
			dsp->add(sum, inputs->samples[i], tick_samples(band));
	}
	mix_signal_push(&private_mix->signal, sum, band);
}

static void mix_talkers(struct mixer *mixer, struct mix_inputs *inputs, enum band band)
{
	int32_t sum[TICK_SAMPLES_MAX] = { 0 }, others[TICK_SAMPLES_MAX];

	for (unsigned i = 0; i < inputs->count; i++) {
		inputs->samples[i] = talker_slot_samples(inputs->slots[i], band);
		dsp->add(sum, inputs->samples[i], tick_samples(band));
	}
	mix_signal_push(&mixer->common[band], sum, band);
	for (unsigned i = 0; i < inputs->count; i++) {
		if (!hears_in(inputs->slots[i]->channel, band))
			continue;
		dsp->subtract(others, sum, inputs->samples[i], tick_samples(band));
		mix_signal_push(&inputs->slots[i]->signal, others, band);
	}
}

static void mix_band(struct mixer *mixer, struct mix_inputs *inputs, enum band band)
{
	bool wanted = mixer->listeners[band] || (band == BAND_WIDE && mixer->auxiliary_count);
	struct audio_channel *channel;

	if (wanted && inputs->count)
		mix_talkers(mixer, inputs, band);
	else
		mix_signal_push(&mixer->common[band], NULL, band);
	if (!mixer->private_count)
		return;
	TAILQ_FOREACH(channel, &mixer->channels, link)
		if (channel->is_private && hears_in(channel, band))
			mix_private(channel, inputs, band);
}

static void choose_encoder(struct mixer *mixer, struct audio_channel *channel,
			   const struct mix_inputs *inputs)
{
	if (channel->mix_codec->payload == PAYLOAD_AMR)
		sender_choose_mode(&channel->sender, channel->receiver.mode_request);

	struct encoder_key key = { signal_for(mixer, channel), channel->mix_codec,
				   channel->sender.mode };
	channel->encoder = encoder_pool_select(&mixer->encoders, channel->encoder, &key);
	passthrough_consider(&channel->encoder->passthrough, channel,
			     (struct talkers){ (const struct talker_slot *const *)inputs->slots,
					       inputs->count });
}

static void send_output(const struct mixer *mixer, struct audio_channel *channel)
{
	if (channel->recorder)
		recorder_put(channel->recorder, mix_signal_samples(&mixer->common[BAND_WIDE], 0));
	if (channel->encoder)
		sender_tick(&channel->sender, &channel->encoder->frame, channel->encoder->idle);
	else
		sender_tick(&channel->sender, NULL, false);
}

void mixer_tick(struct mixer *mixer)
{
	struct audio_channel *channel;
	struct mix_inputs inputs;

	choose_talkers(mixer, &inputs);
	for (int band = 0; band < BANDS; band++)
		mix_band(mixer, &inputs, band);
	TAILQ_FOREACH(channel, &mixer->channels, link)
		if (channel->mix_codec)
			choose_encoder(mixer, channel, &inputs);
	encoder_pool_encode(&mixer->encoders);
	TAILQ_FOREACH(channel, &mixer->channels, link)
		send_output(mixer, channel);
}
