/* A frame's indices as bits, in their order of importance (TS 26.201 4.2). */
#pragma once

#include "media/amrwb/format.h"

/* Writes a frame in the storage format. */
void bitstream_write(const struct frame_indices *indices, uint8_t *frame);

/* Reads one. Every index is then within its range. A type without bits becomes TYPE_NO_DATA. */
void bitstream_read(struct frame_indices *indices, const uint8_t *frame);
