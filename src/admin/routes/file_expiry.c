#include "admin/routes/file_expiry.h"

#include "admin/http/disk.h"
#include "admin/http/upload.h"
#include "base/runtime/log.h"
#include "media/sound/wav_folder.h"

enum {
	INTERVAL_MS = 3600 * 1000,
	DAY_SECONDS = 24 * 3600,
};

static struct {
	const struct file_options *options;
	struct timer timer;
	bool sweeping;

	/* The disk thread's, while it is. */
	size_t count;
	struct error error;
} expiry;

static void sweep(void *arg)
{
	const struct file_options *options = expiry.options;

	upload_remove_stale(options->media->sounds);
	expiry.error.text[0] = '\0';
	if (options->keep_days)
		expiry.count = wav_folder_expire(
			options->media->recordings,
			time(NULL) - (time_t)options->keep_days * DAY_SECONDS, &expiry.error);
}

static void on_swept(void *arg)
{
	expiry.sweeping = false;
	if (expiry.count)
		log_info(NULL, "recordings deleted by recordings.keep_days: %zu", expiry.count);
	if (expiry.error.text[0])
		log_warning(NULL, "old recordings cannot be deleted: %s", expiry.error.text);
}

static void on_due(void *arg)
{
	timer_start(&expiry.timer, INTERVAL_MS, on_due, NULL);
	if (expiry.sweeping)
		return;
	expiry.sweeping = true;
	disk_run(DISK_SCANS, sweep, on_swept, NULL);
}

void file_expiry_start(const struct file_options *options)
{
	expiry.options = options;
	on_due(NULL);
}

void file_expiry_stop(void)
{
	timer_stop(&expiry.timer);
}
