#include "media/rtp/srtp.h"

#include <string.h>
#include <sys/param.h>

#include "base/runtime/tolerance.h"
#include "base/util/bytes.h"
#include "base/util/memory.h"
#include "media/rtp/key_derivation.h"
#include "media/rtp/rtp.h"
#include "sdp/crypto.h"

TOLERANCE(restarted_roc, "srtp_rollover_restarted");

enum {
	ROLLOVER_GUESSES = 500, /* a week of 20 ms packets */
	/* A replaced key lasts for 4 s, in which our answer is sent four times over UDP. */
	OLD_KEY_TICKS = 200,
	OVERTAKEN_KEY_TICKS = 25, /* and once the new one is in use, for packets out of order */
	PEER_KEYS_MAX = 2 * PLENUM_KEYS_MAX,
};

_Static_assert(SRTP_TRAILER_ROOM >= SRTP_MAX_TRAILER_LEN + 4,
	       "SRTCP adds its index to the trailer");

/* Each has a session of its own, because libsrtp2 misplaces the MKI of SRTCP in the _32 suites. */
struct peer_key {
	struct keyed_session session;
	struct key_derivation *derivation; /* with a KDR, it does the session's work */
	bool roc_known;			   /* an RTP packet has been authentic under this key */
	uint32_t roc_guesses;
	uint64_t mki;
	unsigned mki_size;
	unsigned ticks_left; /* of one that has been replaced; else 0 */
};

struct srtp_context {
	struct keyed_session out;
	uint32_t ssrc, roc; /* of the peer's latest RTP packet, under whichever key */
	unsigned key_count;
	struct peer_key keys[PEER_KEYS_MAX]; /* those in force come first */
};

static void drop_last_key(struct srtp_context *srtp)
{
	struct peer_key *key = &srtp->keys[--srtp->key_count];

	keyed_session_close(&key->session);
	key_derivation_free(key->derivation);
}

void srtp_context_free(struct srtp_context *srtp)
{
	if (!srtp)
		return;
	keyed_session_close(&srtp->out);
	while (srtp->key_count)
		drop_last_key(srtp);
	explicit_bzero(srtp, sizeof(*srtp));
	free(srtp);
}

/* Returns the key with these settings, made if need be, after moving it to the front. */
static struct peer_key *bring_forward(struct srtp_context *srtp,
				      const struct session_settings *settings)
{
	struct peer_key key = { 0 };
	unsigned at = 0;

	while (at < srtp->key_count && !keyed_session_has(&srtp->keys[at].session, settings))
		at++;
	if (at < srtp->key_count) {
		key = srtp->keys[at];
	} else {
		if (srtp->key_count == PEER_KEYS_MAX)
			drop_last_key(srtp);
		at = srtp->key_count++;
		keyed_session_open(&key.session, settings, ssrc_any_inbound);
		key.derivation = settings->kdr ? key_derivation_new(settings) : NULL;
	}
	memmove(srtp->keys + 1, srtp->keys, at * sizeof(key));
	srtp->keys[0] = key;
	explicit_bzero(&key, sizeof(key));
	return srtp->keys;
}

/* RFC 4568 6.3.1: a KDR holds only for the keys in its own line. */
static struct session_settings settings_for(const struct plenum_command *command,
					    const struct plenum_key *key)
{
	return (struct session_settings){ *key, command->keying.plain_rtcp, command->video.present,
					  key == &command->local_key ? 0 : command->keying.kdr };
}

static void set_peer_keys(struct srtp_context *srtp, const struct plenum_command *command)
{
	const struct plenum_keying *keying = &command->keying;

	for (unsigned i = 0; i < srtp->key_count; i++)
		if (!srtp->keys[i].ticks_left)
			srtp->keys[i].ticks_left = OLD_KEY_TICKS;
	for (unsigned i = 0; command->remote_key.suite && i <= keying->more_count; i++) {
		const struct session_settings settings =
			settings_for(command, i ? &keying->more[i - 1] : &command->remote_key);
		struct peer_key *key = bring_forward(srtp, &settings);

		key->mki = keying->mkis[i];
		key->mki_size = keying->mki_size;
		key->ticks_left = 0;
	}
}

static bool replaces_peer_key(const struct srtp_context *srtp, const struct plenum_command *command)
{
	const struct session_settings theirs = settings_for(command, &command->remote_key);

	for (unsigned i = 0; i < srtp->key_count; i++)
		if (keyed_session_has(&srtp->keys[i].session, &theirs))
			return false;
	return srtp->key_count && theirs.key.suite;
}

bool srtp_context_configure(struct srtp_context **srtp, const struct plenum_command *command)
{
	const struct session_settings ours = settings_for(command, &command->local_key);
	bool had_key = *srtp;

	if (!ours.key.suite) {
		srtp_context_free(*srtp);
		*srtp = NULL;
		return had_key;
	}
	if (!had_key)
		*srtp = mem_zalloc(sizeof(**srtp));

	bool peer_is_new = replaces_peer_key(*srtp, command);

	set_peer_keys(*srtp, command);
	if (keyed_session_has(&(*srtp)->out, &ours))
		return peer_is_new;
	keyed_session_close(&(*srtp)->out);
	keyed_session_open(&(*srtp)->out, &ours, ssrc_any_outbound);
	return had_key;
}

void srtp_context_tick(struct srtp_context *srtp)
{
	if (!srtp)
		return;
	for (unsigned i = 0; i < srtp->key_count; i++)
		key_derivation_tick(srtp->keys[i].derivation);
	/* The keys are in the order in which they were replaced, so the last expires first. */
	for (unsigned i = srtp->key_count; i-- > 0 && srtp->keys[i].ticks_left;)
		if (srtp->keys[i].ticks_left > 1)
			srtp->keys[i].ticks_left--;
		else if (i + 1 == srtp->key_count)
			drop_last_key(srtp);
}

size_t srtp_context_protect(struct srtp_context *srtp, enum protocol protocol, uint8_t *packet,
			    size_t length)
{
	int size = (int)length;

	if (!srtp)
		return length;
	if (!srtp->out.library || (protocol == PROTOCOL_RTP ? srtp_protect : srtp_protect_rtcp)(
					  srtp->out.library, packet, &size))
		return 0;
	return (size_t)size;
}

/* A packet as it came. Each attempt overwrites the caller's buffer with a copy. */
struct arrival {
	enum protocol protocol;
	const uint8_t *bytes;
	size_t length, header_size;
};

/* The MKI comes before the tag (RFC 3711 3.1), but GCM's tag is in the text (RFC 7714 8.2). */
static size_t bytes_after_mki(enum plenum_suite suite, enum protocol protocol)
{
	if (crypto_is_aead(suite))
		return 0;
	return protocol == PROTOCOL_RTP ? crypto_tag_size(suite) : SRTCP_TAG_SIZE;
}

static bool is_named(const struct peer_key *key, const uint8_t *mki)
{
	uint64_t value = key->mki;

	for (unsigned i = key->mki_size; i-- > 0; value >>= 8)
		if (mki[i] != (uint8_t)value)
			return false;
	return true;
}

/* Copies a packet without its MKI and returns its length; or 0 if it is not for this key. */
static size_t copy_for(const struct peer_key *key, const struct arrival *in, uint8_t *packet)
{
	size_t tail = bytes_after_mki(key->session.settings.key.suite, in->protocol);

	if (in->length < in->header_size + key->mki_size + tail)
		return 0;

	size_t head = in->length - key->mki_size - tail;
	if (!is_named(key, in->bytes + head))
		return 0;
	memcpy(packet, in->bytes, head);
	memcpy(packet + head, in->bytes + in->length - tail, tail);
	return head + tail;
}

static size_t try_key(struct peer_key *key, const struct arrival *in, uint8_t *packet)
{
	size_t length = copy_for(key, in, packet);

	if (!length)
		return 0;
	return key->derivation
		       ? key_derivation_unprotect(key->derivation, in->protocol, packet, length)
		       : keyed_session_unprotect(&key->session, in->protocol, packet, length);
}

static size_t try_roc(struct peer_key *key, uint32_t roc, uint8_t *packet, size_t length)
{
	return key->derivation ? key_derivation_unprotect_at(key->derivation, roc, packet, length)
			       : keyed_session_unprotect_at(&key->session, roc, packet, length);
}

static uint32_t roc_of(const struct peer_key *key, uint32_t ssrc)
{
	return key->derivation ? key_derivation_roc(key->derivation, ssrc)
			       : keyed_session_roc(&key->session, ssrc);
}

/*
 * No packet states its rollover counter (ROC), and zero has been tried. Under a new key it should
 * go on from the old one's (RFC 3711 3.3.1). A stream that we take up in mid-call, as when a
 * conference moves to another MRFP, may have any, so each packet tries one more value.
 */
static size_t try_rocs(const struct srtp_context *srtp, struct peer_key *key,
		       const struct arrival *in, uint8_t *packet)
{
	const uint32_t rocs[] = { srtp->roc, srtp->roc + 1,
				  key->roc_guesses % ROLLOVER_GUESSES + 1 };

	for (size_t i = 0; i < COUNT_OF(rocs); i++) {
		size_t length = copy_for(key, in, packet);

		if (!length)
			return 0;
		if (rocs[i] && (length = try_roc(key, rocs[i], packet, length)))
			return length;
	}
	key->roc_guesses += !key_derivation_has_refused(key->derivation);
	return 0;
}

static void note_rtp(struct srtp_context *srtp, struct peer_key *key, const uint8_t *packet)
{
	uint32_t ssrc = read_be32(packet + 8), roc = roc_of(key, ssrc);
	bool is_first = !key->roc_known;

	if (is_first && ssrc == srtp->ssrc && srtp->roc && !roc)
		tolerance_count(&restarted_roc);
	key->roc_known = true;
	srtp->ssrc = ssrc;
	srtp->roc = roc;
	for (unsigned i = 0; is_first && !key->ticks_left && i < srtp->key_count; i++)
		srtp->keys[i].ticks_left = MIN(srtp->keys[i].ticks_left, OVERTAKEN_KEY_TICKS);
}

/*
 * Each SSRC has a counter of its own, and a relay's music or keys may be the first under a key. One
 * of several keys also misses the wraps that pass while another is in use.
 */
static bool may_lack_roc(const struct srtp_context *srtp, const struct peer_key *key, uint32_t ssrc)
{
	if (!key->roc_known)
		return true;

	uint32_t roc = roc_of(key, ssrc);
	return ssrc == srtp->ssrc ? roc < srtp->roc : roc == 0;
}

/* Every key has its plain try first, so that a packet under an old one uses up no guess. */
static size_t unprotect(struct srtp_context *srtp, const struct arrival *in, uint8_t *packet)
{
	bool rtp = in->protocol == PROTOCOL_RTP;

	for (unsigned guessing = 0; guessing <= rtp; guessing++) {
		for (struct peer_key *key = srtp->keys; key < srtp->keys + srtp->key_count; key++) {
			if (guessing &&
			    (key->ticks_left || !may_lack_roc(srtp, key, read_be32(in->bytes + 8))))
				continue;

			size_t length = guessing ? try_rocs(srtp, key, in, packet)
						 : try_key(key, in, packet);
			if (length && rtp)
				note_rtp(srtp, key, packet);
			if (length)
				return length;
		}
	}
	return 0;
}

size_t srtp_context_unprotect(struct srtp_context *srtp, enum protocol protocol, uint8_t *packet,
			      size_t length)
{
	uint8_t original[RTP_PACKET_MAX];

	if (!srtp)
		return length;

	size_t header_size =
		protocol == PROTOCOL_RTP ? rtp_header_size(packet, length) : SRTCP_HEADER_SIZE;
	if (!header_size || length > sizeof(original))
		return 0;
	return unprotect(srtp,
			 &(struct arrival){ protocol, memcpy(original, packet, length), length,
					    header_size },
			 packet);
}
