/* The video payload formats that Plenum can switch. Streams of one encoding are interchangeable. */
#pragma once

#include "plenum/mrfp.h"

enum {
	VIDEO_CLOCK_RATE = 90000,
	H263_STATIC_TYPE = 34,
	RTP_EXTENSION_ID_MAX = 14, /* in a one-byte header (RFC 8285) */
};

/* In the order of our preference. */
enum video_encoding {
	VIDEO_H264,	       /* RFC 6184, packetisation mode 1 */
	VIDEO_H264_SINGLE_NAL, /* mode 0 */
	VIDEO_VP8,	       /* RFC 7741 */
	VIDEO_MP4V,	       /* RFC 6416 */
	VIDEO_H263_PLUS,       /* RFC 4629: H263-1998 and H263-2000 */
	VIDEO_H263,	       /* RFC 2190 */
	VIDEO_ENCODINGS,
	VIDEO_UNSUPPORTED = VIDEO_ENCODINGS,
};

/* Tells what a format is. Of H.264 there are only the profiles that any Baseline decoder reads. */
enum video_encoding video_encoding_of(const struct plenum_format *format);

/* Returns the first format among `count` that we support, or NULL. */
const struct plenum_format *video_first_format(const struct plenum_format *formats, unsigned count);

/* Fills in what a parsed format may lack: the name of H.263's static type, or the clock rate. */
void video_complete_format(struct plenum_format *format);

/* The three bytes of an H.264 format's profile-level-id, or their default. */
uint32_t h264_profile_level(const struct plenum_format *format);

/* The name in SDP. */
const char *video_encoding_name(enum video_encoding encoding);
