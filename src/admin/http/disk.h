/* The threads that wait for the disk on behalf of HTTP requests, so that the loop never does. */
#pragma once

#include "base/runtime/thread.h"

/* Each is a thread, which does its jobs in the order that they were given. */
enum disk_lane {
	DISK_FILES, /* short jobs, on one file */
	DISK_SCANS, /* of whole folders, which must not hold up a download */
	DISK_LANES
};

typedef void disk_fn(void *arg);

/* Starts the threads. */
void disk_open(void);

/* Completes every job, and stops them. From then on disk_run() does all from within the call. */
void disk_close(void);

/* Calls `work` on a lane's thread, and then `done`, which may be NULL, on the control thread. */
void disk_run(enum disk_lane lane, disk_fn *work, disk_fn *done, void *arg);
