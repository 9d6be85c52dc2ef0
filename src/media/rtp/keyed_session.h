/* For srtp.c alone: one master key in libsrtp2, and finding the peer's rollover counter under it.
 */
#pragma once

#include <srtp2/srtp.h>

#include "media/rtp/srtp.h"

enum {
	SESSION_SOURCES_MAX = 16,
	RESEND_WINDOW = 1024,
	SRTCP_HEADER_SIZE = 8,
	SRTCP_TAG_SIZE = 10, /* of AES-CM */
};

struct session_settings {
	struct plenum_key key;
	bool plain_rtcp, resends;
	unsigned kdr; /* a session takes no notice of it: see key_derivation.h */
};

/* A zeroed one has no key, and passes nothing. */
struct keyed_session {
	struct session_settings settings;
	srtp_t library;
	bool has_trial; /* the library has a stream for `trial`, which nothing has proved yet */
	uint32_t trial;
	unsigned source_count;
	uint32_t sources[SESSION_SOURCES_MAX]; /* that the library keeps a stream for, oldest first
						*/
};

/* Key a zeroed session, for ssrc_any_inbound or ssrc_any_outbound; and make it a zeroed one. */
void keyed_session_open(struct keyed_session *session, const struct session_settings *settings,
			srtp_ssrc_type_t direction);
void keyed_session_close(struct keyed_session *session);

/* Keys a zeroed session for what comes from one source. */
void keyed_session_open_for(struct keyed_session *session, const struct session_settings *settings,
			    uint32_t ssrc);

/* Tells whether it was opened with these settings. */
bool keyed_session_has(const struct keyed_session *session,
		       const struct session_settings *settings);

/* As srtp_context_unprotect(), for a packet with a whole header. It is overwritten if it fails. */
size_t keyed_session_unprotect(struct keyed_session *session, enum protocol protocol,
			       uint8_t *packet, size_t length);

/* The same for RTP, supposing that its source has this rollover counter. */
size_t keyed_session_unprotect_at(struct keyed_session *session, uint32_t roc, uint8_t *packet,
				  size_t length);

/* The rollover counter of a source that has been heard. */
uint32_t keyed_session_roc(const struct keyed_session *session, uint32_t ssrc);
