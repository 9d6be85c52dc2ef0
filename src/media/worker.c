#include "media/worker.h"

#include <string.h>
#include <sys/param.h>

#include "base/runtime/histogram.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "media/net/media_clock.h"

enum {
	TICK_NS = TICK_MS * 1000000,
	SLOT_NS = TICK_NS / WORKER_SLOTS,
	/* A wake-up costs as much as a few callers, so a slot is filled before the next is used. */
	SLOT_FILL = 100,
	/* Catching up on more than this would only overflow the peers' jitter buffers. */
	CATCH_UP_NS = 200 * 1000000,
	/* The time for sending a slot's video: until the next slot is due, within these bounds. */
	VIDEO_LEAST_NS = 1000000,
	VIDEO_MOST_NS = 12 * 1000000,
	MEASURE_NS = 500 * 1000000,
	SATURATED_PERCENT = 85, /* of a core; the rest is for more people starting to talk */
};

HISTOGRAM(tick_times, "plenum_media_tick_seconds",
	  "Time from when a media tick was due until its audio had been sent.", 250, 500, 1000,
	  2500, 5000, 10000, 20000, 50000, 100000, 200000);

static struct endpoint *endpoint_of(struct audio_channel *channel)
{
	return CONTAINER_OF(channel, struct endpoint, audio);
}

static struct endpoint *owner_of(const struct video_channel *video)
{
	return video->sink.arg;
}

static bool has_video(const struct media_context *context)
{
	return !TAILQ_EMPTY(&context->switcher.videos);
}

static bool is_empty(const struct media_context *context)
{
	return !context->mixer.channel_count && !has_video(context);
}

static void on_datagram(struct batch_socket *sock, struct datagram *datagram, int64_t tick_ns)
{
	endpoint_receive_rtp(CONTAINER_OF(sock, struct endpoint, batch_socket), datagram, tick_ns);
}

static void run_context(struct worker *worker, struct media_context *context, int64_t media_ns)
{
	struct audio_channel *channel;

	TAILQ_FOREACH(channel, &context->mixer.channels, link) {
		if (!context->slot->batch_receive.open)
			endpoint_read_rtp(endpoint_of(channel), &worker->datagrams, media_ns);
		endpoint_tick(endpoint_of(channel), &worker->datagrams, media_ns, worker->report);
	}
	mixer_tick(&context->mixer);
}

static void run_slot(struct worker *worker, struct time_slot *slot)
{
	struct media_context *context;

	slot->last_run_ns = media_clock_sync();
	if (slot->batch_receive.open)
		batch_receive_drain(&slot->batch_receive, slot->last_run_ns);
	TAILQ_FOREACH(context, &slot->contexts, link)
		run_context(worker, context,
			    slot->batch_receive.open ? slot->last_run_ns : media_clock_ns());
	batch_send_flush(&worker->batch_send);
}

/* Slots are numbered from the start of the monotonic clock. */
static int64_t next_busy_slot(const struct worker *worker, int64_t slot)
{
	while (TAILQ_EMPTY(&worker->slots[slot % WORKER_SLOTS].contexts))
		slot++;
	return slot;
}

static void run_video_context(struct worker *worker, struct media_context *context,
			      int64_t deadline_ns)
{
	struct video_channel *video;

	TAILQ_FOREACH(video, &context->switcher.videos, link)
		endpoint_read_video(owner_of(video), &worker->datagrams, worker->report);
	switcher_tick(&context->switcher, deadline_ns);
	TAILQ_FOREACH(video, &context->switcher.videos, link)
		endpoint_end_video_tick(owner_of(video), context->slot->last_run_ns,
					worker->report);
}

static void run_video(struct worker *worker, int64_t number)
{
	struct time_slot *slot = &worker->slots[number % WORKER_SLOTS];
	struct media_context *first = TAILQ_FIRST(&slot->video_contexts), *context;

	if (!first)
		return;

	int64_t now_ns = clock_ns();
	int64_t spare_ns = next_busy_slot(worker, number + 1) * SLOT_NS - now_ns;
	int64_t deadline_ns = now_ns + MAX(VIDEO_LEAST_NS, MIN(spare_ns, VIDEO_MOST_NS));

	TAILQ_FOREACH(context, &slot->video_contexts, video_link)
		run_video_context(worker, context, deadline_ns);
	batch_send_flush(&worker->batch_send);
	/* When time is short, the contexts take turns at having it. */
	TAILQ_REMOVE(&slot->video_contexts, first, video_link);
	TAILQ_INSERT_TAIL(&slot->video_contexts, first, video_link);
}

static void measure_load(struct worker *worker, int64_t now_ns)
{
	if (now_ns - worker->measured_ns < MEASURE_NS)
		return;

	int64_t cpu_ns = clock_thread_ns();
	worker->saturated = 100 * (cpu_ns - worker->measured_cpu_ns) >
			    SATURATED_PERCENT * (now_ns - worker->measured_ns);
	worker->measured_ns = now_ns;
	worker->measured_cpu_ns = cpu_ns;
}

static void run_ticks(struct worker *worker)
{
	int64_t slot = 0;

	while (worker->running) {
		if (!worker->context_count) {
			worker->saturated = false;
			mailbox_wait(&worker->mailbox, -1);
			slot = clock_ns() / SLOT_NS + 1;
			continue;
		}

		int64_t busy = next_busy_slot(worker, slot), wait_ns = busy * SLOT_NS - clock_ns();
		if (wait_ns > 0) {
			mailbox_wait(&worker->mailbox, wait_ns);
		} else if (wait_ns < -CATCH_UP_NS) {
			histogram_observe(&tick_times, -wait_ns);
			slot = clock_ns() / SLOT_NS;
		} else {
			run_slot(worker, &worker->slots[busy % WORKER_SLOTS]);
			histogram_observe(&tick_times, clock_ns() - busy * SLOT_NS);
			run_video(worker, busy);
			measure_load(worker, busy * SLOT_NS - wait_ns);
			slot = busy + 1;
			/* An overloaded worker never waits, and must still obey commands. */
			if (wait_ns < -SLOT_NS)
				mailbox_wait(&worker->mailbox, 0);
		}
	}
}

static struct endpoint *any_endpoint(const struct media_context *context)
{
	return has_video(context) ? owner_of(TAILQ_FIRST(&context->switcher.videos))
				  : endpoint_of(TAILQ_FIRST(&context->mixer.channels));
}

/* Only the thread that will use a ring can open it. It gets all of them, or keeps none. */
static int open_rings(struct worker *worker)
{
	int cause = 0;

	for (int i = 0; !cause && i < WORKER_SLOTS; i++)
		cause = batch_receive_open(&worker->slots[i].batch_receive, &worker->buffers,
					   on_datagram);
	if (!cause)
		cause = batch_send_open(&worker->batch_send);
	for (int i = 0; cause && i < WORKER_SLOTS; i++)
		batch_receive_close(&worker->slots[i].batch_receive);
	return cause;
}

static void *run(void *arg)
{
	struct worker *worker = arg;

	if (worker->io_uring)
		worker->io_uring_error = open_rings(worker);
	sem_post(&worker->started);
	run_ticks(worker);
	for (struct time_slot *slot = worker->slots; slot < worker->slots + WORKER_SLOTS; slot++) {
		for (struct media_context *context; (context = TAILQ_FIRST(&slot->contexts));)
			worker_detach(worker, context, any_endpoint(context));
		batch_receive_close(&slot->batch_receive);
	}
	batch_send_close(&worker->batch_send);
	return NULL;
}

void worker_start(struct worker *worker)
{
	for (int i = 0; i < WORKER_SLOTS; i++) {
		TAILQ_INIT(&worker->slots[i].contexts);
		TAILQ_INIT(&worker->slots[i].video_contexts);
	}
	datagrams_init(&worker->datagrams);
	mailbox_open(&worker->mailbox);
	worker->running = true;
	sem_init(&worker->started, 0, 0);
	thread_start(&worker->thread, "plenum-media", run, worker);
	while (sem_wait(&worker->started) < 0)
		continue;
}

static void on_stop(struct mailbox_message *message)
{
	CONTAINER_OF(message, struct worker, stop_message)->running = false;
}

void worker_stop(struct worker *worker)
{
	mailbox_post(&worker->mailbox, &worker->stop_message, on_stop);
	pthread_join(worker->thread, NULL);
	sem_destroy(&worker->started);
}

static struct time_slot *choose_slot(struct worker *worker)
{
	struct time_slot *lightest = worker->slots;

	for (struct time_slot *slot = worker->slots; slot < worker->slots + WORKER_SLOTS; slot++) {
		if (slot->load < SLOT_FILL)
			return slot;
		if (slot->load < lightest->load)
			lightest = slot;
	}
	return lightest;
}

static bool uses_batch_receive(const struct media_context *context, const struct endpoint *endpoint)
{
	return context->slot->batch_receive.open && !endpoint->audio.auxiliary;
}

static void stop_reading(struct media_context *context, struct endpoint *endpoint)
{
	batch_receive_remove(&context->slot->batch_receive, &endpoint->batch_socket,
			     context->slot->last_run_ns + TICK_NS);
}

static void find_lip_sync_audio(struct media_context *context, struct endpoint *endpoint)
{
	struct audio_channel *channel;

	TAILQ_FOREACH(channel, &context->mixer.channels, link)
		if (strcmp(channel->name, endpoint->video->audio_name) == 0)
			break;
	endpoint_set_lip_sync(endpoint, channel ? endpoint_of(channel) : NULL);
}

/* Tells the videos that name an audio endpoint that it has come or gone. */
static void update_lip_syncs(struct media_context *context, const struct endpoint *endpoint,
			     bool here)
{
	struct video_channel *video;

	TAILQ_FOREACH(video, &context->switcher.videos, link)
		if (strcmp(endpoint->audio.name, video->audio_name) == 0)
			endpoint_set_lip_sync(owner_of(video), here ? endpoint : NULL);
}

static void attach_video(struct media_context *context, struct endpoint *endpoint)
{
	if (!has_video(context))
		TAILQ_INSERT_TAIL(&context->slot->video_contexts, context, video_link);
	switcher_add(&context->switcher, endpoint->video);
	find_lip_sync_audio(context, endpoint);
}

static void detach_video(struct media_context *context, struct endpoint *endpoint)
{
	endpoint_set_lip_sync(endpoint, NULL);
	switcher_remove(&context->switcher, endpoint->video);
	if (!has_video(context))
		TAILQ_REMOVE(&context->slot->video_contexts, context, video_link);
}

static void attach_audio(struct media_context *context, struct endpoint *endpoint)
{
	if (uses_batch_receive(context, endpoint))
		batch_receive_add(&context->slot->batch_receive, &endpoint->batch_socket,
				  endpoint->ports.rtp.fd);
	mixer_add(&context->mixer, &endpoint->audio);
	update_lip_syncs(context, endpoint, true);
}

static void detach_audio(struct media_context *context, struct endpoint *endpoint)
{
	if (uses_batch_receive(context, endpoint))
		stop_reading(context, endpoint);
	mixer_remove(&context->mixer, &endpoint->audio);
	update_lip_syncs(context, endpoint, false);
}

void worker_attach(struct worker *worker, struct media_context *context, struct endpoint *endpoint)
{
	if (is_empty(context)) {
		context->slot = choose_slot(worker);
		TAILQ_INSERT_TAIL(&context->slot->contexts, context, link);
		worker->context_count++;
	}
	context->slot->load++;
	endpoint->batch_send = &worker->batch_send;
	if (endpoint->video)
		attach_video(context, endpoint);
	else
		attach_audio(context, endpoint);
}

void worker_update(struct media_context *context, struct endpoint *endpoint)
{
	if (endpoint->video) {
		find_lip_sync_audio(context, endpoint);
		return;
	}
	if (uses_batch_receive(context, endpoint) &&
	    endpoint->batch_socket.fd != endpoint->ports.rtp.fd) {
		stop_reading(context, endpoint);
		batch_receive_add(&context->slot->batch_receive, &endpoint->batch_socket,
				  endpoint->ports.rtp.fd);
	}
	mixer_update(&context->mixer, &endpoint->audio);
}

void worker_detach(struct worker *worker, struct media_context *context, struct endpoint *endpoint)
{
	if (endpoint->video)
		detach_video(context, endpoint);
	else
		detach_audio(context, endpoint);
	context->slot->load--;
	if (is_empty(context)) {
		TAILQ_REMOVE(&context->slot->contexts, context, link);
		worker->context_count--;
	}
}
