/*
 * An index for several pulses is made of indices for fewer, within the halves of the positions that
 * are left. So each function takes `bits`, the size of a position in its part of the track.
 */
#include "media/amrwb/pulses.h"

#include <stdbool.h>
#include <string.h>

enum {
	TRACK_BITS = 4,
	TRACK_PULSES_MAX = PULSES_MAX / TRACKS,
	NEGATIVE = 1 << TRACK_BITS, /* in a pulse, beside its position */
};

/* Part of a track, in a codevector. */
struct section {
	float *start;
	unsigned bits;
};

unsigned pulses_in_subframe(unsigned mode)
{
	static const uint8_t counts[MODES] = { 2, 4, 8, 10, 12, 16, 18, 24, 24 };

	return counts[mode];
}

unsigned pulses_in_track(unsigned mode, unsigned track)
{
	return (pulses_in_subframe(mode) + TRACKS - 1 - track) / TRACKS;
}

static unsigned size_of(unsigned count, unsigned bits)
{
	return count * bits + (count <= 3) - 2 * (count == 6);
}

unsigned pulses_index_bits(unsigned count)
{
	return size_of(count, TRACK_BITS);
}

static unsigned low_bits(unsigned value, unsigned bits)
{
	return value & ((1U << bits) - 1);
}

/* The `join` functions take pulses in the order of their positions. */

static unsigned half_of(uint8_t pulse, unsigned bits)
{
	return pulse >> (bits - 1) & 1;
}

static unsigned count_lower_half(const uint8_t *pulses, unsigned count, unsigned bits)
{
	unsigned lower = 0;

	for (unsigned i = 0; i < count; i++)
		lower += !half_of(pulses[i], bits);
	return lower;
}

static unsigned join_1(const uint8_t *pulses, unsigned bits)
{
	return (unsigned)(pulses[0] / NEGATIVE) << bits | low_bits(pulses[0], bits);
}

/* One sign is sent. The other is the same if the positions rise, and the opposite if they fall. */
static unsigned join_2(const uint8_t *pulses, unsigned bits)
{
	bool differ = (pulses[0] ^ pulses[1]) & NEGATIVE;

	return join_1(pulses + differ, bits) << bits | low_bits(pulses[!differ], bits);
}

static unsigned join_pair_in_half(const uint8_t *pulses, unsigned bits)
{
	return half_of(pulses[0], bits) << (2 * bits - 1) | join_2(pulses, bits - 1);
}

static unsigned join_3(const uint8_t *pulses, unsigned bits)
{
	bool first_two = half_of(pulses[0], bits) == half_of(pulses[1], bits);

	return join_1(pulses + 2 * first_two, bits) << 2 * bits |
	       join_pair_in_half(pulses + !first_two, bits);
}

static unsigned join_4_plainly(const uint8_t *pulses, unsigned bits)
{
	bool first_two = half_of(pulses[0], bits) == half_of(pulses[1], bits);

	return join_2(pulses + 2 * first_two, bits) << 2 * bits |
	       join_pair_in_half(pulses + 2 * !first_two, bits);
}

static unsigned join_few(const uint8_t *pulses, unsigned count, unsigned bits)
{
	if (count == 1)
		return join_1(pulses, bits);
	return count == 2 ? join_2(pulses, bits) : join_3(pulses, bits);
}

static unsigned join_4(const uint8_t *pulses, unsigned bits)
{
	unsigned lower = count_lower_half(pulses, 4, bits), upper = 4 - lower;

	if (!lower || !upper)
		return (unsigned)!lower << (4 * bits - 3) | join_4_plainly(pulses, bits - 1);
	return lower << (4 * bits - 2) |
	       join_few(pulses, lower, bits - 1) << size_of(upper, bits - 1) |
	       join_few(pulses + lower, upper, bits - 1);
}

static unsigned join_5(const uint8_t *pulses, unsigned bits)
{
	unsigned half = half_of(pulses[2], bits);

	return half << (5 * bits - 1) | join_3(pulses + 2 * half, bits - 1) << size_of(2, bits) |
	       join_2(pulses + 3 * !half, bits);
}

static unsigned join_some(const uint8_t *pulses, unsigned count, unsigned bits)
{
	if (count <= 3)
		return join_few(pulses, count, bits);
	return count == 4 ? join_4(pulses, bits) : join_5(pulses, bits);
}

/* The fuller half goes first. If it has all six, the last counts as the other half's. */
static unsigned join_6(const uint8_t *pulses, unsigned bits)
{
	unsigned lower = count_lower_half(pulses, 6, bits), upper_is_fuller = lower < 3;
	unsigned fewer = upper_is_fuller ? lower : 6 - lower, second = fewer + !fewer;
	const uint8_t *first_pulses = upper_is_fuller ? pulses + second : pulses;
	const uint8_t *second_pulses = upper_is_fuller ? pulses : pulses + 6 - second;

	return fewer << (6 * bits - 4) | upper_is_fuller << (6 * bits - 5) |
	       join_some(first_pulses, 6 - second, bits - 1) << size_of(second, bits - 1) |
	       join_few(second_pulses, second, bits - 1);
}

static uint32_t index_of_track(const float *start)
{
	uint8_t pulses[TRACK_PULSES_MAX + 1] = { 0 };
	unsigned count = 0;

	for (unsigned position = 0; position < TRACK_POSITIONS; position++) {
		int sum = (int)start[TRACKS * position];
		uint8_t pulse = (uint8_t)(position | (sum < 0 ? NEGATIVE : 0));
		/* Without a branch for the usual sums, of 0 and 1, since none can be foreseen. */
		pulses[count] = pulse;
		count += sum != 0;
		for (int more = sum < 0 ? -sum : sum; more > 1; more--)
			pulses[count++] = pulse;
	}
	return count == 6 ? join_6(pulses, TRACK_BITS) : join_some(pulses, count, TRACK_BITS);
}

static uint32_t index_of_pair(const float *codevector)
{
	uint32_t index = 0;

	for (unsigned position = 0; position < SUBFRAME; position++)
		if (codevector[position] != 0)
			index |= ((codevector[position] < 0 ? 32 : 0) | position / 2)
				 << (position % 2 ? 0 : PULSE_PAIR_BITS / 2);
	return index;
}

void pulses_to_indices(unsigned mode, const float codevector[SUBFRAME], uint32_t indices[TRACKS])
{
	if (mode == MODE_6_60) {
		indices[0] = index_of_pair(codevector);
		return;
	}
	for (unsigned track = 0; track < TRACKS; track++)
		indices[track] = index_of_track(codevector + track);
}

/* The `split` functions ignore the bits above their own index. */

static struct section half(struct section section, unsigned upper)
{
	section.bits--;
	section.start += ((upper & 1) << section.bits) * TRACKS;
	return section;
}

static void place(struct section section, unsigned position, unsigned negative)
{
	section.start[TRACKS * low_bits(position, section.bits)] += 1 - 2 * (float)(negative & 1);
}

static void split_1(struct section section, unsigned index)
{
	place(section, index, index >> section.bits);
}

static void split_2(struct section section, unsigned index)
{
	unsigned bits = section.bits;
	bool falls = low_bits(index, bits) < low_bits(index >> bits, bits);

	split_1(section, index >> bits);
	place(section, index, (index >> 2 * bits) ^ falls);
}

static void split_pair_in_half(struct section section, unsigned index)
{
	split_2(half(section, index >> (2 * section.bits - 1)), index);
}

static void split_few(struct section section, unsigned count, unsigned index)
{
	if (count == 3) {
		split_pair_in_half(section, index);
		split_1(section, index >> 2 * section.bits);
	} else if (count == 2) {
		split_2(section, index);
	} else {
		split_1(section, index);
	}
}

static void split_4(struct section section, unsigned index)
{
	unsigned bits = section.bits, lower = index >> (4 * bits - 2) & 3;

	if (lower) {
		split_few(half(section, 0), lower, index >> size_of(4 - lower, bits - 1));
		split_few(half(section, 1), 4 - lower, index);
		return;
	}
	section = half(section, index >> (4 * bits - 3));
	split_pair_in_half(section, index);
	split_2(section, index >> 2 * section.bits);
}

static void split_some(struct section section, unsigned count, unsigned index)
{
	unsigned bits = section.bits;

	if (count == 5) {
		split_few(half(section, index >> (5 * bits - 1)), 3, index >> size_of(2, bits));
		split_2(section, index);
	} else if (count == 4) {
		split_4(section, index);
	} else {
		split_few(section, count, index);
	}
}

static void split_6(struct section section, unsigned index)
{
	unsigned bits = section.bits, fewer = index >> (6 * bits - 4) & 3, second = fewer + !fewer;
	unsigned fuller = fewer == 3 ? 0 : index >> (6 * bits - 5);

	split_some(half(section, fuller), 6 - second, index >> size_of(second, bits - 1));
	split_few(half(section, fewer ? ~fuller : fuller), second, index);
}

void pulses_from_indices(unsigned mode, const uint32_t indices[TRACKS], float codevector[SUBFRAME])
{
	memset(codevector, 0, SUBFRAME * sizeof(*codevector));
	for (unsigned odd = 0; mode == MODE_6_60 && odd < 2; odd++) {
		unsigned index = indices[0] >> (odd ? 0 : PULSE_PAIR_BITS / 2);
		codevector[2 * (index & 31) + odd] = index & 32 ? -1 : 1;
	}
	for (unsigned track = 0; mode != MODE_6_60 && track < TRACKS; track++) {
		struct section section = { codevector + track, TRACK_BITS };
		unsigned count = pulses_in_track(mode, track);
		if (count == 6)
			split_6(section, indices[track]);
		else
			split_some(section, count, indices[track]);
	}
}
