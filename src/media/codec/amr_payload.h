/*
 * The RTP payload of AMR and AMR-WB (RFC 4867 4.3, 4.4): a mode request, a table of contents, and
 * the frames. The octet-aligned packing pads each of them to whole bytes; the bandwidth-efficient
 * one pads only the end.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "media/codec/frame.h"

enum {
	AMR_NO_DATA = 15,
	AMR_NO_REQUEST = 15,

	AMR_FRAME_BYTES_MAX = 61,
};

struct amr_packing {
	bool wideband, octet_aligned;
};

/* A frame of no data. After speech, a decoder takes it for a lost frame and conceals that. */
extern const uint8_t amr_no_data[FRAME_BYTES_MAX];

/* The mode of a frame of speech. */
unsigned amr_frame_mode(const struct frame *frame);

/* Sets a frame's kind, length and duration from the first byte of its data. */
void amr_frame_describe(struct frame *frame, bool wideband);

/*
 * Splits a payload into `frames` and returns their number, or 0 if it is malformed. Frames that
 * are marked as lost or damaged come out as FRAME_NO_DATA. Timestamps are left to the caller.
 */
unsigned amr_unpack(struct amr_packing packing, const uint8_t *payload, size_t length,
		    struct frame frames[PACKET_FRAMES_MAX], unsigned *mode_request);

/* Writes a payload without a mode request, of at most 1 + count * AMR_FRAME_BYTES_MAX bytes. */
size_t amr_pack(struct amr_packing packing, const struct frame *frames, unsigned count,
		uint8_t *payload);
