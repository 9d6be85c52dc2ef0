/* Comfort noise for a line that describes its pauses by RFC 3389. Its spectrum is not followed. */
#pragma once

#include "media/codec/frame.h"

/* Zeroed, it makes silence. */
struct noise_generator {
	unsigned level; /* the mean magnitude that the line has asked for */
	uint32_t seed;
	float last;
};

/* Takes the first byte of a comfort noise payload: the level in -dBov. */
void noise_generator_describe(struct noise_generator *generator, uint8_t minus_dbov);

/* Writes a tick of noise at the level described, but no louder than `most`. */
void noise_generator_play(struct noise_generator *generator, unsigned most, int16_t *pcm,
			  enum band band);
