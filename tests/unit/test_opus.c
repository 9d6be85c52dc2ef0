/* Opus's in-band FEC: from a sender, over a path that loses packets, to a receiver. */
#include "mixer_rig.h"

#include <opus.h>

#include "base/util/bytes.h"
#include "base/util/text.h"
#include "media/rtp/rtcp.h"

enum {
	TICK_NS = TICK_MS * 1000000,
	TICK_DURATION = 960,
	SSRC = 7,
};

static struct path {
	struct sound *speech;
	void *encoder;
	struct sender sender;
	struct receiver receiver;
	unsigned tick, lose_every; /* packets; 0: none */
	unsigned lost, concealed;
} path;

static void deliver(void *arg, const uint8_t *packet, size_t length)
{
	int64_t now = (int64_t)path.tick * TICK_NS;

	if (path.lose_every && path.sender.packets % path.lose_every == path.lose_every - 1)
		path.lost++;
	else
		assert_true(receiver_put(&path.receiver, packet, length, now, now + TICK_NS / 2));
}

static void describe_peer(const char *parameters, unsigned ptime_ms)
{
	struct plenum_descriptor peer = { .format_count = 1, .formats = { formats[OPUS] } };

	peer.ptime_ms = (uint16_t)ptime_ms;
	text_copy(peer.formats[0].parameters, sizeof(peer.formats[0].parameters), parameters);
	sender_configure(&path.sender, &peer);
	receiver_configure(&path.receiver, &peer, (struct receiver_use){ .mix = true });
}

static int open_path(void **state)
{
	path = (struct path){ recorded_speech("cards/005"), codec_opus.encoder_new() };
	sender_init(&path.sender, deliver, NULL);
	describe_peer("useinbandfec=1", TICK_MS);
	return 0;
}

static int close_path(void **state)
{
	receiver_clear(&path.receiver);
	codec_opus.encoder_free(path.encoder);
	sound_release(path.speech);
	return 0;
}

/* The recording, again and again, with a second of silence between. */
static const int16_t *next_speech(void)
{
	static const int16_t silence[TICK_SAMPLES_MAX];
	size_t tick = path.tick % (sound_ticks(path.speech) + TICKS_A_SECOND);

	return tick < sound_ticks(path.speech) ? sound_tick(path.speech, tick) : silence;
}

static void talk(unsigned seconds, unsigned lose_every)
{
	struct frame frame;

	path.lose_every = lose_every;
	path.lost = path.concealed = 0;
	for (unsigned end = path.tick + seconds * TICKS_A_SECOND; path.tick < end; path.tick++) {
		codec_opus.encode(path.encoder, next_speech(), path.sender.mode, false, &frame);
		sender_tick(&path.sender, &frame, false);
		receiver_tick(&path.receiver, true);
		path.concealed += path.receiver.made_up;
	}
}

static unsigned ticks_of_delay(void)
{
	return (path.sender.now - path.receiver.jitter.due) / TICK_DURATION;
}

static void a_packet_is_held_only_while_there_is_loss_to_repair(void **state)
{
	sender_note_loss(&path.sender, true);
	talk(4, 0);
	assert_int_equal(ticks_of_delay(), 0);
	talk(8, 20);
	assert_int_equal(ticks_of_delay(), 1);
	assert_true(path.lost == 20 && path.concealed == 1);
	talk(12, 0);
	assert_int_equal(ticks_of_delay(), 0);
}

static void nothing_is_held_once_the_peer_stops_sending_fec(void **state)
{
	sender_note_loss(&path.sender, true);
	talk(4, 20);
	sender_note_loss(&path.sender, false);
	talk(14, 20);
	talk(4, 20);
	assert_int_equal(ticks_of_delay(), 0);
	assert_int_equal(path.concealed, path.lost);
}

static void fec_repairs_the_last_frame_of_a_long_packet(void **state)
{
	sender_note_loss(&path.sender, true);
	describe_peer("useinbandfec=1", 3 * TICK_MS);
	talk(4, 7);
	talk(7, 7);
	assert_in_range(path.concealed, 2 * path.lost - 2, 2 * path.lost + 2);
	assert_int_equal(ticks_of_delay(), 3);
}

/* A phone's decoder is the reference: the same packets, and FEC for every third. */
static void repaired_frames_are_those_of_libopus(void **state)
{
	OpusDecoder *reference = opus_decoder_create(16000, 1, NULL);
	void *decoder = codec_opus.decoder_new();
	int16_t ours[TICK_SAMPLES_MAX], theirs[TICK_SAMPLES_MAX];
	struct frame sent, frames[PACKET_FRAMES_MAX];
	unsigned repaired = 0;

	for (; path.tick < 150; path.tick++) {
		codec_opus.encode(path.encoder, next_speech(), codec_opus_mode(32000, true), false,
				  &sent);
		struct rtp_packet packet = { .payload = sent.data,
					     .length = sent.length,
					     .follows_gap = path.tick % 3 == 2 };
		unsigned count =
			path.tick % 3 == 1 ? 0 : codec_opus_split(decoder, &packet, frames);
		for (unsigned i = 0; i < count; i++) {
			bool fec = i + 1 < count;
			assert_int_equal(frames[i].timestamp, fec ? (uint32_t)-TICK_DURATION : 0);
			codec_opus.decode(decoder, &frames[i], ours);
			assert_int_equal(opus_decode(reference, sent.data, sent.length, theirs,
						     TICK_SAMPLES_MAX, fec),
					 TICK_SAMPLES_MAX);
			assert_memory_equal(ours, theirs, sizeof(ours));
			repaired += fec;
		}
	}
	assert_in_range(repaired, 40, 50);
	codec_opus.decoder_free(decoder);
	opus_decoder_destroy(reference);
}

static bool is_repaired_with(const char *parameters)
{
	describe_peer(parameters, TICK_MS);
	talk(5, 20);
	talk(2, 20);
	return path.concealed < path.lost;
}

static void fec_is_sent_to_a_peer_that_takes_it_and_has_room(void **state)
{
	sender_note_loss(&path.sender, true);
	assert_true(is_repaired_with("useinbandfec=1;maxaveragebitrate=20000"));
	assert_false(is_repaired_with("useinbandfec=0"));
	assert_true(is_repaired_with("maxaveragebitrate=24000;useinbandfec=1"));
	assert_false(is_repaired_with("useinbandfec=1;maxaveragebitrate=16000"));
	assert_false(is_repaired_with(""));
}

static void report(struct rtcp *rtcp, uint32_t ssrc, uint8_t fraction_lost)
{
	uint8_t packet[32] = { 0x81, 201, 0, 7, [12] = fraction_lost };

	write_be32(packet + 8, ssrc);
	assert_true(rtcp_read(rtcp, SSRC, packet, sizeof(packet), 0));
}

static void a_path_is_lossy_until_three_reports_are_clean(void **state)
{
	struct rtcp rtcp = { 0 };

	report(&rtcp, SSRC, 1);
	report(&rtcp, SSRC + 1, 100);
	assert_false(rtcp_is_lossy(&rtcp));
	report(&rtcp, SSRC, 3);
	for (int i = 0; i < 3; i++) {
		assert_true(rtcp_is_lossy(&rtcp));
		report(&rtcp, SSRC, 0);
	}
	assert_false(rtcp_is_lossy(&rtcp));
}

static void its_own_loss_counts_only_for_a_peer_that_does_not_report(void **state)
{
	struct rtcp reporting = { 0 }, mute = { 0 };

	report(&reporting, SSRC, 0);
	for (int interval = 0; interval < 5; interval++) {
		assert_false(rtcp_is_lossy(&reporting));
		talk(1, 20);
		rtcp_estimate_loss(&reporting, &path.receiver.source);
		rtcp_estimate_loss(&mute, &path.receiver.source);
		assert_true(rtcp_is_lossy(&mute));
	}
	assert_true(rtcp_is_lossy(&reporting));
}

#define ON_PATH(test) cmocka_unit_test_setup_teardown(test, open_path, close_path)

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_PATH(a_packet_is_held_only_while_there_is_loss_to_repair),
		ON_PATH(nothing_is_held_once_the_peer_stops_sending_fec),
		ON_PATH(fec_repairs_the_last_frame_of_a_long_packet),
		ON_PATH(repaired_frames_are_those_of_libopus),
		ON_PATH(fec_is_sent_to_a_peer_that_takes_it_and_has_room),
		cmocka_unit_test(a_path_is_lossy_until_three_reports_are_clean),
		ON_PATH(its_own_loss_counts_only_for_a_peer_that_does_not_report),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
