#include "admin/http/disk.h"

#include "base/util/memory.h"

enum {
	FOR_EVER = -1
};

struct lane {
	pthread_t thread;
	struct mailbox mailbox;
	struct mailbox_message stop_message;
	bool running;
};

struct job {
	struct mailbox_message message;
	disk_fn *work, *done;
	void *arg;
};

static struct {
	struct lane lanes[DISK_LANES];
	struct mailbox home;
	unsigned jobs;
	bool open;
} disk;

static void *run(void *arg)
{
	struct lane *lane = arg;

	while (lane->running)
		mailbox_wait(&lane->mailbox, FOR_EVER);
	return NULL;
}

void disk_open(void)
{
	static const char *const names[DISK_LANES] = { "plenum-files", "plenum-folders" };

	mailbox_open_on_loop(&disk.home);
	for (int i = 0; i < DISK_LANES; i++) {
		mailbox_open(&disk.lanes[i].mailbox);
		disk.lanes[i].running = true;
		thread_start(&disk.lanes[i].thread, names[i], run, &disk.lanes[i]);
	}
	disk.open = true;
}

static void on_stop(struct mailbox_message *message)
{
	CONTAINER_OF(message, struct lane, stop_message)->running = false;
}

void disk_close(void)
{
	while (disk.jobs)
		mailbox_wait(&disk.home, FOR_EVER);
	disk.open = false;
	for (int i = 0; i < DISK_LANES; i++) {
		mailbox_post(&disk.lanes[i].mailbox, &disk.lanes[i].stop_message, on_stop);
		pthread_join(disk.lanes[i].thread, NULL);
		mailbox_close(&disk.lanes[i].mailbox);
	}
	mailbox_close(&disk.home);
}

static void finish_job(struct mailbox_message *message)
{
	struct job *job = CONTAINER_OF(message, struct job, message);

	disk.jobs--;
	if (job->done)
		job->done(job->arg);
	free(job);
}

static void do_job(struct mailbox_message *message)
{
	struct job *job = CONTAINER_OF(message, struct job, message);

	job->work(job->arg);
	mailbox_post(&disk.home, message, finish_job);
}

void disk_run(enum disk_lane lane, disk_fn *work, disk_fn *done, void *arg)
{
	struct job *job = mem_zalloc(sizeof(*job));

	*job = (struct job){ .work = work, .done = done, .arg = arg };
	disk.jobs++;
	if (disk.open) {
		mailbox_post(&disk.lanes[lane].mailbox, &job->message, do_job);
	} else {
		work(arg);
		finish_job(&job->message);
	}
}
