/*
 * A recording as a WAV file at 16 kHz. The mixer's thread puts ticks into a ring and never waits;
 * another thread writes them, and then a header that covers them, so the file is always playable.
 */
#pragma once

#include "base/util/error.h"
#include "base/util/list.h"
#include "media/codec/frame.h"
#include "plenum/mrfp.h"

struct recorder;
LIST_HEAD(recorders, recorder);

/* On the writing thread: creates a file, and if need be the folder and a tenant's subfolder. */
enum plenum_status recorder_open(struct recorders *all, const char *folder, const char *name,
				 struct recorder **made, struct error *error);

/* On the writing thread: writes what each one has in its ring. */
void recorders_write(struct recorders *all);

/*
 * On the writing thread, once nothing more is put: completes the file and frees the recorder.
 * Returns the file, to be synced and closed. Sets `error` if any sound is missing from it.
 */
int recorder_finish(struct recorder *recorder, struct error *error);

/* On the mixer's thread: add a wideband tick, and tell whether writing has stopped for good. */
void recorder_put(struct recorder *recorder, const int16_t *pcm);
bool recorder_has_failed(const struct recorder *recorder);

/*
 * Tells whether a recorder, in any process, still has this open file. It holds a lock, which a
 * crash releases too. This may wait for the disk.
 */
bool recorder_is_writing(int file);

/* The length of the recording in a file of this size. */
double recorder_seconds(uint64_t size);
