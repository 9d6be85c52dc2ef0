/* What plenum/mrfp.h promises, checked over real sockets. Every driver must pass this. */
#include "support.h"

#include <event2/event.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/format/address.h"
#include "base/runtime/loop.h"
#include "base/runtime/metric.h"
#include "base/util/clock.h"
#include "base/util/text.h"
#include "gateway/gateway.h"
#include "media/rtp/rtp.h"
#include "mrfp/h248.h"
#include "mrfp/local.h"

enum {
	FIRST_PORT = 9100,
	PORT_PAIRS = 4,
	SHORT_TIMEOUT_MS = 2000,
	OVER_THE_WINDOW = 500,
	LOUD = 0xaa,
	SILENT = 0xd5,
	PATIENCE_TICKS = PATIENCE_MS / 20,
	SURE_TICKS = 25,
	PAUSE_MS = 100, /* a talker that is held up for this long may be taken to have stopped */
	VP8_TYPE = 96,
	VP8_START = 0x10, /* of a frame, in the payload descriptor */
	PICTURE_SIZE = 20,
};

/* A driver of version 1 knows the structures up to these places. */
_Static_assert(offsetof(struct plenum_command, local_key) == 6000, "a command grows at its end");
_Static_assert(offsetof(struct plenum_event, serial) == 148, "an event grows at its end");
_Static_assert(offsetof(struct plenum_mrfp_driver, features) == 7 * sizeof(void *),
	       "so does a driver");
_Static_assert(offsetof(struct plenum_reply, statistics) + sizeof(struct plenum_statistics) ==
			       offsetof(struct plenum_reply, agc) &&
		       sizeof(struct plenum_statistics) == 56,
	       "the driver makes the reply, of which only `agc` is not read from every driver");

static struct bench {
	const struct plenum_mrfp_driver *driver;
	const void *options;
	const struct gateway_options *gateway_options; /* if the driver needs an MRFP */
	struct gateway *gateway;
	void *instance;
	const void *other_options; /* of a second focus on the same MRFP */
	void *other;
	struct plenum_mrfp_host host;
	struct plenum_reply reply;
	struct plenum_event event;
	unsigned replies, events;
} bench;

struct peer {
	int socket;
	struct plenum_command command;
	union plenum_address mrfp;
	struct rtp_packet header;
	int64_t talked_ms;
	unsigned pauses;
};

static void on_reply(void *arg, const struct plenum_reply *reply)
{
	bench.reply = *reply;
	bench.replies++;
}

static void on_event(void *arg, const struct plenum_event *event)
{
	bench.event = *event;
	bench.events++;
}

static void *open_instance(const void *options)
{
	char error[200];

	return bench.driver->open(&bench.host, options, error, sizeof(error));
}

static int open_driver(void **state)
{
	loop_open();
	bench.replies = bench.events = 0;
	bench.event = (struct plenum_event){ 0 };
	bench.host = (struct plenum_mrfp_host){ loop_base(), on_event, NULL };
	bench.instance = open_instance(bench.options);
	if (bench.instance && bench.gateway_options) {
		bench.gateway = gateway_open(bench.gateway_options, &(struct error){ 0 });
		while (bench.gateway && !bench.driver->ready(bench.instance))
			event_base_loop(loop_base(), EVLOOP_ONCE);
	}
	return !bench.instance || bench.driver->version != PLENUM_MRFP_VERSION;
}

static int close_driver(void **state)
{
	if (bench.instance)
		bench.driver->close(bench.instance);
	if (bench.other)
		bench.driver->close(bench.other);
	if (bench.gateway)
		gateway_close(bench.gateway);
	bench.other = bench.gateway = NULL;
	loop_close();
	return !metrics_nothing_left();
}

static enum plenum_status submit(struct peer *peer, enum plenum_verb verb)
{
	unsigned before = bench.replies;

	peer->command.verb = verb;
	bench.driver->submit(bench.instance, &peer->command, on_reply, NULL);
	assert_int_equal(bench.replies, before);
	run_until(&bench.replies, before + 1);
	if (bench.reply.status == PLENUM_OK)
		peer->command.id = bench.reply.id;
	if (bench.reply.status == PLENUM_OK && verb <= PLENUM_MODIFY)
		peer->mrfp = bench.reply.rtp;
	return bench.reply.status;
}

/* A peer for the context of `other`, or for a new one. */
static struct peer peer_beside(const struct peer *other)
{
	const struct plenum_descriptor pcma = { .format_count = 1,
						.formats = { { 8000, 8, 1, "PCMA" } } };
	struct peer peer = { socket(AF_INET, SOCK_DGRAM, 0),
			     .header = { .payload_type = 8, .ssrc = 1 } };
	struct plenum_stream *audio = &peer.command.audio;

	*audio = (struct plenum_stream){ PLENUM_SEND_RECEIVE, .local = pcma, .remote = pcma };
	audio->local.rtp.any.sa_family = AF_INET;
	address_parse_host(&audio->remote.rtp, "127.0.0.1");
	assert_int_equal(bind(peer.socket, &audio->remote.rtp.any, sizeof(struct sockaddr_in)), 0);
	getsockname(peer.socket, &audio->remote.rtp.any, &(socklen_t){ sizeof(audio->remote.rtp) });
	if (other)
		peer.command.id.context = other->command.id.context;
	return peer;
}

static struct peer add_beside(const struct peer *other)
{
	struct peer peer = peer_beside(other);

	assert_int_equal(submit(&peer, PLENUM_ADD), PLENUM_OK);
	return peer;
}

static void talk_for_a_tick(struct peer *talker)
{
	uint8_t out[RTP_HEADER_SIZE + 160];
	int64_t before_ms = talker->talked_ms;

	memset(out, LOUD, sizeof(out));
	rtp_write_header(&talker->header, out);
	sendto(talker->socket, out, sizeof(out), 0, &talker->mrfp.any, address_size(&talker->mrfp));
	talker->header.sequence++;
	talker->header.timestamp += 160;
	talker->talked_ms = clock_ms();
	talker->pauses += before_ms && talker->talked_ms - before_ms > PAUSE_MS;
	poll(NULL, 0, 20);
}

/* Reads all that has come, and tells whether any of it was sound. */
static bool has_heard(const struct peer *listener)
{
	uint8_t in[RTP_PACKET_MAX];
	bool heard = false;

	while (recv(listener->socket, in, sizeof(in), MSG_DONTWAIT) > 0)
		heard |= in[RTP_HEADER_SIZE + 80] != SILENT;
	return heard;
}

/* Talks for up to `ticks`, and tells whether the listener heard it. */
static bool reaches(struct peer *talker, const struct peer *listener, int ticks)
{
	has_heard(listener);
	for (; ticks; ticks--) {
		talk_for_a_tick(talker);
		if (has_heard(listener))
			return true;
	}
	return false;
}

static void await_packet(const struct peer *peer)
{
	assert_int_equal(poll(&(struct pollfd){ peer->socket, POLLIN }, 1, PATIENCE_MS), 1);
}

#define assert_heard(talker, listener) assert_true(reaches(&(talker), &(listener), PATIENCE_TICKS))
#define assert_unheard(talker, listener) assert_false(reaches(&(talker), &(listener), SURE_TICKS))

static void a_context_connects_its_terminations_and_no_others(void **state)
{
	struct peer a = add_beside(NULL), b = add_beside(&a), apart = add_beside(NULL);

	assert_int_equal(a.command.id.context.number, b.command.id.context.number);
	assert_string_not_equal(a.command.id.name, b.command.id.name);
	assert_int_equal(address_port(&a.mrfp) % 2, 0);
	assert_unheard(a, a);
	assert_heard(a, b);
	assert_unheard(a, apart);
}

static void modes_rule_each_direction(void **state)
{
	for (enum plenum_mode mode = PLENUM_INACTIVE; mode < PLENUM_SEND_RECEIVE; mode++) {
		for (int outwards = 0; outwards < 2; outwards++) {
			struct peer a = add_beside(NULL), b = add_beside(&a);
			union plenum_address before = a.mrfp;

			a.command.audio.mode = mode;
			assert_int_equal(submit(&a, PLENUM_MODIFY), PLENUM_OK);
			assert_true(address_equal(&a.mrfp, &before));

			bool open = mode & (outwards ? PLENUM_SEND_ONLY : PLENUM_RECEIVE_ONLY);
			assert_int_equal(reaches(outwards ? &b : &a, outwards ? &a : &b,
						 open ? PATIENCE_TICKS : SURE_TICKS),
					 open);
			submit(&a, PLENUM_SUBTRACT);
			submit(&b, PLENUM_SUBTRACT);
		}
	}
}

static void the_deaf_are_heard_and_get_silence(void **state)
{
	struct peer a = add_beside(NULL), b = peer_beside(&a);

	b.command.audio.deaf = true;
	assert_int_equal(submit(&b, PLENUM_ADD), PLENUM_OK);
	assert_heard(b, a);
	assert_unheard(a, b);
	await_packet(&b);
	assert_int_equal(submit(&b, PLENUM_AUDIT), PLENUM_OK);
	assert_true(bench.reply.statistics.packets_sent > 0);
}

static void nothing_flows_until_the_remote_is_known(void **state)
{
	struct peer a = add_beside(NULL), b = peer_beside(&a);
	struct plenum_descriptor remote = b.command.audio.remote;

	b.command.audio.remote = (struct plenum_descriptor){ 0 };
	assert_int_equal(submit(&b, PLENUM_ADD), PLENUM_OK);
	assert_unheard(b, a);
	b.command.audio.remote = remote;
	assert_int_equal(submit(&b, PLENUM_MODIFY), PLENUM_OK);
	assert_heard(b, a);
}

static void a_context_goes_with_its_last_termination(void **state)
{
	struct peer a = add_beside(NULL), b = add_beside(&a), late = peer_beside(&a);

	assert_heard(a, b);
	assert_int_equal(submit(&a, PLENUM_AUDIT), PLENUM_OK);
	assert_true(bench.reply.statistics.packets_received > 0);
	assert_int_equal(submit(&b, PLENUM_SUBTRACT), PLENUM_OK);
	assert_int_equal(bench.reply.statistics.octets_sent,
			 160 * bench.reply.statistics.packets_sent);
	assert_true(bench.reply.statistics.packets_sent > 0);
	assert_int_equal(submit(&b, PLENUM_MODIFY), PLENUM_UNKNOWN_TERMINATION);
	assert_int_equal(submit(&a, PLENUM_SUBTRACT), PLENUM_OK);
	assert_int_equal(submit(&late, PLENUM_ADD), PLENUM_UNKNOWN_CONTEXT);
}

static void a_move_keeps_the_stream(void **state)
{
	struct peer a = add_beside(NULL), b = add_beside(&a), c = add_beside(NULL);

	b.command.destination = (struct plenum_context_id){ .number = 999999 };
	assert_int_equal(submit(&b, PLENUM_MOVE), PLENUM_UNKNOWN_CONTEXT);
	b.command.destination = c.command.id.context;
	assert_int_equal(submit(&b, PLENUM_MOVE), PLENUM_OK);
	assert_int_equal(b.command.id.context.number, c.command.id.context.number);
	assert_heard(b, c);
	assert_unheard(b, a);
}

static void a_failed_command_changes_nothing(void **state)
{
	struct peer a = add_beside(NULL), b = add_beside(&a), odd = peer_beside(NULL);

	a.command.audio.remote.formats[0].encoding[0] = 'X';
	assert_int_equal(submit(&a, PLENUM_MODIFY), PLENUM_UNSUPPORTED);
	assert_heard(b, a);
	odd.command.audio.local.rtp.any.sa_family = odd.command.audio.remote.rtp.any.sa_family =
		AF_INET6;
	assert_int_equal(submit(&odd, PLENUM_ADD), PLENUM_UNSUPPORTED);
}

static void ports_run_out_and_come_back(void **state)
{
	struct peer last, extra = peer_beside(NULL);

	for (int i = 0; i < PORT_PAIRS; i++)
		last = add_beside(NULL);
	assert_int_equal(submit(&extra, PLENUM_ADD), PLENUM_NO_RESOURCES);
	submit(&last, PLENUM_SUBTRACT);
	assert_true(bench.driver->ready(bench.instance));
	assert_int_equal(submit(&extra, PLENUM_ADD), PLENUM_OK);
}

static void silence_on_the_line_is_reported(void **state)
{
	struct peer a = add_beside(NULL);

	a.command.events.inactivity_ms = 100;
	submit(&a, PLENUM_MODIFY);
	run_until(&bench.events, 1);
	assert_int_equal(bench.event.type, PLENUM_MEDIA_STOPPED);
	assert_string_equal(bench.event.id.name, a.command.id.name);
}

static void a_tone_is_heard_and_its_end_reported(void **state)
{
	struct peer a = add_beside(NULL);

	a.command.tone = PLENUM_TONE_DIAL;
	a.command.tone_ms = 1000;
	assert_int_equal(submit(&a, PLENUM_MODIFY), PLENUM_OK);
	for (int i = 0; !has_heard(&a); i++, await_packet(&a))
		assert_true(i < PATIENCE_TICKS);
	run_until(&bench.events, 1);
	assert_int_equal(bench.event.type, PLENUM_TONE_ENDED);
}

static void a_key_is_reported(void **state)
{
	struct peer a = peer_beside(NULL);
	struct plenum_stream *audio = &a.command.audio;
	uint8_t packet[RTP_HEADER_SIZE + 4] = { [RTP_HEADER_SIZE] = 7, 0x8a, 3, 32 };

	audio->local.formats[1] = audio->remote.formats[1] =
		(struct plenum_format){ 8000, 101, 1, "telephone-event" };
	audio->local.format_count = audio->remote.format_count = 2;
	a.command.events.keys = true;
	assert_int_equal(submit(&a, PLENUM_ADD), PLENUM_OK);
	a.header.payload_type = 101;
	for (; a.header.sequence < 3; a.header.sequence++) {
		rtp_write_header(&a.header, packet);
		sendto(a.socket, packet, sizeof(packet), 0, &a.mrfp.any, address_size(&a.mrfp));
	}
	run_until(&bench.events, 1);
	assert_int_equal(bench.event.type, PLENUM_KEY_PRESSED);
	assert_int_equal(bench.event.key, '7');
}

static enum plenum_status play(struct peer *peer, const char *file, unsigned plays)
{
	struct plenum_signal *signal = &peer->command.signal;

	*signal =
		(struct plenum_signal){ PLENUM_PLAY, .plays = plays, .serial = signal->serial + 1 };
	text_copy(signal->file, sizeof(signal->file), file);
	return submit(peer, PLENUM_SIGNAL);
}

static void a_sound_outlasts_a_modify_and_a_failure(void **state)
{
	struct peer a = add_beside(NULL), b = add_beside(&a), apart = add_beside(NULL);

	assert_int_equal(play(&a, "entry", 0), PLENUM_OK);
	assert_int_equal(submit(&a, PLENUM_MODIFY), PLENUM_OK);
	assert_int_equal(play(&a, "missing", 1), PLENUM_NO_SUCH_FILE);
	assert_heard(apart, a);
	assert_unheard(apart, b);
	assert_int_equal(play(&a, "leave", 1), PLENUM_OK);
	run_until(&bench.events, 1);
	assert_int_equal(bench.event.type, PLENUM_SIGNAL_ENDED);
	assert_int_equal(bench.event.serial, a.command.signal.serial);
}

static void an_auxiliary_termination_plays_into_the_mix(void **state)
{
	struct peer a = add_beside(NULL), apart = add_beside(NULL);
	struct peer player = { .command = { .id = a.command.id, .auxiliary = true } };

	assert_int_equal(submit(&player, PLENUM_ADD), PLENUM_OK);
	assert_int_equal(play(&player, "entry", 0), PLENUM_OK);
	assert_heard(apart, a);
	assert_int_equal(submit(&player, PLENUM_SUBTRACT), PLENUM_OK);
}

static void talking_is_reported(void **state)
{
	struct peer a = peer_beside(NULL), apart = add_beside(NULL);

	a.command.report_talk = true;
	assert_int_equal(submit(&a, PLENUM_ADD), PLENUM_OK);
	assert_unheard(a, apart);
	while (bench.event.type != PLENUM_TALK_STOPPED)
		run_until(&bench.events, bench.events + 1);
	assert_in_range(bench.events, 2, 2 + 2 * a.pauses);
}

static void on_time(void *arg)
{
	loop_stop();
}

static void run_for(unsigned ms)
{
	struct timer timer = { 0 };

	timer_start(&timer, ms, on_time, NULL);
	loop_run();
}

static void require_video(void)
{
	if (!(bench.driver->features & PLENUM_FEATURE_VIDEO))
		skip();
}

/* A video termination that has agreed to no feedback. */
static struct peer add_video_beside(const struct peer *other)
{
	struct peer peer = peer_beside(other);
	struct plenum_stream *stream = &peer.command.audio;

	stream->local.formats[0] = stream->remote.formats[0] =
		(struct plenum_format){ 90000, VP8_TYPE, 0, "VP8" };
	peer.command.video.present = true;
	peer.header = (struct rtp_packet){ .marker = true,
					   .payload_type = VP8_TYPE,
					   .ssrc = peer.socket };
	assert_int_equal(submit(&peer, PLENUM_ADD), PLENUM_OK);
	return peer;
}

/* A switch may rewrite the headers, so a frame names its source in its last byte. */
static void send_frame(struct peer *source, bool key)
{
	uint8_t out[RTP_HEADER_SIZE + PICTURE_SIZE] = { [RTP_HEADER_SIZE] = VP8_START, !key };

	out[sizeof(out) - 1] = (uint8_t)source->header.ssrc;
	rtp_write_header(&source->header, out);
	sendto(source->socket, out, sizeof(out), 0, &source->mrfp.any, address_size(&source->mrfp));
	source->header.sequence++;
	source->header.timestamp += 1800;
}

/* Both send key frames. Tells whether the viewer comes to get those of `shown` and no others. */
static bool settles_on(const struct peer *viewer, struct peer *shown, struct peer *hidden)
{
	uint8_t in[RTP_PACKET_MAX];
	unsigned in_a_row = 0;

	while (recv(viewer->socket, in, sizeof(in), MSG_DONTWAIT) > 0)
		continue;
	for (int i = 0; i < PATIENCE_TICKS && in_a_row < SURE_TICKS; i++) {
		send_frame(hidden, true);
		send_frame(shown, true);
		run_for(20);
		for (ssize_t size; (size = recv(viewer->socket, in, sizeof(in), MSG_DONTWAIT)) > 0;)
			in_a_row = in[size - 1] == (uint8_t)shown->header.ssrc ? in_a_row + 1 : 0;
	}
	return in_a_row >= SURE_TICKS;
}

static void a_viewer_is_sent_the_other_picture_of_highest_rank(void **state)
{
	require_video();

	struct peer a = add_video_beside(NULL), b = add_video_beside(&a), c = add_video_beside(&a),
		    apart = add_video_beside(NULL);

	assert_true(settles_on(&c, &a, &b));
	b.command.video.rank = 1;
	assert_int_equal(submit(&b, PLENUM_MODIFY), PLENUM_OK);
	assert_true(settles_on(&c, &b, &a));
	assert_true(settles_on(&b, &a, &b));
	assert_int_equal(submit(&b, PLENUM_SUBTRACT), PLENUM_OK);
	assert_true(settles_on(&c, &a, &apart));
	assert_int_equal(recv(apart.socket, &(char){ 0 }, 1, MSG_DONTWAIT), -1);
}

static void a_key_frame_is_asked_for_by_sip_without_feedback(void **state)
{
	require_video();

	struct peer source = add_video_beside(NULL);

	add_video_beside(&source);
	for (int i = 0; !bench.events; i++, run_for(20)) {
		assert_true(i < PATIENCE_TICKS);
		send_frame(&source, false);
	}
	assert_int_equal(bench.event.type, PLENUM_REFRESH_WANTED);
	assert_string_equal(bench.event.id.name, source.command.id.name);
}

static void closing_answers_what_is_running(void **state)
{
	struct peer a = peer_beside(NULL);

	bench.driver->submit(bench.instance, &a.command, on_reply, NULL);
	bench.driver->close(bench.instance);
	bench.instance = NULL;
	assert_int_equal(bench.replies, 1);
}

static uint16_t add_at(uint16_t wish)
{
	struct peer peer = peer_beside(NULL);

	peer.command.port = wish;
	assert_int_equal(submit(&peer, PLENUM_ADD), PLENUM_OK);
	return address_port(&peer.mrfp);
}

static void a_wish_for_a_port_is_granted_if_it_can_be(void **state)
{
	assert_int_equal(add_at(FIRST_PORT + 4), FIRST_PORT + 4);
	assert_int_equal(add_at(FIRST_PORT + 4), FIRST_PORT);
	assert_int_equal(add_at(FIRST_PORT + 7), FIRST_PORT + 2);
	assert_int_equal(add_at(FIRST_PORT + 2 * PORT_PAIRS), FIRST_PORT + 6);
	assert_false(bench.driver->ready(bench.instance));
}

static void succeed(const char *node, const char *predecessors, bool restoring)
{
	bench.driver->succeed(bench.instance,
			      &(struct plenum_lineage){ node, predecessors, restoring });
}

static bool adopt(const struct peer *peer)
{
	return bench.driver->adopt(bench.instance, &peer->command.id, &peer->mrfp);
}

static void restore(struct peer *peer)
{
	union plenum_address before = peer->mrfp;

	assert_true(adopt(peer));
	assert_int_equal(submit(peer, PLENUM_MODIFY), PLENUM_OK);
	assert_true(address_equal(&peer->mrfp, &before));
}

static void restart_focus(void)
{
	bench.driver->close(bench.instance);
	bench.instance = open_instance(bench.options);
	succeed("", "", true);
}

/* From now on the commands are those of the other focus. */
static void change_focus(void)
{
	void *other = bench.other ? bench.other : open_instance(bench.other_options);

	bench.other = bench.instance;
	bench.instance = other;
}

static void await_service(void)
{
	for (int i = 0; !bench.driver->ready(bench.instance); i++, run_for(20))
		assert_true(i < PATIENCE_TICKS);
}

/* Its port is free again when the MRFP has let go of it. */
static void await_clearing(const struct peer *peer)
{
	int probe = socket(AF_INET, SOCK_DGRAM, 0);

	for (int i = 0; bind(probe, &peer->mrfp.any, address_size(&peer->mrfp)); i++, run_for(20))
		assert_true(i < PATIENCE_TICKS);
	close(probe);
}

static void a_restarted_focus_adopts_some_and_clears_the_rest(void **state)
{
	struct peer a = add_beside(NULL), b = peer_beside(&a), late = add_beside(&a),
		    stray = add_beside(&a);

	b.command.audio.deaf = true;
	assert_int_equal(submit(&b, PLENUM_ADD), PLENUM_OK);
	assert_int_equal(play(&a, "entry", 0), PLENUM_OK);
	restart_focus();
	assert_heard(a, late);
	restore(&a);
	assert_false(adopt(&a));
	b.command.audio.deaf = false;
	restore(&b);
	/* The sound stops. */
	for (int i = 0; reaches(&a, &a, SURE_TICKS); i++, run_for(20))
		assert_true(i < PATIENCE_TICKS);
	assert_heard(a, b);
	restore(&late);
	assert_heard(a, stray);
	succeed("", "", false);
	await_clearing(&stray);
	assert_heard(a, late);
	assert_int_equal(bench.events, 0);
}

static void what_is_adopted_on_an_absent_mrfp_is_lost(void **state)
{
	struct peer a = add_beside(NULL);

	text_copy(a.command.id.context.mrfp, PLENUM_NAME_SIZE, "<absent>");
	succeed("", "", true);
	assert_true(adopt(&a));
	assert_int_equal(submit(&a, PLENUM_MODIFY), PLENUM_UNKNOWN_CONTEXT);
	assert_int_equal(bench.events, 1);
	assert_int_equal(bench.event.type, PLENUM_MEDIA_LOST);
	assert_false(adopt(&a));
}

static void what_is_adopted_on_a_restarted_mrfp_is_lost(void **state)
{
	struct peer a = add_beside(NULL);

	gateway_close(bench.gateway);
	restart_focus();
	assert_true(adopt(&a));
	bench.gateway = gateway_open(bench.gateway_options, &(struct error){ 0 });
	await_service();
	assert_int_equal(bench.events, 1);
	assert_false(adopt(&a));
}

static void more_commands_than_the_window_are_all_answered(void **state)
{
	struct peer a = add_beside(NULL), gone = a;
	unsigned before = bench.replies;

	succeed("", "", true);
	gone.command.verb = PLENUM_MODIFY;
	for (int i = 0; i < OVER_THE_WINDOW; i++) {
		snprintf(gone.command.id.name, PLENUM_NAME_SIZE, "gone/%d", i);
		assert_true(adopt(&gone));
		bench.driver->submit(bench.instance, &gone.command, on_reply, NULL);
	}
	run_until(&bench.replies, before + OVER_THE_WINDOW);
	assert_int_equal(bench.events, OVER_THE_WINDOW);
	assert_int_equal(submit(&a, PLENUM_MODIFY), PLENUM_OK);
}

static void a_pause_of_the_focus_costs_nothing(void **state)
{
	struct peer a = add_beside(NULL);

	a.command.verb = PLENUM_MODIFY;
	bench.driver->submit(bench.instance, &a.command, on_reply, NULL);
	poll(NULL, 0, SHORT_TIMEOUT_MS * 5 / 4);
	run_until(&bench.replies, 2);
	assert_int_equal(bench.reply.status, PLENUM_OK);
}

static void what_is_abandoned_runs_on_and_can_be_adopted_again(void **state)
{
	succeed("a", "", false);

	struct peer a = add_beside(NULL), b = add_beside(&a);
	/* This is held for the introduction. */
	succeed("a", "z", false);
	a.command.verb = PLENUM_SUBTRACT;
	bench.driver->submit(bench.instance, &a.command, on_reply, NULL);
	bench.driver->abandon(bench.instance);
	assert_int_equal(bench.replies, 2);
	run_until(&bench.replies, 3);
	assert_int_not_equal(bench.reply.status, PLENUM_OK);
	assert_int_not_equal(submit(&b, PLENUM_SUBTRACT), PLENUM_OK);
	run_for(300);
	assert_heard(a, b);
	succeed("a2", "z,a", true);
	restore(&a);
	restore(&b);
	assert_heard(b, a);
	assert_int_equal(bench.events, 0);
}

static void a_successor_takes_over_and_fences_its_predecessor(void **state)
{
	succeed("a", "", false);

	struct peer a = add_beside(NULL), b = add_beside(&a);
	change_focus();
	succeed("b", "", false);
	await_service();

	struct peer own = add_beside(NULL);
	run_for(300);
	assert_heard(a, b);
	succeed("b", "a", true);
	restore(&a);
	restore(&b);
	succeed("b", "a", false);

	change_focus();
	assert_int_not_equal(submit(&a, PLENUM_SUBTRACT), PLENUM_OK);

	struct peer late = add_beside(NULL);
	change_focus();
	succeed("b", "a", false);
	await_clearing(&late);
	assert_heard(a, b);
	assert_int_equal(submit(&own, PLENUM_MODIFY), PLENUM_OK);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, open_driver, close_driver)

static struct h248_options options_at(uint16_t port)
{
	struct h248_options options = { .transport.listeners.count = 1, .timeout_ms = 15000 };
	union plenum_address *address = &options.transport.listeners.items[0].address;

	address_parse_host(address, "127.0.0.1");
	address_set_port(address, port);
	options.transport.trusted.count = 1;
	options.transport.trusted.items[0] = (struct network){ *address, 32 };
	return options;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_context_connects_its_terminations_and_no_others),
		TEST(modes_rule_each_direction),
		TEST(the_deaf_are_heard_and_get_silence),
		TEST(nothing_flows_until_the_remote_is_known),
		TEST(a_context_goes_with_its_last_termination),
		TEST(a_move_keeps_the_stream),
		TEST(a_failed_command_changes_nothing),
		TEST(ports_run_out_and_come_back),
		TEST(silence_on_the_line_is_reported),
		TEST(a_tone_is_heard_and_its_end_reported),
		TEST(a_key_is_reported),
		TEST(a_sound_outlasts_a_modify_and_a_failure),
		TEST(an_auxiliary_termination_plays_into_the_mix),
		TEST(talking_is_reported),
		TEST(a_viewer_is_sent_the_other_picture_of_highest_rank),
		TEST(a_key_frame_is_asked_for_by_sip_without_feedback),
		TEST(closing_answers_what_is_running),
	};
	const struct CMUnitTest of_local[] = { TEST(a_wish_for_a_port_is_granted_if_it_can_be) };
	/* For a driver whose terminations outlive the focus. */
	const struct CMUnitTest of_lasting[] = {
		TEST(a_restarted_focus_adopts_some_and_clears_the_rest),
		TEST(what_is_adopted_on_an_absent_mrfp_is_lost),
		TEST(what_is_adopted_on_a_restarted_mrfp_is_lost),
		TEST(more_commands_than_the_window_are_all_answered),
		TEST(a_pause_of_the_focus_costs_nothing),
		TEST(what_is_abandoned_runs_on_and_can_be_adopted_again),
		TEST(a_successor_takes_over_and_fences_its_predecessor),
	};
	static struct media_options media = { .ports = { FIRST_PORT,
							 FIRST_PORT + 2 * PORT_PAIRS - 1 },
					      .threads = 2,
					      .io_uring = true };

	address_parse_host(&media.bound.v4, "127.0.0.1");
	bench.driver = &local_driver;
	bench.options = &media;

	int failed = cmocka_run_group_tests_name("local driver", tests, NULL, NULL) +
		     cmocka_run_group_tests_name("local driver's ports", of_local, NULL, NULL);
	static struct h248_options controller, other;
	static struct gateway_options gateway;

	controller = options_at(9098);
	gateway = (struct gateway_options){ options_at(9099), controller.transport.listeners,
					    "MRF/8", media };
	bench.driver = &h248_driver;
	bench.options = &controller;
	bench.gateway_options = &gateway;
	failed += cmocka_run_group_tests_name("h248 driver", tests, NULL, NULL);

	other = options_at(9097);
	controller.timeout_ms = other.timeout_ms = gateway.h248.timeout_ms = SHORT_TIMEOUT_MS;
	gateway.controllers.items[gateway.controllers.count++] = other.transport.listeners.items[0];
	bench.other_options = &other;
	return failed +
	       cmocka_run_group_tests_name("h248 driver's lineage", of_lasting, NULL, NULL);
}
