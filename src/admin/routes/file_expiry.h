/* Deletes old recordings, and what broken uploads have left, now and then. */
#pragma once

#include "admin/routes/files.h"

/* Starts with a sweep. `options` last until file_expiry_stop() has been followed by disk_close().
 */
void file_expiry_start(const struct file_options *options);

/* Starts no further sweep. */
void file_expiry_stop(void);
