#include "media/seat.h"

#include <speex/speex_resampler.h>
#include <sys/param.h>

#include "base/memory.h"

enum {
	HANGOVER_TICKS = 25,   /* bridges the pauses between words */
	RESAMPLER_QUALITY = 4, /* 80 dB against aliasing, for 4 ms of delay */
};

struct seat *seat_new(void)
{
	return mem_zalloc(sizeof(struct seat));
}

void seat_free(struct seat *seat)
{
	for (int band = 0; band < BANDS; band++)
		if (seat->to_band[band])
			speex_resampler_destroy(seat->to_band[band]);
	free(seat);
}

void seat_prepare_resampling(struct seat *seat)
{
	for (int band = 0; band < BANDS; band++)
		if (!seat->to_band[band])
			seat->to_band[band] = must(speex_resampler_init(
				1, tick_samples(!band) * TICKS_A_SECOND,
				tick_samples(band) * TICKS_A_SECOND, RESAMPLER_QUALITY, NULL));
}

void seat_take(struct seat *seat, struct party *party, const struct signal *heard)
{
	seat->party = party;
	seat->quiet_ticks = 0;
	if (heard)
		seat->signal = *heard;
	for (int band = 0; band < BANDS; band++)
		if (seat->to_band[band])
			speex_resampler_reset_mem(seat->to_band[band]);
}

bool seat_keep(struct seat *seat, const struct receiver *talker)
{
	seat->level = MAX(talker->level, seat->level - howmany(seat->level, 16));
	seat->quiet_ticks = talker->voiced ? 0 : seat->quiet_ticks + 1;
	return seat->quiet_ticks < HANGOVER_TICKS;
}

const int16_t *seat_voice(struct seat *seat, const struct receiver *talker, enum band band)
{
	static const int16_t silence[TICK_SAMPLES_MAX];
	const int16_t *pcm = talker->sounding ? talker->pcm : silence;

	if (!talker->codec || talker->codec->band == band)
		return pcm;

	uint32_t in = tick_samples(talker->codec->band), out = tick_samples(band);
	speex_resampler_process_int(seat->to_band[band], 0, pcm, &in, seat->resampled, &out);
	return seat->resampled;
}
