/* Admission control in the engine, with fixed costs, so that every machine decides alike. */
#include "support.h"

#include <string.h>

#include "base/format/address.h"
#include "base/runtime/loop.h"
#include "base/runtime/metric.h"
#include "media/engine_private.h"

enum {
	FIRST_PORT = 9500,
	PERCENT = 200000, /* of a tick, in nanoseconds */
};

/* A line costs 2% in PCMA and 3% in AMR-WB, whose encoder costs 5% more. */
static const struct media_costs costs = { .packet = PERCENT,
					  .audio_srtp = PERCENT / 2,
					  .video_srtp = PERCENT,
					  .codecs[AUDIO_AMR_WB] = { 5 * PERCENT, PERCENT } };

static const struct plenum_format pcma = { 8000, 8, 1, "PCMA" },
				  amr_wb = { 16000, 104, 1, "AMR-WB" },
				  vp8 = { 90000, 96, 0, "VP8" };

static struct {
	struct media_options options;
	struct plenum_mrfp_host host;
	struct engine *engine;
	struct plenum_reply reply;
	unsigned replies, events;
} bench;

static void on_reply(void *arg, const struct plenum_reply *reply)
{
	bench.reply = *reply;
	bench.replies++;
}

static void on_event(void *arg, const struct plenum_event *event)
{
	bench.events++;
}

static void open_engine(unsigned threads, unsigned budget)
{
	loop_open();
	memset(&bench, 0, sizeof(bench));
	bench.options = (struct media_options){ .ports = { FIRST_PORT, FIRST_PORT + 199 },
						.threads = threads,
						.budget = budget,
						.costs = &costs };
	address_parse_host(&bench.options.bound.v4, "127.0.0.1");
	bench.host = (struct plenum_mrfp_host){ loop_base(), on_event };
	bench.engine = engine_open(&bench.options, &bench.host, &(struct error){ 0 });
	assert_non_null(bench.engine);
}

static int close_engine(void **state)
{
	engine_close(bench.engine);
	loop_close();
	return !metrics_nothing_left();
}

static enum plenum_status submit(struct plenum_command *command, enum plenum_verb verb)
{
	command->verb = verb;
	engine_submit(bench.engine, command, NULL, on_reply, NULL);
	run_until(&bench.replies, bench.replies + 1);
	if (bench.reply.status == PLENUM_OK)
		command->id = bench.reply.id;
	return bench.reply.status;
}

/* It has no peer, so that nothing flows and no thread can be saturated. */
static struct plenum_command caller(const struct plenum_format *format,
				    const struct plenum_command *beside)
{
	struct plenum_command command = { .audio.local = { .rtp.any.sa_family = AF_INET,
							   .format_count = 1,
							   .formats = { *format } },
					  .video.present = format == &vp8 };

	if (beside)
		command.id.context = beside->id.context;
	return command;
}

static struct plenum_command add(const struct plenum_format *format,
				 const struct plenum_command *beside)
{
	struct plenum_command command = caller(format, beside);

	assert_int_equal(submit(&command, PLENUM_ADD), PLENUM_OK);
	return command;
}

static unsigned add_until_refused(const struct plenum_format *format,
				  const struct plenum_command *beside)
{
	for (unsigned added = 0;; added++) {
		struct plenum_command command = caller(format, beside);
		if (submit(&command, PLENUM_ADD) == PLENUM_OK)
			continue;
		assert_int_equal(bench.reply.status, PLENUM_NO_RESOURCES);
		return added;
	}
}

static int64_t booked(unsigned thread)
{
	return bench.engine->threads[thread].booked_ns / PERCENT;
}

static void a_dearer_codec_admits_fewer(void **state)
{
	open_engine(1, 50);

	struct plenum_command first = add(&amr_wb, NULL);
	assert_int_equal(add_until_refused(&amr_wb, &first), 5);
	assert_int_equal(booked(0), 48);
	assert_true(engine_has_room(bench.engine));
	assert_int_equal(add_until_refused(&pcma, &first), 1);
	assert_false(engine_has_room(bench.engine));
	submit(&first, PLENUM_SUBTRACT);
	assert_int_equal(add_until_refused(&pcma, &first), 4);
}

static void the_last_tenth_is_for_conferences_that_are_there(void **state)
{
	open_engine(1, 100);

	struct plenum_command first = add(&pcma, NULL);
	assert_int_equal(add_until_refused(&pcma, NULL), 44);
	assert_int_equal(add_until_refused(&pcma, &first), 5);
}

static void a_context_goes_where_least_is_booked(void **state)
{
	open_engine(2, 0);
	add(&amr_wb, NULL);
	for (int i = 0; i < 4; i++)
		add(&pcma, NULL);
	assert_int_equal(booked(0), 8);
	assert_int_equal(booked(1), 8);
}

static void a_call_that_is_up_is_not_refused(void **state)
{
	open_engine(1, 1);

	struct plenum_command first = add(&pcma, NULL), second = caller(&pcma, &first);
	assert_int_equal(submit(&second, PLENUM_ADD), PLENUM_NO_RESOURCES);
	second.restored = true;
	assert_int_equal(submit(&second, PLENUM_ADD), PLENUM_OK);
	first.audio.local.formats[0] = amr_wb;
	assert_int_equal(submit(&first, PLENUM_MODIFY), PLENUM_OK);
	assert_int_equal(booked(0), 10);
	second.auxiliary = true;
	second.restored = false;
	assert_int_equal(submit(&second, PLENUM_ADD), PLENUM_OK);
}

static void listeners_share_encoders_unless_they_hear_a_prompt(void **state)
{
	const int64_t shared = 20 * 3 + (MIXER_TALKER_SLOTS + codec_amr_wb.modes) * 5;

	open_engine(1, 0);

	struct plenum_command first = add(&amr_wb, NULL);
	for (int i = 1; i < 20; i++)
		add(&amr_wb, &first);
	assert_int_equal(booked(0), shared);
	first.signal = (struct plenum_signal){ PLENUM_PLAY, "music", .duration_ms = 100 };
	assert_int_equal(submit(&first, PLENUM_SIGNAL), PLENUM_OK);
	assert_true(bench.events || booked(0) == shared + 5);
	run_until(&bench.events, 1);
	assert_int_equal(booked(0), shared);
}

static void only_agreed_modes_need_encoders(void **state)
{
	const struct plenum_format volte = { 16000, 104, 1, "AMR-WB", "mode-set=0,1,2" };

	open_engine(1, 0);

	struct plenum_command first = add(&volte, NULL);
	for (int i = 1; i < 20; i++)
		add(&volte, &first);
	assert_int_equal(booked(0), 20 * 3 + (MIXER_TALKER_SLOTS + 3) * 5);
}

static void a_move_takes_its_booking_along(void **state)
{
	open_engine(2, 0);

	struct plenum_command mover = add(&amr_wb, NULL), other = add(&pcma, NULL);
	mover.destination = other.id.context;
	assert_int_equal(submit(&mover, PLENUM_MOVE), PLENUM_OK);
	assert_int_equal(booked(0), 0);
	assert_int_equal(booked(1), 10);
}

static uint32_t line_percent(const struct plenum_command *command)
{
	struct demand demand;

	demand_set_stream(&demand, command, command->video.present, &costs);
	return demand.line_ns / PERCENT;
}

static void short_packets_srtp_and_video_cost_more(void **state)
{
	struct plenum_command audio = caller(&amr_wb, NULL), video = caller(&vp8, NULL);

	audio.audio.remote = caller(&pcma, NULL).audio.local;
	assert_int_equal(line_percent(&audio), 2);
	audio.audio.remote.ptime_ms = 10;
	assert_int_equal(line_percent(&audio), 4);
	audio.local_key.suite = PLENUM_AES_CM_128_HMAC_SHA1_80;
	assert_int_equal(line_percent(&audio), 6);
	video.video.max_kbps = 1920;
	assert_int_equal(line_percent(&video), 8);
	video.local_key = audio.local_key;
	assert_int_equal(line_percent(&video), 16);
}

static void every_cost_is_measured(void **state)
{
	struct media_hosts hosts = { 0 };
	struct media_costs measured;

	address_parse_host(&hosts.v4, "127.0.0.1");
	costs_measure(&measured, &hosts);
	assert_true(measured.packet && measured.audio_srtp && measured.video_srtp);
	for (int encoding = 0; encoding < AUDIO_SPEECH_ENCODINGS; encoding++)
		assert_true(!codec_of(encoding)->encode ||
			    (measured.codecs[encoding].encode && measured.codecs[encoding].decode));
}

#define ON_ENGINE(test) cmocka_unit_test_teardown(test, close_engine)

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_ENGINE(a_dearer_codec_admits_fewer),
		ON_ENGINE(the_last_tenth_is_for_conferences_that_are_there),
		ON_ENGINE(a_context_goes_where_least_is_booked),
		ON_ENGINE(a_call_that_is_up_is_not_refused),
		ON_ENGINE(listeners_share_encoders_unless_they_hear_a_prompt),
		ON_ENGINE(only_agreed_modes_need_encoders),
		ON_ENGINE(a_move_takes_its_booking_along),
		cmocka_unit_test(short_packets_srtp_and_video_cost_more),
		cmocka_unit_test(every_cost_is_measured),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
