/* SRTP's keys in SDP, and its packets. */
#include "support.h"

#include <srtp2/srtp.h>
#include <string.h>

#include "base/util/text.h"
#include "media/rtp/rtp.h"
#include "media/rtp/srtp.h"
#include "sdp/crypto.h"

#define KEY "PS1uQCVeeCFCanVmcjkpPywjNWhcYD0mXXtxaVBR"
#define OTHER "d0RmdmcmVCspeEc3QGZiNWpVLFJhQX1cfHAwJSoj"
#define LINE "1 AES_CM_128_HMAC_SHA1_80 inline:" KEY

enum {
	SIZE = RTP_HEADER_SIZE + 160
};

static struct srtp_context *ours, *theirs;
static struct plenum_key our_key, their_key;
static struct rtp_packet header;
static _Alignas(uint32_t) uint8_t packet[SIZE + SRTP_TRAILER_ROOM];

static bool reads(const char *text, struct sdp_crypto *crypto)
{
	char copy[200];

	text_copy(copy, sizeof(copy), text);
	return crypto_read(crypto, copy);
}

static void attributes_are_read_and_written(void **state)
{
	static const char *const refused[] = {
		"",
		"1",
		"x AES_CM_128_HMAC_SHA1_80 inline:" KEY,
		"1 F8_128_HMAC_SHA1_80 inline:" KEY,
		"1 AES_CM_128_HMAC_SHA1_80 inline:" KEY "AAAA",
		"1 AES_256_CM_HMAC_SHA1_80 inline:" KEY,
		LINE "|1:0",
		LINE "|1:129",
		LINE "|256:1",
		LINE "|1:1;inline:" OTHER "|1:1",
		LINE "|1:1;inline:" OTHER "|2:2",
		LINE "|1:1;inline:" KEY "|2:1",
		LINE ";inline:" OTHER "|2:1",
		"1 AEAD_AES_128_GCM inline:PS1uQCVeeCFCanVmcjkpPywjNWhcYD0mXXtxaQ== KDR=21",
		LINE " KDR=25",
		LINE " UNAUTHENTICATED_SRTP",
		LINE " UNKNOWN",
		"1 AES_CM_128_HMAC_SHA1_80 inline:" KEY ";inline:" KEY,
		"1 AES_CM_128_HMAC_SHA1_80 inline:" KEY " UNENCRYPTED_SRTP",
	};
	struct sdp_crypto crypto = { 0 }, back;
	struct buffer text = { 0 };

	for (size_t i = 0; i < COUNT_OF(refused); i++)
		assert_false(reads(refused[i], &crypto));
	assert_true(reads("7 aes_cm_128_hmac_sha1_32  inline:" KEY "|2^31 WSH=64", &crypto));
	assert_memory_equal(crypto.key.bytes, "=-n@%^x!Bjufr9)?,#5h\\`=&]{qiPQ", 30);
	for (enum plenum_suite suite = 1; suite <= PLENUM_AEAD_AES_256_GCM; suite++) {
		crypto_generate(&crypto.key, suite);
		crypto_print(&crypto, &text);
		assert_true(reads(text_trim(text.data + strlen("a=crypto:")), &back));
		assert_true(back.tag == 7 && crypto_same(&back.key, &crypto.key));
		buffer_free(&text);
	}
}

static void keys_with_mkis_and_session_parameters_are_kept(void **state)
{
	struct sdp_crypto crypto = { 0 };
	struct buffer text = { 0 };

	assert_true(reads(LINE " KDR=0 WSH=128 FEC_ORDER=FEC_SRTP -X=1", &crypto));
	assert_true(crypto_is_simple(&crypto.keying));
	assert_true(
		reads(LINE "|2^20|1:4;inline:" OTHER "|1066:4 KDR=23 UNENCRYPTED_SRTCP", &crypto));
	crypto_print(&crypto, &text);
	assert_string_equal(text.data,
			    "a=crypto:" LINE "|1:4;inline:" OTHER "|1066:4 UNENCRYPTED_SRTCP\r\n");
	buffer_free(&text);
}

static void set_keys(struct srtp_context **srtp, const struct plenum_key *local,
		     const struct plenum_key *remote)
{
	srtp_context_configure(
		srtp, &(struct plenum_command){ .local_key = *local, .remote_key = *remote });
}

static void agree(enum plenum_suite suite)
{
	crypto_generate(&our_key, suite);
	crypto_generate(&their_key, suite);
	set_keys(&ours, &our_key, &their_key);
	set_keys(&theirs, &their_key, &our_key);
}

static size_t protect_next(void)
{
	header.sequence++;
	memset(packet, 0x55, SIZE);
	rtp_write_header(&header, packet);
	return srtp_context_protect(theirs, PROTOCOL_RTP, packet, SIZE);
}

static bool unprotects(size_t length)
{
	return srtp_context_unprotect(ours, PROTOCOL_RTP, packet, length) == SIZE &&
	       packet[SIZE - 1] == 0x55 && packet[RTP_HEADER_SIZE] == 0x55;
}

static void forgeries_and_replays_are_dropped(void **state)
{
	uint8_t copy[sizeof(packet)];

	for (enum plenum_suite suite = 1; suite <= PLENUM_AEAD_AES_256_GCM; suite++) {
		agree(suite);
		for (int round = 0; round < 700; round++) {
			size_t length = protect_next();
			memcpy(copy, packet, length);
			packet[chance((unsigned)length)] ^= (uint8_t)(1 << chance(8));
			assert_int_equal(srtp_context_unprotect(ours, chance(2), packet,
								length - chance(2) * chance(SIZE)),
					 0);
			memcpy(packet, copy, length);
			assert_true(unprotects(length));
			memcpy(packet, copy, length);
			assert_false(unprotects(length));
			header.ssrc += chance(10) == 0;
		}
	}
}

static void a_stream_is_taken_up_after_its_sequence_has_wrapped(void **state)
{
	unsigned dropped = 0;

	agree(PLENUM_AES_CM_128_HMAC_SHA1_80);
	for (int i = 0; i < 70; i++) {
		header.sequence += 5000;
		protect_next();
	}
	while (!unprotects(protect_next()))
		assert_in_range(++dropped, 0, 6);
	assert_true(dropped >= 4);
	set_keys(&ours, &our_key, &their_key);
	for (int i = 0; i < 70; i++) {
		header.sequence += 5000;
		assert_true(unprotects(protect_next()));
	}
}

/* Sends packets far apart, until the sequence number has wrapped so often. */
static void wrap(unsigned times, bool heard)
{
	for (unsigned i = 0; i < 4 * times; i++) {
		header.sequence += 16383;
		size_t length = protect_next();
		assert_true(!heard || unprotects(length));
	}
}

static void a_new_key_loses_no_packet_whether_the_count_goes_on_or_not(void **state)
{
	for (enum plenum_suite suite = 1; suite <= PLENUM_AEAD_AES_256_GCM; suite++) {
		for (unsigned kept = 0; kept <= 1; kept++) {
			header = (struct rtp_packet){ .ssrc = header.ssrc + 1 };
			agree(suite);
			wrap(7, true);
			crypto_generate(&their_key, suite);
			set_keys(&ours, &our_key, &their_key);
			for (int on_their_way = 0; on_their_way < 20; on_their_way++)
				assert_true(unprotects(protect_next()));
			set_keys(&theirs, &their_key, &our_key);
			wrap(7 * kept, false);
			assert_true(unprotects(protect_next()));
			wrap(2, true);
		}
	}
}

static void another_source_under_a_new_key_does_not_hide_the_count(void **state)
{
	struct rtp_packet speech;

	header = (struct rtp_packet){ .ssrc = 1 };
	agree(PLENUM_AES_CM_128_HMAC_SHA1_80);
	wrap(2, true);
	crypto_generate(&their_key, their_key.suite);
	set_keys(&ours, &our_key, &their_key);
	set_keys(&theirs, &their_key, &our_key);
	wrap(2, false);
	speech = header;
	header.ssrc = 2;
	assert_true(unprotects(protect_next()));
	header = speech;
	for (int dropped = 0; !unprotects(protect_next());)
		assert_in_range(++dropped, 0, 2);
}

static void forgeries_do_not_make_us_forget_what_we_have_had(void **state)
{
	uint8_t report[sizeof(packet)] = { 0x80, 201, 0, 1, 0, 0, 0, 1 };

	agree(PLENUM_AES_CM_128_HMAC_SHA1_80);

	size_t length = srtp_context_protect(theirs, PROTOCOL_RTCP, memcpy(packet, report, 8), 8);
	memcpy(report, packet, length);
	assert_int_equal(srtp_context_unprotect(ours, PROTOCOL_RTCP, packet, length), 8);
	for (header.ssrc = 2; header.ssrc < 100; header.ssrc++) {
		rtp_write_header(&header, packet);
		assert_false(unprotects(SIZE));
	}
	memcpy(packet, report, length);
	assert_int_equal(srtp_context_unprotect(ours, PROTOCOL_RTCP, packet, length), 0);
}

static void a_replaced_key_expires(void **state)
{
	struct plenum_key next;

	agree(PLENUM_AES_CM_128_HMAC_SHA1_80);
	crypto_generate(&next, their_key.suite);
	set_keys(&ours, &our_key, &next);
	for (int tick = 0; tick < 200; tick++) {
		assert_true(unprotects(protect_next()));
		set_keys(&ours, &our_key, &next);
		srtp_context_tick(ours);
	}
	assert_false(unprotects(protect_next()));
}

static void a_key_that_comes_back_in_time_still_knows_a_replay(void **state)
{
	struct plenum_key next;
	uint8_t copy[sizeof(packet)];

	agree(PLENUM_AES_CM_128_HMAC_SHA1_80);

	size_t length = protect_next();
	memcpy(copy, packet, length);
	assert_true(unprotects(length));
	crypto_generate(&next, their_key.suite);
	set_keys(&ours, &our_key, &next);
	set_keys(&ours, &our_key, &their_key);
	memcpy(packet, copy, length);
	assert_false(unprotects(length));
}

/* The library itself is the peer, so that where the MKI goes is not our own idea. */
static srtp_t sender_with_mkis(struct plenum_command *command, bool gcm)
{
	uint8_t names[2][2] = { { 0, 1 }, { 1, 2 } };
	srtp_master_key_t keys[] = { { command->remote_key.bytes, names[0], 2 },
				     { command->keying.more[0].bytes, names[1], 2 } };
	srtp_policy_t policy = { .ssrc.type = ssrc_any_outbound,
				 .keys = (srtp_master_key_t *[]){ keys, keys + 1 },
				 .num_master_keys = 2 };
	srtp_t sender;

	(gcm ? srtp_crypto_policy_set_aes_gcm_128_16_auth
	     : srtp_crypto_policy_set_aes_cm_128_hmac_sha1_32)(&policy.rtp);
	(gcm ? srtp_crypto_policy_set_aes_gcm_128_16_auth
	     : srtp_crypto_policy_set_rtcp_default)(&policy.rtcp);
	if (command->keying.plain_rtcp)
		policy.rtcp.sec_serv = sec_serv_auth;
	assert_int_equal(srtp_create(&sender, &policy), 0);
	return sender;
}

static void send_under_mki(srtp_t sender, unsigned key)
{
	int size = SIZE;

	header.sequence += 20000;
	memset(packet, 0x55, SIZE);
	rtp_write_header(&header, packet);
	assert_int_equal(srtp_protect_mki(sender, packet, &size, true, key), 0);
	assert_true(unprotects((size_t)size));
	memcpy(packet, (uint8_t[]){ 0x80, 201, 0, 2, 0, 0, 0, 1, 9, 9, 9, 9 }, size = 12);
	assert_int_equal(srtp_protect_rtcp_mki(sender, packet, &size, true, key), 0);
	assert_int_equal(srtp_context_unprotect(ours, PROTOCOL_RTCP, packet, (size_t)size), 12);
	assert_int_equal(packet[11], 9);
}

static void each_packet_names_its_key(void **state)
{
	for (unsigned variant = 0; variant < 4; variant++) {
		bool gcm = variant & 1;
		enum plenum_suite suite =
			gcm ? PLENUM_AEAD_AES_128_GCM : PLENUM_AES_CM_128_HMAC_SHA1_32;
		struct plenum_command command = { .keying = { variant & 2, 2, 1, { 1, 258 } } };

		crypto_generate(&command.local_key, suite);
		crypto_generate(&command.remote_key, suite);
		crypto_generate(command.keying.more, suite);
		srtp_context_configure(&ours, &command);

		srtp_t sender = sender_with_mkis(&command, gcm);
		for (unsigned i = 0; i < 40; i++)
			send_under_mki(sender, i / 10 % 2);
		srtp_dealloc(sender);
	}
}

/* Its keys are those of RFC 3711 4.3.1 for KDR=1; test_srtp.py derives them without the library. */
static size_t protect_next_at_kdr_1(void)
{
	struct plenum_key key = their_key;
	unsigned r = (header.sequence + 1U) / 2;

	key.bytes[28] ^= (uint8_t)(r >> 8);
	key.bytes[29] ^= (uint8_t)r;
	set_keys(&theirs, &key, &our_key);
	return protect_next();
}

static void forgeries_do_not_use_up_the_derivation_of_the_next_keys(void **state)
{
	header = (struct rtp_packet){ .ssrc = 1 };
	agree(PLENUM_AES_CM_128_HMAC_SHA1_80);
	srtp_context_configure(&ours, &(struct plenum_command){ .local_key = our_key,
								.remote_key = their_key,
								.keying.kdr = 1 });
	for (int tick = 0; tick < 50; tick++) {
		assert_true(unprotects(protect_next_at_kdr_1()));
		srtp_context_tick(ours);
		for (int i = 0; i < 50; i++) {
			rtp_write_header(&(struct rtp_packet){ .ssrc = chance(3),
							       .sequence = (uint16_t)chance(200) },
					 packet);
			assert_false(unprotects(SIZE));
		}
	}
}

static int forget_keys(void **state)
{
	agree(PLENUM_NO_SUITE);
	return ours || theirs;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(attributes_are_read_and_written),
		cmocka_unit_test(keys_with_mkis_and_session_parameters_are_kept),
		cmocka_unit_test_teardown(
			a_new_key_loses_no_packet_whether_the_count_goes_on_or_not, forget_keys),
		cmocka_unit_test_teardown(another_source_under_a_new_key_does_not_hide_the_count,
					  forget_keys),
		cmocka_unit_test_teardown(forgeries_do_not_make_us_forget_what_we_have_had,
					  forget_keys),
		cmocka_unit_test_teardown(a_replaced_key_expires, forget_keys),
		cmocka_unit_test_teardown(a_key_that_comes_back_in_time_still_knows_a_replay,
					  forget_keys),
		cmocka_unit_test_teardown(forgeries_do_not_use_up_the_derivation_of_the_next_keys,
					  forget_keys),
		cmocka_unit_test_teardown(each_packet_names_its_key, forget_keys),
		cmocka_unit_test_teardown(forgeries_and_replays_are_dropped, forget_keys),
		cmocka_unit_test_teardown(a_stream_is_taken_up_after_its_sequence_has_wrapped,
					  forget_keys),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
