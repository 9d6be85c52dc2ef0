#include "media/rtp/keyed_session.h"

#include <pthread.h>
#include <string.h>

#include "base/util/bytes.h"
#include "sdp/crypto.h"

enum {
	REPLAY_WINDOW = 128
};

static void start_library(void)
{
	srtp_init();
}

/* RFC 4568 6.2: SRTCP has the long tag in every suite. */
static srtp_policy_t policy_for(struct session_settings *settings, srtp_ssrc_t ssrc)
{
	static void (*const setters[][2])(srtp_crypto_policy_t *) = {
		[PLENUM_AES_CM_128_HMAC_SHA1_80] = { srtp_crypto_policy_set_rtp_default,
						     srtp_crypto_policy_set_rtcp_default },
		[PLENUM_AES_CM_128_HMAC_SHA1_32] = { srtp_crypto_policy_set_aes_cm_128_hmac_sha1_32,
						     srtp_crypto_policy_set_rtcp_default },
		[PLENUM_AES_256_CM_HMAC_SHA1_80] = { srtp_crypto_policy_set_aes_cm_256_hmac_sha1_80,
						     srtp_crypto_policy_set_aes_cm_256_hmac_sha1_80 },
		[PLENUM_AES_256_CM_HMAC_SHA1_32] = { srtp_crypto_policy_set_aes_cm_256_hmac_sha1_32,
						     srtp_crypto_policy_set_aes_cm_256_hmac_sha1_80 },
		[PLENUM_AEAD_AES_128_GCM] = { srtp_crypto_policy_set_aes_gcm_128_16_auth,
					      srtp_crypto_policy_set_aes_gcm_128_16_auth },
		[PLENUM_AEAD_AES_256_GCM] = { srtp_crypto_policy_set_aes_gcm_256_16_auth,
					      srtp_crypto_policy_set_aes_gcm_256_16_auth },
	};
	srtp_policy_t policy = {
		.ssrc = ssrc,
		.key = settings->key.bytes,
		.window_size = settings->resends ? RESEND_WINDOW : REPLAY_WINDOW,
		.allow_repeat_tx = settings->resends,
	};

	setters[settings->key.suite][0](&policy.rtp);
	setters[settings->key.suite][1](&policy.rtcp);
	if (settings->plain_rtcp)
		policy.rtcp.sec_serv = sec_serv_auth;
	return policy;
}

static void create(struct keyed_session *session, const struct session_settings *settings,
		   srtp_ssrc_t ssrc)
{
	static pthread_once_t started = PTHREAD_ONCE_INIT;

	pthread_once(&started, start_library);
	session->settings = *settings;

	srtp_policy_t policy = policy_for(&session->settings, ssrc);
	if (srtp_create(&session->library, &policy))
		session->library = NULL;
}

void keyed_session_open(struct keyed_session *session, const struct session_settings *settings,
			srtp_ssrc_type_t direction)
{
	create(session, settings, (srtp_ssrc_t){ direction });
}

void keyed_session_open_for(struct keyed_session *session, const struct session_settings *settings,
			    uint32_t ssrc)
{
	create(session, settings, (srtp_ssrc_t){ ssrc_specific, ssrc });
	session->has_trial = true;
	session->trial = ssrc;
}

void keyed_session_close(struct keyed_session *session)
{
	if (session->library)
		srtp_dealloc(session->library);
	explicit_bzero(session, sizeof(*session));
}

bool keyed_session_has(const struct keyed_session *session, const struct session_settings *settings)
{
	return crypto_same(&session->settings.key, &settings->key) &&
	       session->settings.plain_rtcp == settings->plain_rtcp &&
	       session->settings.kdr == settings->kdr;
}

static bool has_source(const struct keyed_session *session, uint32_t ssrc)
{
	for (unsigned i = 0; i < session->source_count; i++)
		if (session->sources[i] == ssrc)
			return true;
	return false;
}

/* The oldest is forgotten, so that a peer cannot fill our memory. */
static void note_source(struct keyed_session *session, uint32_t ssrc)
{
	uint32_t *sources = session->sources;

	if (has_source(session, ssrc))
		return;
	session->has_trial &= session->trial != ssrc;
	if (session->source_count == SESSION_SOURCES_MAX) {
		srtp_remove_stream(session->library, htonl(sources[0]));
		memmove(sources, sources + 1, --session->source_count * sizeof(*sources));
	}
	sources[session->source_count++] = ssrc;
}

/* Anyone can name an SSRC, so it must not push out the replay window of one that was authentic. */
static void put_on_trial(struct keyed_session *session, uint32_t ssrc)
{
	if (has_source(session, ssrc) || (session->has_trial && session->trial == ssrc))
		return;
	if (session->has_trial)
		srtp_remove_stream(session->library, htonl(session->trial));

	srtp_policy_t policy = policy_for(&session->settings, (srtp_ssrc_t){ ssrc_specific, ssrc });
	srtp_add_stream(session->library, &policy);
	session->has_trial = true;
	session->trial = ssrc;
}

size_t keyed_session_unprotect(struct keyed_session *session, enum protocol protocol,
			       uint8_t *packet, size_t length)
{
	bool rtp = protocol == PROTOCOL_RTP;
	int size = (int)length;

	if (!session->library ||
	    (rtp ? srtp_unprotect : srtp_unprotect_rtcp)(session->library, packet, &size))
		return 0;
	note_source(session, read_be32(packet + (rtp ? 8 : 4)));
	return (size_t)size;
}

size_t keyed_session_unprotect_at(struct keyed_session *session, uint32_t roc, uint8_t *packet,
				  size_t length)
{
	uint32_t ssrc = read_be32(packet + 8);

	if (!session->library)
		return 0;
	put_on_trial(session, ssrc);
	srtp_set_stream_roc(session->library, ssrc, roc);
	length = keyed_session_unprotect(session, PROTOCOL_RTP, packet, length);
	/* Left in place, the guess would be taken for the counter of every later packet. */
	srtp_set_stream_roc(session->library, ssrc, 0);
	return length;
}

uint32_t keyed_session_roc(const struct keyed_session *session, uint32_t ssrc)
{
	uint32_t roc = 0;

	srtp_get_stream_roc(session->library, ssrc, &roc);
	return roc;
}
