/*
 * A sound in memory, as whole ticks at 16 kHz. One thread converts it from its file, a piece at a
 * time, while others may already be playing its start.
 */
#pragma once

#include <stddef.h>

#include "base/util/error.h"
#include "media/codec/frame.h"

enum {
	SOUND_MINUTES_MAX = 30
};

struct sound;

/* Starts on a WAV file, which it takes over. Returns a reference, or NULL with the cause. */
struct sound *sound_from_file(int file, struct error *error);

/* Returns a reference to the program's sound of this name, which every tenant has too; or NULL. */
struct sound *sound_built_in(const char *name);

/* Converts another second, on the thread that made the sound. Tells whether there is more. */
bool sound_convert(struct sound *sound);

/* Take and drop a reference, on any thread. The second takes NULL. */
struct sound *sound_hold(struct sound *sound);
void sound_release(struct sound *sound);

/* Tells whether there is more than one reference. */
bool sound_is_shared(const struct sound *sound);

/* Its length, which is at least 1; and the samples of a tick, or NULL if they are not ready yet. */
size_t sound_ticks(const struct sound *sound);
const int16_t *sound_tick(const struct sound *sound, size_t tick);
