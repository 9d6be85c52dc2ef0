#include "media/sound/sound.h"

#include <math.h>
#include <sndfile.h>
#include <speex/speex_resampler.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/config/folder.h"
#include "base/util/memory.h"
#include "media/sound/built_in_sounds.h"
#include "media/sound/wav_header.h"

enum {
	RATE = TICK_SAMPLES_MAX * TICKS_A_SECOND,
	RATE_LEAST = 4000,
	RATE_MOST = 384000,
	CHANNELS_MAX = 32,
	BLOCK = 256,
};

struct conversion {
	int descriptor;
	SNDFILE *file;
	SpeexResamplerState *resampler;
	int channels;
	size_t done;	 /* samples written */
	uint32_t unused; /* at the end of `block` */
	float block[BLOCK];
};

struct sound {
	atomic_uint references;
	size_t ticks;
	atomic_size_t ready_ticks;
	const int16_t *samples;
	int16_t *converted;	       /* the same, unless it is built in */
	struct conversion *conversion; /* NULL once it is complete */
};

struct sound *sound_built_in(const char *name)
{
	const struct built_in_sound *known = built_in_sounds;

	name += folder_tenant_length(name);
	while (known->name && strcmp(known->name, name) != 0)
		known++;
	if (!known->name)
		return NULL;

	struct sound *sound = mem_zalloc(sizeof(*sound));
	sound->references = 1;
	sound->ready_ticks = sound->ticks = known->count / TICK_SAMPLES_MAX;
	sound->samples = known->samples;
	return sound;
}

static void end_conversion(struct sound *sound)
{
	struct conversion *conversion = sound->conversion;

	if (!conversion)
		return;
	if (conversion->resampler)
		speex_resampler_destroy(conversion->resampler);
	if (conversion->file)
		sf_close(conversion->file);
	close(conversion->descriptor);
	free(conversion);
	sound->conversion = NULL;
}

static bool check_format(const SF_INFO *format, struct error *error)
{
	if (format->samplerate < RATE_LEAST || format->samplerate > RATE_MOST)
		return fail(error, "its rate is not from %d to %d Hz", RATE_LEAST, RATE_MOST);
	if (format->channels > CHANNELS_MAX)
		return fail(error, "it has more than %d channels", CHANNELS_MAX);
	if (format->frames > (sf_count_t)format->samplerate * 60 * SOUND_MINUTES_MAX)
		return fail(error, "it is longer than %d minutes", SOUND_MINUTES_MAX);
	return format->frames > 0 || fail(error, "it holds no samples");
}

static bool start_conversion(struct sound *sound, struct error *error)
{
	struct conversion *conversion = sound->conversion;
	SF_INFO format = { 0 };

	if (!wav_header_check(conversion->descriptor, error))
		return false;
	/* A copy, because libsndfile closes the descriptor of a file that it cannot read. */
	conversion->file = sf_open_fd(dup(conversion->descriptor), SFM_READ, &format, true);
	if (!conversion->file)
		return fail(error, "%s", sf_strerror(NULL));
	if (!check_format(&format, error))
		return false;
	conversion->channels = format.channels;
	conversion->resampler = must(speex_resampler_init(1, (uint32_t)format.samplerate, RATE,
							  SPEEX_RESAMPLER_QUALITY_DESKTOP, NULL));
	speex_resampler_skip_zeros(conversion->resampler);
	sound->ticks = (size_t)howmany(format.frames * TICKS_A_SECOND, format.samplerate);
	sound->samples = sound->converted =
		mem_resize(NULL, sound->ticks, TICK_SAMPLES_MAX * sizeof(int16_t));
	return true;
}

struct sound *sound_from_file(int file, struct error *error)
{
	struct sound *sound = mem_zalloc(sizeof(*sound));

	sound->references = 1;
	sound->conversion = mem_zalloc(sizeof(*sound->conversion));
	sound->conversion->descriptor = file;
	if (start_conversion(sound, error))
		return sound;
	sound_release(sound);
	return NULL;
}

/* After the file's end, or an error in it, the block is filled with silence. */
static void read_block(struct conversion *conversion)
{
	float frames[BLOCK * CHANNELS_MAX];
	sf_count_t count = sf_readf_float(conversion->file, frames, BLOCK);

	memset(conversion->block, 0, sizeof(conversion->block));
	for (sf_count_t i = 0; i < count * conversion->channels; i++)
		if (isfinite(frames[i]))
			conversion->block[i / conversion->channels] +=
				fmaxf(-1, fminf(frames[i], 1)) / (float)conversion->channels;
	conversion->unused = BLOCK;
}

static void convert_block(struct conversion *conversion, int16_t *samples, size_t end)
{
	float out[BLOCK];

	if (!conversion->unused)
		read_block(conversion);

	uint32_t taken = conversion->unused, made = (uint32_t)MIN(end - conversion->done, BLOCK);
	speex_resampler_process_float(conversion->resampler, 0, conversion->block + BLOCK - taken,
				      &taken, out, &made);
	conversion->unused -= taken;
	for (uint32_t i = 0; i < made; i++)
		samples[conversion->done++] =
			(int16_t)lrintf(fmaxf(-1, fminf(out[i], 1)) * INT16_MAX);
}

bool sound_convert(struct sound *sound)
{
	size_t ticks = MIN(sound->ready_ticks + TICKS_A_SECOND, sound->ticks);

	while (sound->conversion && sound->conversion->done < ticks * TICK_SAMPLES_MAX)
		convert_block(sound->conversion, sound->converted, ticks * TICK_SAMPLES_MAX);
	if (ticks == sound->ticks)
		end_conversion(sound);
	sound->ready_ticks = ticks;
	return ticks < sound->ticks;
}

struct sound *sound_hold(struct sound *sound)
{
	sound->references++;
	return sound;
}

void sound_release(struct sound *sound)
{
	if (!sound || --sound->references)
		return;
	end_conversion(sound);
	free(sound->converted);
	free(sound);
}

bool sound_is_shared(const struct sound *sound)
{
	return sound->references > 1;
}

size_t sound_ticks(const struct sound *sound)
{
	return sound->ticks;
}

const int16_t *sound_tick(const struct sound *sound, size_t tick)
{
	return tick < sound->ready_ticks ? sound->samples + tick * TICK_SAMPLES_MAX : NULL;
}
