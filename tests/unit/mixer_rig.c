#include "mixer_rig.h"

#include <fcntl.h>
#include <math.h>
#include <string.h>

#include "media/codec/dsp.h"

const struct plenum_format formats[FORMATS] = {
	{ 8000, 8, 1, "PCMA" },
	{ 8000, 0, 1, "PCMU" },
	{ 8000, 9, 1, "G722" },
	{ 8000, 97, 1, "AMR" },
	{ 16000, 98, 1, "AMR-WB", "mode-set=0,1,2" },
	{ 48000, 99, 2, "opus" },
#ifdef PLENUM_HAS_G729
	{ 8000, 18, 1, "G729" },
#endif
};

struct mixer mixer;
struct phone phones[PHONES];
static unsigned now;

bool arrive(struct receiver *receiver, const uint8_t *packet, size_t length)
{
	int64_t ns = (int64_t)now * TICK_MS * 1000000;

	return receiver_put(receiver, packet, length, ns, ns);
}

static void to_phone(void *arg, const uint8_t *packet, size_t length)
{
	assert_true(arrive(&((struct phone *)arg)->receiver, packet, length));
}

static void from_phone(void *arg, const uint8_t *packet, size_t length)
{
	struct phone *phone = arg;

	if (phone->lossy)
		return;
	assert_true(arrive(&phone->channel.receiver, packet, length));
	arrive(&phone->tap, packet, length);
}

/* A handset's AMR-WB is the standard's, with a voice detector that decides on its pauses. */
static const struct codec *handset_codec(const struct codec *codec)
{
	return codec == &codec_amr_wb ? &codec_amr_wb_library : codec;
}

struct phone *join(struct phone *phone, enum format format, double hz, double amplitude)
{
	struct plenum_descriptor descriptor = { .format_count = 1, .formats = { formats[format] } };
	const struct codec *codec = handset_codec(codec_for(&formats[format]));

	memset(phone, 0, sizeof(*phone));
	phone->present = true;
	phone->hz = hz;
	phone->amplitude = amplitude;
	phone->volume = 1;
	phone->encoder = codec->encoder_new ? codec->encoder_new() : NULL;
	sender_init(&phone->sender, from_phone, phone);
	sender_init(&phone->channel.sender, to_phone, phone);
	sender_configure(&phone->sender, &descriptor);
	sender_configure(&phone->channel.sender, &descriptor);
	receiver_configure(&phone->receiver, &descriptor, (struct receiver_use){ .mix = true });
	receiver_configure(&phone->tap, &descriptor, (struct receiver_use){ .mix = true });
	receiver_configure(&phone->channel.receiver, &descriptor,
			   (struct receiver_use){ .mix = true });
	mixer_add(&mixer, &phone->channel);
	return phone;
}

void leave(struct phone *phone)
{
	mixer_remove(&mixer, &phone->channel);
	receiver_clear(&phone->receiver);
	receiver_clear(&phone->tap);
	receiver_clear(&phone->channel.receiver);
	if (phone->encoder)
		handset_codec(phone->sender.codec)->encoder_free(phone->encoder);
	phone->present = false;
}

static void next_speech(struct phone *phone, int16_t *pcm, enum band band)
{
	const int16_t *wide =
		phone->speech ? sound_tick(phone->speech, phone->speech_tick++) : NULL;

	if (!wide)
		phone->speech = NULL;
	else if (band == BAND_WIDE)
		memcpy(pcm, wide, TICK_SAMPLES_MAX * sizeof(*pcm));
	else
		resample(&phone->resampler, wide, pcm, band);
}

static double gaussian(void)
{
	return (chance(1000) + chance(1000) + chance(1000) - 1498.5) / 500;
}

static void speak(struct phone *phone)
{
	const struct codec *codec = handset_codec(phone->sender.codec);
	unsigned count = tick_samples(codec->band);
	int16_t pcm[TICK_SAMPLES_MAX] = { 0 };
	struct frame frame;

	next_speech(phone, pcm, codec->band);
	for (unsigned i = 0; i < count; i++) {
		double turns = phone->hz * (now + (double)i / count) / TICKS_A_SECOND;
		pcm[i] = clip_sample((int32_t)(phone->volume * pcm[i] + phone->noise * gaussian() +
					       phone->amplitude * sin(2 * M_PI * turns)));
	}
	codec->encode(phone->encoder, pcm, phone->sender.mode, phone->dtx, &frame);
	sender_tick(&phone->sender, &frame, false);
}

void run(unsigned ticks)
{
	for (; ticks; ticks--, now++) {
		for (struct phone *phone = phones; phone < phones + PHONES; phone++)
			if (phone->present)
				speak(phone);
		mixer_tick(&mixer);
		for (struct phone *phone = phones; phone < phones + PHONES; phone++)
			if (phone->present)
				receiver_tick(&phone->receiver, true);
	}
}

unsigned heard(const struct phone *phone, double hz)
{
	const struct vad *vad = &phone->receiver.vad;
	unsigned count = tick_samples(vad->band);
	double in_phase = 0, across = 0;

	for (unsigned i = 0; vad->pcm && i < count; i++) {
		double angle = 2 * M_PI * hz * i / count / TICKS_A_SECOND;
		in_phase += vad->pcm[i] * cos(angle);
		across += vad->pcm[i] * sin(angle);
	}
	return (unsigned)(2 * hypot(in_phase, across) / count);
}

unsigned level_heard(const struct phone *phone, unsigned ticks)
{
	unsigned sum = 0;

	for (unsigned tick = 0; tick < ticks; tick++) {
		run(1);
		sum += phone->receiver.vad.level;
	}
	return ticks ? sum / ticks : 0;
}

unsigned encoders_at_work(void)
{
	const struct shared_encoder *encoder;
	unsigned count = 0;

	TAILQ_FOREACH(encoder, &mixer.encoders.used, link)
		count += !encoder->idle && !encoder->passthrough.serial;
	return count;
}

bool gets_passthrough(const struct phone *phone)
{
	return phone->channel.encoder->passthrough.serial;
}

uint64_t frames_coded(enum format format)
{
	const uint64_t *work = mixer.encoders.by_codec[audio_encoding_of(&formats[format])].work;
	uint64_t count = 0;

	for (int why = 0; why < ENCODER_WORKS; why++)
		count += why == ENCODER_PASSED ? 0 : work[why];
	return count;
}

int open_rig(void **state)
{
	mixer_init(&mixer);
	return 0;
}

int close_rig(void **state)
{
	for (struct phone *phone = phones; phone < phones + PHONES; phone++)
		if (phone->present)
			leave(phone);
	mixer_clear(&mixer);
	return 0;
}

struct sound *recorded_speech(const char *name)
{
	char *path = mem_printf("/usr/share/pocketsphinx/test/data/%s.wav", name);
	struct error error;
	struct sound *sound = sound_from_file(open(path, O_RDONLY), &error);

	free(path);
	assert_non_null(sound);
	while (sound_convert(sound))
		continue;
	return sound;
}
