/* Unpredictable values, from the kernel. Safe on any thread. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Fills memory. */
void random_bytes(void *bytes, size_t size);

/* Any 32-bit value. */
uint32_t random_u32(void);

/* A value from `least` to `most`, both included. */
uint32_t random_between(uint32_t least, uint32_t most);

/* Fills `token` with size - 1 lower-case letters and digits, five bits each, and returns it. */
char *random_token(char *token, size_t size);

/* Moves a seed on, and returns it. Quick and predictable: for the noise in sound, and no secret. */
static inline uint32_t random_noise(uint32_t *seed)
{
	*seed = *seed * 1664525 + 1013904223;
	return *seed;
}
