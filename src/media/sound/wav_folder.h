/*
 * A folder of WAV files, as the operator manages it: the sounds, or the recordings. Names are paths
 * inside it, with their suffix. Every function here may wait for the disk.
 */
#pragma once

#include <stdint.h>
#include <time.h>

#include "base/util/error.h"
#include "plenum/mrfp.h"

#define WAV_FOLDER_SUFFIX ".wav"

enum {
	WAV_FOLDER_VERSION_SIZE = 64,
	TENANT_SOUNDS_MAX = 1000,
	TENANT_SOUNDS_MIB_MAX = 1024,
};

struct wav_folder_file {
	char name[PLENUM_FILE_NAME_SIZE];
	uint64_t size;
	time_t modified_at;
	bool being_written;		       /* by a recorder */
	char version[WAV_FOLDER_VERSION_SIZE]; /* in quotes. It changes when the file does */
};

struct wav_folder_query {
	const char *subfolder; /* with its slash; or empty for all */
	const char *after;     /* a name, or empty */
	size_t limit;
};

struct wav_folder_page {
	struct wav_folder_file *files; /* for the caller to free */
	size_t count;
	char next[PLENUM_FILE_NAME_SIZE]; /* the `after` of the next page, or empty */
};

/* Tells whether a name ends in WAV_FOLDER_SUFFIX, in any case. No other file is ever touched. */
bool wav_folder_has_suffix(const char *name);

/* Opens the file that `file->name` names, and fills the rest in. Or sets errno, and returns -1. */
int wav_folder_open(const char *folder, struct wav_folder_file *file);

/* The same, but it closes the file again. */
bool wav_folder_describe(const char *folder, struct wav_folder_file *file);

/* Lists files by name. A folder that does not exist is empty. Or sets errno, and fails. */
bool wav_folder_list(const char *folder, const struct wav_folder_query *query,
		     struct wav_folder_page *page);

/* Deletes a file that has just been described. Or sets errno, and fails. */
bool wav_folder_remove(const char *folder, const char *name);

/* Removes the subfolders in a name that are empty. */
void wav_folder_prune(const char *folder, const char *name);

/* Deletes the files that were last written before then, and are complete. Returns how many. */
size_t wav_folder_expire(const char *folder, time_t before, struct error *error);

/* Checks that the file at a path can be played. */
bool wav_folder_check_sound(const char *path, struct error *error);

/* Tells whether the file at a path can have this name, within the limits of the name's tenant. */
bool wav_folder_has_room(const char *folder, const char *name, const char *path);

/* Moves the file at a path to this name, in one step, over any other. Or sets errno, and fails. */
bool wav_folder_install(const char *folder, const char *name, const char *path);
