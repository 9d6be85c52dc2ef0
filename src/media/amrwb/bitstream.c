#include "media/amrwb/bitstream.h"

#include <stddef.h>
#include <string.h>

#include "media/amrwb/isf.h"
#include "media/amrwb/pitch_lag.h"
#include "media/amrwb/pulses.h"
#include "media/amrwb/tables.h"

enum {
	BITS_MAX = 480,
	QUALITY_BIT = 4,
};

/* Which bit of which index each bit of a frame is. The padding is the top bit of `type`. */
static struct layout {
	unsigned count;
	struct bit {
		uint8_t offset, shift;
	} bits[BITS_MAX];
} layouts[MODES + 1];

/* Only its addresses are used. */
static const struct frame_indices model;

/* A track's index goes in two parts from 18.25 kbit/s on: this many bits in the second. */
static const uint8_t second_part_bits[] = { [4] = 14, [5] = 10, [6] = 11 };

static void append_part(struct layout *layout, const uint32_t *index, unsigned top, unsigned bottom)
{
	uint8_t offset = (uint8_t)((const char *)index - (const char *)&model);

	while (top-- > bottom)
		layout->bits[layout->count++] = (struct bit){ offset, (uint8_t)top };
}

static void append(struct layout *layout, const uint32_t *index, unsigned bits)
{
	append_part(layout, index, bits, 0);
}

static void append_pulses(struct layout *layout, const uint32_t *indices, unsigned mode)
{
	if (mode == MODE_6_60) {
		append(layout, indices, PULSE_PAIR_BITS);
		return;
	}
	for (unsigned track = 0; track < TRACKS; track++) {
		unsigned count = pulses_in_track(mode, track);
		append_part(layout, &indices[track], pulses_index_bits(count),
			    second_part_bits[count]);
	}
	for (unsigned track = 0; track < TRACKS; track++)
		append(layout, &indices[track], second_part_bits[pulses_in_track(mode, track)]);
}

static void append_isf(struct layout *layout, unsigned type)
{
	for (unsigned i = 0; i < ISF_INDICES; i++)
		append(layout, &model.isf[i], isf_index_bits(type, i));
}

static void lay_out_speech(struct layout *sorted, unsigned mode)
{
	struct layout plain = { 0 };

	append(&plain, &model.vad, 1);
	append_isf(&plain, mode);
	for (unsigned i = 0; i < SUBFRAMES; i++) {
		const struct subframe_indices *subframe = &model.subframes[i];
		append(&plain, &subframe->lag, lag_index_bits(mode, i));
		append(&plain, &subframe->unfiltered, mode >= MODE_12_65);
		append_pulses(&plain, subframe->pulses, mode);
		append(&plain, &subframe->gains, mode >= MODE_12_65 ? 7 : 6);
		append(&plain, &subframe->high_band_gain, mode == MODE_23_85 ? 4 : 0);
	}
	for (; sorted->count < plain.count; sorted->count++)
		sorted->bits[sorted->count] = plain.bits[bit_orders[mode][sorted->count]];
	while (sorted->count % 8)
		append_part(sorted, &model.type, 32, 31);
}

__attribute__((constructor)) static void lay_out(void)
{
	struct layout *sid = &layouts[TYPE_SID];

	for (unsigned mode = 0; mode < MODES; mode++)
		lay_out_speech(&layouts[mode], mode);
	append_isf(sid, TYPE_SID);
	append(sid, &model.energy, 6);
	append(sid, &model.dithering, 1);
	append(sid, &model.is_update, 1);
	append(sid, &model.speech_mode, 4);
}

void bitstream_write(const struct frame_indices *indices, uint8_t *frame)
{
	*frame++ = (uint8_t)(indices->type << 3 | QUALITY_BIT);
	if (indices->type > TYPE_SID)
		return;

	const struct layout *layout = &layouts[indices->type];
	for (const struct bit *bit = layout->bits; bit < layout->bits + layout->count; bit += 8) {
		unsigned byte = 0;
#pragma GCC unroll 8
		for (int i = 0; i < 8; i++) {
			const uint32_t *index =
				(const void *)((const char *)indices + bit[i].offset);
			byte = byte << 1 | (*index >> bit[i].shift & 1);
		}
		*frame++ = (uint8_t)byte;
	}
}

void bitstream_read(struct frame_indices *indices, const uint8_t *frame)
{
	unsigned type = *frame++ >> 3 & 15;

	*indices = (struct frame_indices){ TYPE_NO_DATA };
	if (type > TYPE_SID)
		return;

	const struct layout *layout = &layouts[type];
	for (const struct bit *bit = layout->bits; bit < layout->bits + layout->count; bit += 8) {
		unsigned byte = *frame++;
#pragma GCC unroll 8
		for (int i = 0; i < 8; i++) {
			uint32_t *index = (void *)((char *)indices + bit[i].offset);
			*index |= (byte >> (7 - i) & 1) << bit[i].shift;
		}
	}
	indices->type = type;
}
