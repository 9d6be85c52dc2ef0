#include "media/worker.h"

#include <sys/param.h>

#include "base/clock.h"
#include "base/memory.h"

enum {
	TICK_NS = TICK_MS * 1000000,
	SLOT_NS = TICK_NS / WORKER_SLOTS,
	/* A wake-up costs as much as a few callers, so a slot is filled before the next is used. */
	SLOT_FILL = 100,
	/* Catching up on more than this would only overflow the peers' jitter buffers. */
	CATCH_UP_NS = 200 * 1000000,
	GAUGE_NS = 500 * 1000000,
	SATURATED_PERCENT = 85, /* of a core; the rest is for more people starting to talk */
};

static struct endpoint *endpoint_of(struct party *party)
{
	return CONTAINER_OF(party, struct endpoint, party);
}

static void on_datagram(struct intake_line *line, struct datagram *datagram, int64_t tick_ns)
{
	endpoint_take_rtp(CONTAINER_OF(line, struct endpoint, line), datagram, tick_ns);
}

static void run_room(struct worker *worker, struct room *room, int64_t wall_ns)
{
	struct party *party;

	TAILQ_FOREACH(party, &room->mixer.parties, link) {
		if (!room->slot->intake.open)
			endpoint_read_rtp(endpoint_of(party), &worker->datagrams, wall_ns);
		endpoint_tick(endpoint_of(party), &worker->datagrams, wall_ns, worker->report);
	}
	mixer_tick(&room->mixer);
}

static void run_slot(struct worker *worker, struct slot *slot)
{
	struct room *room;

	slot->last_run_ns = clock_wall_ns();
	if (slot->intake.open)
		intake_drain(&slot->intake, slot->last_run_ns);
	TAILQ_FOREACH(room, &slot->rooms, link)
		run_room(worker, room, slot->intake.open ? slot->last_run_ns : clock_wall_ns());
	outbox_flush(&worker->outbox);
}

/* Slots are numbered from the start of the monotonic clock. */
static int64_t next_busy_slot(const struct worker *worker, int64_t slot)
{
	while (TAILQ_EMPTY(&worker->slots[slot % WORKER_SLOTS].rooms))
		slot++;
	return slot;
}

static void gauge(struct worker *worker, int64_t now_ns)
{
	if (now_ns - worker->gauged_ns < GAUGE_NS)
		return;

	int64_t cpu_ns = clock_thread_ns();
	worker->saturated = 100 * (cpu_ns - worker->gauged_cpu_ns) >
			    SATURATED_PERCENT * (now_ns - worker->gauged_ns);
	worker->gauged_ns = now_ns;
	worker->gauged_cpu_ns = cpu_ns;
}

static void keep_time(struct worker *worker)
{
	int64_t slot = 0;

	while (worker->running) {
		if (!worker->room_count) {
			worker->saturated = false;
			mailbox_wait(&worker->mailbox, -1);
			slot = clock_ns() / SLOT_NS + 1;
			continue;
		}

		int64_t busy = next_busy_slot(worker, slot), wait_ns = busy * SLOT_NS - clock_ns();
		if (wait_ns > 0) {
			mailbox_wait(&worker->mailbox, wait_ns);
		} else if (wait_ns < -CATCH_UP_NS) {
			slot = clock_ns() / SLOT_NS;
		} else {
			run_slot(worker, &worker->slots[busy % WORKER_SLOTS]);
			gauge(worker, busy * SLOT_NS - wait_ns);
			slot = busy + 1;
			/* An overloaded worker never waits, and must still obey commands. */
			if (wait_ns < -SLOT_NS)
				mailbox_wait(&worker->mailbox, 0);
		}
	}
}

static void *run(void *arg)
{
	struct worker *worker = arg;

	for (int i = 0; worker->io_uring && i < WORKER_SLOTS; i++)
		intake_open(&worker->slots[i].intake, &worker->buffers, on_datagram);
	if (worker->io_uring)
		outbox_open(&worker->outbox);
	keep_time(worker);
	for (struct slot *slot = worker->slots; slot < worker->slots + WORKER_SLOTS; slot++) {
		for (struct room *room; (room = TAILQ_FIRST(&slot->rooms));)
			worker_detach(worker, room, endpoint_of(TAILQ_FIRST(&room->mixer.parties)));
		intake_close(&slot->intake);
	}
	outbox_close(&worker->outbox);
	return NULL;
}

bool worker_can_use_io_uring(void)
{
	struct intake probe;

	intake_open(&probe, NULL, NULL);

	bool open = probe.open;
	intake_close(&probe);
	return open;
}

void worker_start(struct worker *worker)
{
	for (int i = 0; i < WORKER_SLOTS; i++)
		TAILQ_INIT(&worker->slots[i].rooms);
	datagrams_init(&worker->datagrams);
	mailbox_open(&worker->mailbox);
	worker->running = true;
	thread_start(&worker->thread, "plenum-media", run, worker);
}

static void on_stop(struct letter *letter)
{
	CONTAINER_OF(letter, struct worker, stop_letter)->running = false;
}

void worker_stop(struct worker *worker)
{
	mailbox_post(&worker->mailbox, &worker->stop_letter, on_stop);
	pthread_join(worker->thread, NULL);
}

static struct slot *choose_slot(struct worker *worker)
{
	struct slot *lightest = worker->slots;

	for (struct slot *slot = worker->slots; slot < worker->slots + WORKER_SLOTS; slot++) {
		if (slot->load < SLOT_FILL)
			return slot;
		if (slot->load < lightest->load)
			lightest = slot;
	}
	return lightest;
}

static bool uses_intake(const struct room *room, const struct endpoint *endpoint)
{
	return room->slot->intake.open && !endpoint->party.auxiliary;
}

static void stop_reading(struct room *room, struct endpoint *endpoint)
{
	intake_remove(&room->slot->intake, &endpoint->line, room->slot->last_run_ns + TICK_NS);
}

void worker_attach(struct worker *worker, struct room *room, struct endpoint *endpoint)
{
	if (!room->mixer.party_count) {
		room->slot = choose_slot(worker);
		TAILQ_INSERT_TAIL(&room->slot->rooms, room, link);
		worker->room_count++;
	}
	room->slot->load++;
	endpoint->outbox = &worker->outbox;
	if (uses_intake(room, endpoint))
		intake_add(&room->slot->intake, &endpoint->line, endpoint->ports.rtp.socket);
	mixer_add(&room->mixer, &endpoint->party);
}

void worker_update(struct room *room, struct endpoint *endpoint)
{
	if (uses_intake(room, endpoint) && endpoint->line.socket != endpoint->ports.rtp.socket) {
		stop_reading(room, endpoint);
		intake_add(&room->slot->intake, &endpoint->line, endpoint->ports.rtp.socket);
	}
	mixer_update(&room->mixer, &endpoint->party);
}

void worker_detach(struct worker *worker, struct room *room, struct endpoint *endpoint)
{
	if (uses_intake(room, endpoint))
		stop_reading(room, endpoint);
	mixer_remove(&room->mixer, &endpoint->party);
	room->slot->load--;
	if (!room->mixer.party_count) {
		TAILQ_REMOVE(&room->slot->rooms, room, link);
		worker->room_count--;
	}
}
