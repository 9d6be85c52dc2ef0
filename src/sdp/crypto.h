/*
 * SRTP keys in SDP (SDES): the crypto attribute of RFC 4568, with the suites of RFC 6188 and RFC
 * 7714. stream.c decides when our key changes, and media/rtp/srtp.h re-keys the stream.
 */
#pragma once

#include "base/util/buffer.h"
#include "plenum/mrfp.h"

struct sdp_crypto {
	unsigned tag;
	struct plenum_key key; /* PLENUM_NO_SUITE: there is none */
	struct plenum_keying keying;
	bool zero_kdr; /* it said KDR=0, which the grammar lacks */
};

/*
 * Reads the attribute's value, which it overwrites. Fails, changing nothing, on a malformed one and
 * on what Plenum lacks or refuses: other suites, more than PLENUM_KEYS_MAX keys, a key derivation
 * rate that a call could reach under GCM, RTP that is not encrypted or not authenticated, and
 * unknown session parameters that are not marked as optional.
 */
bool crypto_read(struct sdp_crypto *crypto, char *text);

/* Appends the attribute, if there is a key. */
void crypto_print(const struct sdp_crypto *crypto, struct buffer *out);

/* Overwrites the keys in any text that may hold descriptions, so that it can be shown. */
void crypto_conceal(char *text);

/* Makes a random key for a suite. */
void crypto_generate(struct plenum_key *key, enum plenum_suite suite);

/* Tells whether two keys are the same. */
bool crypto_same(const struct plenum_key *one, const struct plenum_key *other);

/* Tells whether two attributes have a key in common. */
bool crypto_share_key(const struct sdp_crypto *one, const struct sdp_crypto *other);

/* Tells whether there is just one key, without an MKI or a KDR, which encrypts RTCP too. */
bool crypto_is_simple(const struct plenum_keying *keying);

/* Tells whether a suite is GCM (RFC 7714), whose salt is too short to take a KDR's count. */
bool crypto_is_aead(enum plenum_suite suite);

/* The bytes of a suite's master key and salt. */
size_t crypto_key_size(enum plenum_suite suite);

/* The bytes that a suite's authentication tag adds to an RTP packet. */
unsigned crypto_tag_size(enum plenum_suite suite);
