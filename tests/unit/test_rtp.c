/* RTP and RTCP packets. */
#include "support.h"

#include "media/rtp/rtcp.h"

static void extensions_and_padding_are_skipped(void **state)
{
	static const uint8_t bytes[] = { 0xb1, 0x88, 0,	   1, 0, 0, 0, 2, 0, 0, 0, 3, 9, 9, 9,
					 9,    0xbe, 0xde, 0, 1, 9, 9, 9, 9, 7, 7, 7, 0, 2 };
	struct rtp_packet packet;

	assert_true(rtp_parse(&packet, bytes, sizeof(bytes)));
	assert_true(packet.marker && packet.payload_type == 8 && packet.ssrc == 3);
	assert_true(packet.payload == bytes + 24 && packet.length == 3);
}

static void junk_is_never_read_past_its_end(void **state)
{
	for (int round = 0; round < 100000; round++) {
		size_t length = 2 + chance(80);
		uint8_t *bytes = mem_zalloc(length);
		struct rtp_packet packet;

		chance_bytes(bytes, length);
		bytes[0] = (bytes[0] & 0x33) | 0x80;
		if (rtp_parse(&packet, bytes, length))
			assert_true(packet.payload + packet.length <= bytes + length);
		if (length >= 4) {
			bytes[1] = (uint8_t)(200 + chance(3));
			bytes[2] = 0;
			bytes[3] = (uint8_t)chance(20);
		}
		if (rtcp_read(&(struct rtcp){ 0 }, 1, bytes, length, 0))
			assert_int_equal(length % 4, 0);
		free(bytes);
	}
}

static enum rtp_order count(struct rtp_source *source, uint16_t sequence)
{
	return rtp_source_count(source, &(struct rtp_packet){ .sequence = sequence, .ssrc = 5 });
}

static void loss_is_counted_across_the_wrap(void **state)
{
	struct rtp_source source = { 0 };

	assert_int_equal(count(&source, 65534), RTP_RESTARTED);
	assert_int_equal(count(&source, 2), RTP_IN_ORDER);
	assert_int_equal(count(&source, 65535), RTP_REORDERED);
	assert_int_equal(count(&source, 65535), RTP_DUPLICATE);
	assert_true(rtp_source_expected(&source) == 5 && rtp_source_lost(&source) == 2);
	assert_int_equal(count(&source, 30000), RTP_RESTARTED);
	assert_true(source.lost_earlier == 2 && rtp_source_lost(&source) == 0);
}

static void round_trip_leaves_out_the_time_at_the_peer(void **state)
{
	const int64_t ms = 1000000, start = INT64_C(1700000000000) * ms;
	struct rtp_source heard = { 0 };
	struct rtcp ours, theirs;
	uint8_t packet[RTCP_PACKET_MAX];

	rtcp_init(&ours);
	rtcp_init(&theirs);
	count(&heard, 1);

	size_t length = rtcp_write(&ours, &(struct rtcp_sender){ 5, 0, 1, 160 }, &heard, start,
				   true, packet);
	assert_true(rtcp_read(&theirs, 6, packet, length, start + 30 * ms));
	length = rtcp_write(&theirs, &(struct rtcp_sender){ 6 }, &heard, start + 930 * ms, false,
			    packet);
	assert_true(rtcp_read(&ours, 5, packet, length, start + 950 * ms));
	assert_in_range(ours.round_trip_us, 49900, 50100);
}

static void a_sender_reports_as_one_until_two_intervals_are_silent(void **state)
{
	static const uint32_t packets[] = { 0, 9, 9, 9, 9, 10 };
	static const uint8_t types[] = { 201, 200, 200, 201, 201, 200 };
	struct rtcp rtcp;
	uint8_t packet[RTCP_PACKET_MAX];

	rtcp_init(&rtcp);
	for (size_t i = 0; i < sizeof(types); i++) {
		rtcp_write(&rtcp, &(struct rtcp_sender){ 5, 0, packets[i] },
			   &(struct rtp_source){ 0 }, 0, false, packet);
		assert_int_equal(packet[1], types[i]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(extensions_and_padding_are_skipped),
		cmocka_unit_test(junk_is_never_read_past_its_end),
		cmocka_unit_test(loss_is_counted_across_the_wrap),
		cmocka_unit_test(round_trip_leaves_out_the_time_at_the_peer),
		cmocka_unit_test(a_sender_reports_as_one_until_two_intervals_are_silent),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
