/*
 * The b= lines: what ours say, and what a peer's ask of our media. b=AS is in kbit/s, with RTP, UDP
 * and IP headers (TS 26.114 6.2.5). b=RS and b=RR are RTCP's, in bit/s (RFC 3556).
 */
#pragma once

#include "sdp/sdp.h"

/* The b=AS of an audio line of ours: that of its largest format. */
int bandwidth_of_audio(const struct sdp_media *media);

/* Gives a description of ours the b=RS and b=RR that its streams lack, and its session's b=AS. */
void bandwidth_complete(struct sdp *sdp);

/* The kbit/s that a peer takes on one of its lines, by either level; 0 if it has not said. */
unsigned bandwidth_limit(const struct sdp *sdp, const struct sdp_media *media);

/*
 * Takes the modes that would exceed the limit of a peer's line out of the mode-set of each AMR
 * format in `remote`, which describes that line. The lowest mode always stays. Opus gets a
 * maxaveragebitrate. An MRFP then keeps within b=AS without knowing of it, whatever a CMR asks for
 * and whoever has coded a frame.
 */
void bandwidth_restrict_modes(const struct sdp *sdp, const struct sdp_media *media,
			      struct plenum_descriptor *remote);

/* What a peer's line allows for RTCP. */
struct plenum_rtcp_bandwidth bandwidth_for_rtcp(const struct sdp *sdp,
						const struct sdp_media *media);
