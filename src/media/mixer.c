#include "media/mixer.h"

#include <string.h>

#include "base/memory.h"
#include "media/seat.h"

/* A newcomer must be this many times louder than the quietest talker to take that seat. */
enum {
	DISPLACING_RATIO = 2
};

enum {
	ALL_BANDS = (1 << BANDS) - 1,
	SHARED_SIGNALS = 2 /* the mix, and silence */
};

void mixer_init(struct mixer *mixer)
{
	memset(mixer, 0, sizeof(*mixer));
	TAILQ_INIT(&mixer->parties);
	feeds_init(&mixer->feeds);
}

void mixer_clear(struct mixer *mixer)
{
	for (unsigned i = 0; i < mixer->seat_count; i++)
		seat_free(mixer->seats[i]);
	feeds_clear(&mixer->feeds);
}

static void unseat(struct party *party)
{
	if (party->seat)
		party->seat->party = NULL;
	party->seat = NULL;
}

static void enrol(struct mixer *mixer, struct party *party, const struct codec *codec)
{
	if (party->enrolled == codec)
		return;
	if (party->enrolled) {
		feeds_withdraw(&mixer->feeds, party->enrolled, party->feed);
		mixer->listeners[party->enrolled->band]--;
	}
	party->feed = NULL;
	party->enrolled = codec;
	if (codec) {
		feeds_enrol(&mixer->feeds, codec);
		mixer->listeners[codec->band]++;
		mixer->bands_used |= 1U << codec->band;
	}
}

/* While seats change hands, each may have a feed for its old talker and one for its new. */
static void provide_feeds(struct mixer *mixer)
{
	for (int encoding = 0; encoding < AUDIO_SPEECH_ENCODINGS; encoding++) {
		const struct codec *codec = codec_of(encoding);
		feeds_provide(&mixer->feeds, codec,
			      mixer->has_earpieces
				      ? mixer->party_count
				      : 2 * MIXER_SEATS + SHARED_SIGNALS * codec->modes);
	}
}

void mixer_update(struct mixer *mixer, struct party *party)
{
	const struct receiver *receiver = &party->receiver;

	if (party->enrolled != party->sender.codec || !receiver->mixed)
		unseat(party);
	enrol(mixer, party, party->sender.codec);
	mixer->has_earpieces |= party->earpiece != NULL;
	provide_feeds(mixer);
	for (unsigned i = 0; receiver->mixed && i < receiver->format_count; i++)
		if (receiver->formats[i].codec)
			mixer->bands_used |= 1U << receiver->formats[i].codec->band;
	for (unsigned i = 0; mixer->bands_used == ALL_BANDS && i < mixer->seat_count; i++)
		seat_prepare_resampling(mixer->seats[i]);
}

void mixer_add(struct mixer *mixer, struct party *party)
{
	TAILQ_INSERT_TAIL(&mixer->parties, party, link);
	if (++mixer->party_count > mixer->seat_count && mixer->seat_count < MIXER_SEATS)
		mixer->seats[mixer->seat_count++] = seat_new();
	mixer_update(mixer, party);
}

void mixer_remove(struct mixer *mixer, struct party *party)
{
	unseat(party);
	enrol(mixer, party, NULL);
	TAILQ_REMOVE(&mixer->parties, party, link);
	mixer->party_count--;
}

/* Seats a party in the tick in which its voice starts, so that no syllable is lost. */
static void offer_seat(struct mixer *mixer, struct party *party)
{
	struct seat *weakest = mixer->seats[0];

	for (unsigned i = 1; i < mixer->seat_count && weakest->party; i++)
		if (!mixer->seats[i]->party || mixer->seats[i]->level < weakest->level)
			weakest = mixer->seats[i];
	if (weakest->party && party->receiver.level <= DISPLACING_RATIO * weakest->level)
		return;
	if (weakest->party)
		unseat(weakest->party);
	seat_take(weakest, party, party->enrolled ? &mixer->common[party->enrolled->band] : NULL);
	weakest->level = party->receiver.level;
	party->seat = weakest;
}

static void choose_talkers(struct mixer *mixer)
{
	struct party *party;

	TAILQ_FOREACH(party, &mixer->parties, link) {
		receiver_tick(&party->receiver, party->seat);
		if (party->seat && !seat_keep(party->seat, &party->receiver))
			unseat(party);
		else if (!party->seat && party->receiver.voiced)
			offer_seat(mixer, party);
	}
}

static void push_without_own(struct seat *seat, const int32_t *sum, const int16_t *own,
			     enum band band)
{
	int32_t others[TICK_SAMPLES_MAX];

	for (unsigned i = 0; i < tick_samples(band); i++)
		others[i] = sum[i] - own[i];
	signal_push(&seat->signal, others, band);
}

static void push_to_earpiece(const struct mixer *mixer, struct party *party,
			     const int16_t *const *voices, enum band band)
{
	int32_t sum[TICK_SAMPLES_MAX] = { 0 };
	bool mixing = !earpiece_tone(party->earpiece, band, sum) && !party->deaf;

	for (unsigned s = 0; mixing && s < MIXER_SEATS; s++) {
		const struct party *talker = voices[s] ? mixer->seats[s]->party : party;
		if (talker == party || unheard_has(&party->earpiece->unheard, talker->name))
			continue;
		for (unsigned i = 0; i < tick_samples(band); i++)
			sum[i] += voices[s][i];
	}
	signal_push(&party->earpiece->signal, sum, band);
}

static void mix_earpieces(const struct mixer *mixer, const int16_t *const *voices, enum band band)
{
	struct party *party;

	TAILQ_FOREACH(party, &mixer->parties, link)
		if (party->earpiece && party->enrolled && party->enrolled->band == band)
			push_to_earpiece(mixer, party, voices, band);
}

static void mix_band(struct mixer *mixer, enum band band)
{
	const int16_t *voices[MIXER_SEATS] = { 0 };
	int32_t sum[TICK_SAMPLES_MAX] = { 0 };
	bool any = false;

	for (unsigned s = 0; mixer->listeners[band] && s < mixer->seat_count; s++) {
		struct seat *seat = mixer->seats[s];
		if (!seat->party)
			continue;
		voices[s] = seat_voice(seat, &seat->party->receiver, band);
		for (unsigned i = 0; i < tick_samples(band); i++)
			sum[i] += voices[s][i];
		any = true;
	}
	signal_push(&mixer->common[band], any ? sum : NULL, band);
	if (mixer->has_earpieces)
		mix_earpieces(mixer, voices, band);
	for (unsigned s = 0; s < MIXER_SEATS; s++) {
		const struct codec *codec = voices[s] ? mixer->seats[s]->party->enrolled : NULL;
		if (codec && codec->band == band)
			push_without_own(mixer->seats[s], sum, voices[s], band);
	}
}

static void select_feed(struct mixer *mixer, struct party *party)
{
	static const struct signal silence = { .silent_ticks = 1 };
	const struct codec *codec = party->enrolled;

	if (codec->modes > 1)
		sender_choose_mode(&party->sender, party->receiver.mode_request);

	struct feed_key key = { party->seat ? &party->seat->signal : &mixer->common[codec->band],
				codec, party->sender.mode };
	if (party->earpiece)
		key.signal = &party->earpiece->signal;
	else if (party->deaf)
		key.signal = &silence;
	party->feed = feeds_select(&mixer->feeds, party->feed, &key);
}

void mixer_tick(struct mixer *mixer)
{
	struct party *party;

	choose_talkers(mixer);
	for (int band = 0; band < BANDS; band++)
		mix_band(mixer, band);
	TAILQ_FOREACH(party, &mixer->parties, link)
		if (party->enrolled)
			select_feed(mixer, party);
	feeds_encode(&mixer->feeds);
	TAILQ_FOREACH(party, &mixer->parties, link)
		sender_tick(&party->sender, party->feed ? &party->feed->frame : NULL);
}
