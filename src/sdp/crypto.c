#include "sdp/crypto.h"

#include <inttypes.h>
#include <string.h>

#include "base/format/base64.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"

#define BLANKS " \t"

enum {
	TAG_MAX = 999999999,
	/* From here it takes 23 hours of speech to need new keys, so any MRFP and suite will do. */
	KDR_UNREACHED = 22,
};

static const struct suite {
	const char *name;
	size_t key_size; /* with its salt */
	unsigned tag_size;
} suites[] = {
	[PLENUM_NO_SUITE] = { "", 0 },
	[PLENUM_AES_CM_128_HMAC_SHA1_80] = { "AES_CM_128_HMAC_SHA1_80", 30, 10 },
	[PLENUM_AES_CM_128_HMAC_SHA1_32] = { "AES_CM_128_HMAC_SHA1_32", 30, 4 },
	[PLENUM_AES_256_CM_HMAC_SHA1_80] = { "AES_256_CM_HMAC_SHA1_80", 46, 10 },
	[PLENUM_AES_256_CM_HMAC_SHA1_32] = { "AES_256_CM_HMAC_SHA1_32", 46, 4 },
	[PLENUM_AEAD_AES_128_GCM] = { "AEAD_AES_128_GCM", 28, 16 },
	[PLENUM_AEAD_AES_256_GCM] = { "AEAD_AES_256_GCM", 44, 16 },
};

static enum plenum_suite suite_named(const char *name)
{
	for (size_t i = 1; i < COUNT_OF(suites); i++)
		if (text_is(name, suites[i].name))
			return (enum plenum_suite)i;
	return PLENUM_NO_SUITE;
}

static const struct plenum_key *key_at(const struct sdp_crypto *crypto, unsigned index)
{
	return index ? &crypto->keying.more[index - 1] : &crypto->key;
}

/* "VALUE:LENGTH". All keys of a line have one length, and each has its own value. */
static bool read_mki(struct plenum_keying *keying, unsigned index, char *text)
{
	uint64_t value, size;

	if (!text_to_number(strsep(&text, ":"), UINT64_MAX, &value) ||
	    !text_to_number(text, PLENUM_MKI_SIZE_MAX, &size) || !size ||
	    (size < sizeof(value) && value >> 8 * size) || (index && size != keying->mki_size))
		return false;
	for (unsigned i = 0; i < index; i++)
		if (keying->mkis[i] == value)
			return false;
	keying->mki_size = (unsigned)size;
	keying->mkis[index] = value;
	return true;
}

/* "inline:KEY|LIFETIME|MKI". It is for the key's sender to keep to its lifetime. */
static bool read_key(struct sdp_crypto *crypto, unsigned index, char *text)
{
	struct plenum_key *key = index ? &crypto->keying.more[index - 1] : &crypto->key;

	key->suite = crypto->key.suite;
	if (!text_is(strsep(&text, ":"), "inline") || !text ||
	    !base64_decode(strsep(&text, "|"), key->bytes, suites[key->suite].key_size))
		return false;
	for (char *field; (field = text_field(&text, "|"));)
		if (strchr(field, ':'))
			return read_mki(&crypto->keying, index, field);
	return index == 0;
}

static bool read_keys(struct sdp_crypto *crypto, char *text)
{
	unsigned count = 0;

	for (char *key; (key = text_field(&text, ";")); count++) {
		if (count == PLENUM_KEYS_MAX || !read_key(crypto, count, key))
			return false;
		/* One key under two names would let a packet be replayed under the other. */
		for (unsigned i = 0; i < count; i++)
			if (crypto_same(key_at(crypto, i), key_at(crypto, count)))
				return false;
	}
	crypto->keying.more_count = count ? count - 1 : 0;
	return count;
}

/* RFC 4568 6.3. WSH is a hint, and FEC is never agreed, so those change nothing. */
static bool read_session_parameter(struct sdp_crypto *crypto, const char *word)
{
	uint64_t rate;

	if (text_is(word, "UNENCRYPTED_SRTCP")) {
		crypto->keying.plain_rtcp = true;
		return true;
	}
	if (text_to_number(text_after(word, "KDR="), PLENUM_KDR_MAX, &rate)) {
		crypto->zero_kdr = rate == 0;
		crypto->keying.kdr = rate < KDR_UNREACHED ? (unsigned)rate : 0;
		return !crypto->keying.kdr || !crypto_is_aead(crypto->key.suite);
	}
	return *word == '-' || text_after(word, "WSH=") || text_after(word, "FEC_ORDER=") ||
	       text_after(word, "FEC_KEY=");
}

bool crypto_read(struct sdp_crypto *crypto, char *text)
{
	const char *tag_text = text_field(&text, BLANKS);
	struct sdp_crypto found = { .key.suite = suite_named(text_field(&text, BLANKS)) };
	char *keys = text_field(&text, BLANKS);
	uint64_t tag;

	if (!text_to_number(tag_text, TAG_MAX, &tag) || !found.key.suite || !keys ||
	    !read_keys(&found, keys))
		return false;
	for (const char *word; (word = text_field(&text, BLANKS));)
		if (!read_session_parameter(&found, word))
			return false;
	found.tag = (unsigned)tag;
	*crypto = found;
	return true;
}

void crypto_print(const struct sdp_crypto *crypto, struct buffer *out)
{
	const struct suite *suite = &suites[crypto->key.suite];
	const struct plenum_keying *keying = &crypto->keying;

	if (!crypto->key.suite)
		return;
	buffer_printf(out, "a=crypto:%u %s ", crypto->tag, suite->name);
	for (unsigned i = 0; i <= keying->more_count; i++) {
		buffer_printf(out, "%sinline:", i ? ";" : "");
		base64_encode(out, key_at(crypto, i)->bytes, suite->key_size);
		if (keying->mki_size)
			buffer_printf(out, "|%" PRIu64 ":%u", keying->mkis[i], keying->mki_size);
	}
	if (keying->kdr)
		buffer_printf(out, " KDR=%u", keying->kdr);
	buffer_printf(out, "%s\r\n", keying->plain_rtcp ? " UNENCRYPTED_SRTCP" : "");
}

void crypto_conceal(char *text)
{
	while ((text = strcasestr(text, "inline:"))) {
		text += strlen("inline:");
		memset(text, '*', strcspn(text, "|; \r\n"));
	}
}

void crypto_generate(struct plenum_key *key, enum plenum_suite suite)
{
	*key = (struct plenum_key){ suite };
	random_bytes(key->bytes, suites[suite].key_size);
}

bool crypto_same(const struct plenum_key *one, const struct plenum_key *other)
{
	return one->suite == other->suite &&
	       memcmp(one->bytes, other->bytes, suites[one->suite].key_size) == 0;
}

bool crypto_share_key(const struct sdp_crypto *one, const struct sdp_crypto *other)
{
	for (unsigned i = 0; i <= one->keying.more_count; i++)
		for (unsigned j = 0; j <= other->keying.more_count; j++)
			if (crypto_same(key_at(one, i), key_at(other, j)))
				return true;
	return false;
}

bool crypto_is_simple(const struct plenum_keying *keying)
{
	return !keying->mki_size && !keying->plain_rtcp && !keying->kdr;
}

bool crypto_is_aead(enum plenum_suite suite)
{
	return suite == PLENUM_AEAD_AES_128_GCM || suite == PLENUM_AEAD_AES_256_GCM;
}

size_t crypto_key_size(enum plenum_suite suite)
{
	return suites[suite].key_size;
}

unsigned crypto_tag_size(enum plenum_suite suite)
{
	return suites[suite].tag_size;
}
