#include "media/sound/recorder.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/file.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/config/folder.h"
#include "base/util/memory.h"

enum {
	RING_TICKS = 20 * TICKS_A_SECOND, /* for so long the disk may stall without loss */
	RATE = TICK_SAMPLES_MAX * TICKS_A_SECOND,
	STARTING_SECONDS = 60,
	SIZE_MOST = INT32_MAX - 2 * RATE * 60, /* some players take WAV's sizes as signed */
};

struct wav_header {
	char riff[4];
	uint32_t riff_size;
	char wave[4], format[4];
	uint32_t format_size;
	uint16_t encoding, channels;
	uint32_t rate, bytes_a_second;
	uint16_t block_size, bits;
	char data[4];
	uint32_t data_size;
};

struct recorder {
	LIST_ENTRY(recorder) link;
	int file;
	uint32_t size;	  /* of the samples in the file */
	atomic_int cause; /* the errno value that stopped it, or 0 */
	atomic_size_t put, written;
	size_t dropped; /* the mixer's, until it has finished */
	uint16_t ring[RING_TICKS][TICK_SAMPLES_MAX];
};

static bool write_header(int file, uint32_t size)
{
	const struct wav_header header = {
		"RIFF",
		htole32(size + (uint32_t)sizeof(header) - 8),
		"WAVE",
		"fmt ",
		htole32(16),
		htole16(1),
		htole16(1),
		htole32(RATE),
		htole32(2 * RATE),
		htole16(2),
		htole16(16),
		"data",
		htole32(size),
	};

	errno = ENOSPC;
	return pwrite(file, &header, sizeof(header), 0) == sizeof(header);
}

enum plenum_status recorder_open(struct recorders *all, const char *folder, const char *name,
				 struct recorder **made, struct error *error)
{
	int file = folder_make(folder, name, folder_tenant_length(name))
			   ? folder_open(folder, name, O_WRONLY | O_CREAT)
			   : -1;

	if (file < 0 && errno == EEXIST)
		return PLENUM_FILE_EXISTS;
	/* A file system without locks is no reason not to record. */
	if (file >= 0)
		flock(file, LOCK_EX);
	if (file < 0 || !write_header(file, 0)) {
		fail(error, "%s", strerror(errno));
		if (file >= 0)
			close(file);
		return PLENUM_BAD_FILE;
	}
	*made = mem_zalloc(sizeof(**made));
	(*made)->file = file;
	LIST_INSERT_HEAD(all, *made, link);
	return PLENUM_OK;
}

/* Returns 0 or an errno value. What fitted is kept. */
static int append(struct recorder *recorder, const uint8_t *bytes, size_t length)
{
	if (recorder->size + length > SIZE_MOST)
		return EFBIG;
	while (length) {
		ssize_t count = pwrite(recorder->file, bytes, length,
				       (off_t)sizeof(struct wav_header) + recorder->size);
		if (count <= 0)
			return count < 0 ? errno : ENOSPC;
		recorder->size += (uint32_t)count;
		bytes += count;
		length -= (size_t)count;
	}
	return 0;
}

static void write_ring(struct recorder *recorder)
{
	size_t end = recorder->put;
	int cause = 0;

	if (recorder->cause || recorder->written == end)
		return;
	while (!cause && recorder->written < end) {
		size_t first = recorder->written % RING_TICKS;
		size_t count = MIN(end - recorder->written, RING_TICKS - first);
		cause = append(recorder, (const uint8_t *)recorder->ring[first],
			       count * sizeof(recorder->ring[0]));
		recorder->written += count;
	}
	if (!write_header(recorder->file, recorder->size & ~1U) && !cause)
		cause = errno;
	recorder->cause = cause;
}

void recorders_write(struct recorders *all)
{
	struct recorder *recorder;

	LIST_FOREACH(recorder, all, link)
		write_ring(recorder);
}

int recorder_finish(struct recorder *recorder, struct error *error)
{
	int file = recorder->file;

	write_ring(recorder);
	flock(file, LOCK_UN);
	if (recorder->cause)
		fail(error, "stopped after %u s: %s", recorder->size / (2 * RATE),
		     strerror(recorder->cause));
	else if (recorder->dropped)
		fail(error, "lacks %zu ms, because the disk was too slow",
		     recorder->dropped * TICK_MS);
	LIST_REMOVE(recorder, link);
	free(recorder);
	return file;
}

void recorder_put(struct recorder *recorder, const int16_t *pcm)
{
	size_t put = recorder->put;

	if (put - recorder->written == RING_TICKS) {
		recorder->dropped++;
		return;
	}
	for (int i = 0; i < TICK_SAMPLES_MAX; i++)
		recorder->ring[put % RING_TICKS][i] = htole16((uint16_t)pcm[i]);
	recorder->put = put + 1;
}

bool recorder_has_failed(const struct recorder *recorder)
{
	return recorder->cause;
}

bool recorder_is_writing(int file)
{
	struct stat status;

	/* It is created before it is locked, but gets its header after. */
	if (fstat(file, &status) == 0 && !status.st_size &&
	    time(NULL) - status.st_mtime < STARTING_SECONDS)
		return true;
	return flock(file, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

double recorder_seconds(uint64_t size)
{
	return (double)(size - MIN(size, sizeof(struct wav_header))) / (2 * RATE);
}
