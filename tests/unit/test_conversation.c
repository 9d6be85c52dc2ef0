/*
 * Speed must not be audible. People talk in turn and over one another, and what each listener
 * hears is held against a plain mix: every line decoded, and an encoder for each listener.
 */
#include "mixer_rig.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "media/codec/dsp.h"

#define BOOK "librivox/sense_and_sensibility_01_austen_64kb-"

enum {
	PEOPLE = 4, /* the last only listens */
	TICKS = 1500,
	SAMPLES = TICKS * TICK_SAMPLES_MAX,
	AUDIBLE_RMS = 200, /* -44 dBFS: above the background of the recordings */
};

static const char *const names[] = { BOOK "0880", BOOK "0930", BOOK "0890", "cards/002",
				     "cards/003", "cards/005", "cards/001" };
static struct sound *clips[COUNT_OF(names)];

static struct record {
	void *encoder;
	struct sender sender;
	struct receiver receiver;
	struct resampler resampler;
	int16_t inputs[BANDS][TICK_SAMPLES_MAX];
	int16_t heard[SAMPLES], plain[SAMPLES], uncoded[SAMPLES];
	bool passed[TICKS];
	bool changed[TICKS]; /* the listener got its frames from another encoder than before */
} records[PEOPLE];

struct verdict {
	unsigned changes, passthrough, audible;
	double worst_db, worst_after_change_db, worst_onset_db, worst_click, mean_db;
};

static void to_plain_receiver(void *receiver, const uint8_t *packet, size_t length)
{
	assert_true(arrive(receiver, packet, length));
}

static void open_record(struct record *record, enum format format)
{
	struct plenum_descriptor descriptor = { .format_count = 1, .formats = { formats[format] } };
	const struct codec *codec = codec_for(&formats[format]);

	memset(record, 0, sizeof(*record));
	record->encoder = codec->encoder_new ? codec->encoder_new() : NULL;
	sender_init(&record->sender, to_plain_receiver, &record->receiver);
	sender_configure(&record->sender, &descriptor);
	receiver_configure(&record->receiver, &descriptor, (struct receiver_use){ .mix = true });
}

static void close_record(struct record *record)
{
	if (record->encoder)
		record->sender.codec->encoder_free(record->encoder);
	receiver_clear(&record->receiver);
}

static void keep(int16_t *samples, unsigned tick, const struct vad *vad)
{
	size_t count = tick_samples(vad->band);

	if (vad->pcm)
		memcpy(samples + tick * count, vad->pcm, count * sizeof(*samples));
}

static void mix_plainly(unsigned tick)
{
	for (int i = 0; i < PEOPLE; i++) {
		enum band band = records[i].sender.codec->band;
		memset(records[i].inputs, 0, sizeof(records[i].inputs));
		receiver_tick(&phones[i].tap, true);
		keep(records[i].inputs[band], 0, &phones[i].tap.vad);
		resample(&records[i].resampler, records[i].inputs[band], records[i].inputs[!band],
			 !band);
	}
	for (struct record *record = records; record < records + PEOPLE; record++) {
		const struct codec *codec = record->sender.codec;
		int32_t sum[TICK_SAMPLES_MAX] = { 0 };
		int16_t pcm[TICK_SAMPLES_MAX];
		struct frame frame;
		for (const struct record *other = records; other < records + PEOPLE; other++)
			if (other != record)
				dsp_plain.add(sum, other->inputs[codec->band], TICK_SAMPLES_MAX);
		dsp_plain.clip(pcm, sum, TICK_SAMPLES_MAX);
		memcpy(record->uncoded + (size_t)tick * tick_samples(codec->band), pcm,
		       tick_samples(codec->band) * sizeof(*pcm));
		codec->encode(record->encoder, pcm, record->sender.mode, false, &frame);
		sender_tick(&record->sender, &frame, false);
		receiver_tick(&record->receiver, true);
		keep(record->plain, tick, &record->receiver.vad);
	}
}

/* Somebody starts about every three seconds, whether or not the last has finished. */
static void converse(struct verdict *verdict)
{
	uintptr_t sources[PEOPLE] = { 0 };

	for (unsigned tick = 0; tick < TICKS; tick++) {
		struct phone *next = &phones[chance(PEOPLE - 1)];
		if (tick > 50 && !next->speech && chance(130) == 0) {
			next->speech = clips[chance(COUNT_OF(clips))];
			next->speech_tick = 0;
			next->volume = 0.5;
		}
		run(1);
		mix_plainly(tick);
		for (int i = 0; i < PEOPLE; i++) {
			const struct audio_channel *channel = &phones[i].channel;
			uintptr_t source = gets_passthrough(&phones[i])
						   ? channel->encoder->passthrough.serial
						   : (uintptr_t)channel->encoder;
			keep(records[i].heard, tick, &phones[i].receiver.vad);
			records[i].changed[tick] = source != sources[i];
			records[i].passed[tick] = gets_passthrough(&phones[i]);
			sources[i] = source;
			verdict->passthrough += gets_passthrough(&phones[i]);
		}
	}
}

static double rms(const int16_t *samples, size_t count)
{
	double sum = 0;

	for (size_t i = 0; i < count; i++)
		sum += samples[i] * samples[i];
	return sqrt(sum / (double)count) + 1;
}

static double largest_step(const int16_t *samples, size_t count)
{
	int most = 1;

	for (size_t i = 1; i < count; i++)
		most = MAX(most, abs(samples[i] - samples[i - 1]));
	return most;
}

/*
 * Frames that are passed through come sooner than coded ones, so the plain mix is looked at in both
 * places. While they go on, they are held against the sum before it was coded again.
 */
static void judge_tick(const struct record *record, size_t tick, struct verdict *verdict)
{
	const struct codec *codec = record->sender.codec;
	size_t count = tick_samples(codec->band);
	const int16_t *heard = record->heard + tick * count, *plain = record->plain + tick * count;
	bool passing = record->passed[tick] && record->passed[tick - 3];
	double level = rms(heard, count);
	double one = rms(passing ? record->uncoded + tick * count : plain, count);
	double other = passing ? one : rms(plain + codec->delay, count);
	double least = MIN(one, other), most = MAX(one, other);
	double db = 20 * log10(MAX(MAX(level / most, least / level), 1));
	bool after_change =
		record->changed[tick] || record->changed[tick - 1] || record->changed[tick - 2];

	verdict->changes += record->changed[tick];
	if (MAX(level, least) < AUDIBLE_RMS)
		return;
	verdict->audible++;
	verdict->mean_db += db;
	verdict->worst_db = MAX(verdict->worst_db, db);
	if (rms(plain - 10 * count, 8 * count) < AUDIBLE_RMS / 2.0)
		verdict->worst_onset_db = MAX(verdict->worst_onset_db, db);
	if (!after_change)
		return;
	verdict->worst_after_change_db = MAX(verdict->worst_after_change_db, db);

	const int16_t *reference = record->passed[tick] ? record->uncoded + tick * count : plain;
	verdict->worst_click =
		MAX(verdict->worst_click, largest_step(heard - 1, count + 1) /
						  largest_step(reference - count / 2, 2 * count));
}

static struct verdict hold_conversation(const enum format kinds[PEOPLE], bool dtx, unsigned noise)
{
	struct verdict verdict = { 0 };

	open_rig(NULL);
	for (int i = 0; i < PEOPLE; i++) {
		join(&phones[i], kinds[i], 0, 0)->noise = noise;
		phones[i].dtx = dtx;
		open_record(&records[i], kinds[i]);
	}
	converse(&verdict);
	for (int i = 0; i < PEOPLE; i++) {
		for (size_t tick = 10; tick < TICKS - 2; tick++)
			judge_tick(&records[i], tick, &verdict);
		close_record(&records[i]);
	}
	close_rig(NULL);
	verdict.mean_db /= verdict.audible;
	print_message("%s: %u changes, %u of %u ticks relayed; dB: mean %.2f, worst %.1f, after a "
		      "change %.1f, at an onset %.1f; steps %.2f times\n",
		      formats[kinds[0]].encoding, verdict.changes, verdict.passthrough,
		      PEOPLE * TICKS, verdict.mean_db, verdict.worst_db,
		      verdict.worst_after_change_db, verdict.worst_onset_db, verdict.worst_click);
	return verdict;
}

/* Two codings of the same speech differ by up to 5 dB in a tick, even with no change of encoder. */
static void expect_likeness(struct verdict verdict)
{
	assert_true(verdict.audible > 500 && verdict.mean_db < 0.8);
	assert_true(verdict.worst_onset_db < 6 && verdict.worst_db < 9);
	assert_true(verdict.worst_click < 2.5);
}

static void each_codec_sounds_like_the_plain_mix(void **state)
{
	for (enum format format = PCMU; format < FORMATS; format++) {
		const enum format kinds[] = { format, format, format, format };
		const struct codec *codec = codec_for(&formats[format]);
		/* Lines that have noise, and lines that are digitally silent and use DTX. */
		for (int dtx = 0; dtx < 2; dtx++) {
			struct verdict verdict = hold_conversation(kinds, dtx, dtx ? 0 : 10);
			expect_likeness(verdict);
			assert_true(codec->delay ? verdict.passthrough > 500 && verdict.changes > 20
						 : !verdict.passthrough);
		}
	}
}

static void so_does_the_library_of_amr_wb(void **state)
{
	codec_prefer(&codec_amr_wb_library);

	struct verdict verdict =
		hold_conversation((enum format[]){ AMR_WB, AMR_WB, AMR_WB, AMR_WB }, true, 0);
	codec_prefer(&codec_amr_wb);
	expect_likeness(verdict);
}

static void so_do_different_codecs_together(void **state)
{
	expect_likeness(hold_conversation((enum format[]){ AMR_WB, G722, PCMA, AMR_WB }, true, 10));
}

static double power_heard(const struct phone *listener, struct phone *talker, double volume)
{
	double sum = 0;

	talker->speech = clips[2];
	talker->speech_tick = 0;
	talker->volume = volume;
	while (talker->speech) {
		run(1);
		if (listener->receiver.vad.pcm)
			sum += pow(rms(listener->receiver.vad.pcm, 160) / volume, 2);
	}
	run(100);
	return sum;
}

static void a_quiet_talker_is_not_gated_out(void **state)
{
	struct phone *listener = join(&phones[0], PCMU, 0, 0);

	for (enum format format = PCMA; format < FORMATS; format++) {
		struct phone *talker = join(&phones[1], format, 0, 0);
		double loud = power_heard(listener, talker, 1);
		/* 26 dB down: its peaks are at -32 dBFS, and its mean at -52. */
		assert_true(fabs(10 * log10(power_heard(listener, talker, 0.05) / loud)) < 2.5);
		leave(talker);
	}
}

static void noisy_lines_do_not_hold_the_floor(void **state)
{
	struct phone *talker = join(&phones[0], PCMA, 0, 0);
	unsigned speaking = 0;

	for (int i = 1; i <= MIXER_TALKER_SLOTS + 2; i++)
		join(&phones[i], i % 2 ? PCMA : G722, 0, 0)->noise = 3000;
	run(200);
	talker->speech = clips[0];
	talker->volume = 0.2;
	while (talker->speech) {
		run(1);
		speaking += talker->channel.receiver.vad.talking;
		assert_true(talker->channel.slot || !talker->channel.receiver.vad.audible);
		for (int i = 1; i <= MIXER_TALKER_SLOTS + 2; i++)
			assert_false(phones[i].channel.receiver.vad.talking);
	}
	assert_true(speaking > 100);
}

static void a_hiss_leaves_the_mix_and_its_talker_does_not(void **state)
{
	struct phone *hissing = join(&phones[0], PCMA, 0, 0),
		     *listener = join(&phones[1], AMR_WB, 0, 0);
	unsigned in_slot = 0;

	hissing->noise = 200;
	run(200);
	assert_true(!hissing->channel.slot && !encoders_at_work() &&
		    listener->receiver.vad.peak < 10);
	for (hissing->speech = clips[0]; hissing->speech; run(1))
		in_slot += hissing->channel.slot != NULL;
	assert_true(in_slot > sound_ticks(clips[0]) - 20);
}

static int load_clips(void **state)
{
	for (size_t i = 0; i < COUNT_OF(clips); i++)
		clips[i] = recorded_speech(names[i]);
	return 0;
}

static int free_clips(void **state)
{
	for (size_t i = 0; i < COUNT_OF(clips); i++)
		sound_release(clips[i]);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_codec_sounds_like_the_plain_mix),
		cmocka_unit_test(so_does_the_library_of_amr_wb),
		cmocka_unit_test(so_do_different_codecs_together),
		ON_RIG(a_quiet_talker_is_not_gated_out),
		ON_RIG(noisy_lines_do_not_hold_the_floor),
		ON_RIG(a_hiss_leaves_the_mix_and_its_talker_does_not),
	};

	return cmocka_run_group_tests(tests, load_clips, free_clips);
}
