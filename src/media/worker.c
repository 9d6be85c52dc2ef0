#include "media/worker.h"

#include "base/clock.h"
#include "base/memory.h"

enum {
	SLOT_NS = TICK_MS * 1000000 / WORKER_SLOTS,
	/* A wake-up costs as much as a few callers, so a slot is filled before the next is used. */
	SLOT_FILL = 100,
	/* Catching up on more than this would only overflow the peers' jitter buffers. */
	CATCH_UP_NS = 200 * 1000000,
};

static void run_room(struct worker *worker, struct room *room, int64_t wall_ns)
{
	struct party *party;

	TAILQ_FOREACH(party, &room->mixer.parties, link)
		endpoint_poll(CONTAINER_OF(party, struct endpoint, party), &worker->datagrams,
			      wall_ns, worker->report);
	mixer_tick(&room->mixer);
}

static void run_slot(struct worker *worker, int64_t slot)
{
	struct room *room;

	TAILQ_FOREACH(room, &worker->slots[slot % WORKER_SLOTS], link)
		run_room(worker, room, clock_wall_ns());
}

/* Slots are numbered from the start of the monotonic clock. */
static int64_t next_busy_slot(const struct worker *worker, int64_t slot)
{
	while (TAILQ_EMPTY(&worker->slots[slot % WORKER_SLOTS]))
		slot++;
	return slot;
}

static void *run(void *arg)
{
	struct worker *worker = arg;
	int64_t slot = 0;

	while (worker->running) {
		if (!worker->room_count) {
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
			run_slot(worker, busy);
			slot = busy + 1;
			/* An overloaded worker never waits, and must still obey commands. */
			if (wait_ns < -SLOT_NS)
				mailbox_wait(&worker->mailbox, 0);
		}
	}
	return NULL;
}

void worker_start(struct worker *worker)
{
	for (int i = 0; i < WORKER_SLOTS; i++)
		TAILQ_INIT(&worker->slots[i]);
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

static unsigned choose_slot(const struct worker *worker)
{
	unsigned lightest = 0;

	for (unsigned i = 0; i < WORKER_SLOTS; i++) {
		if (worker->slot_load[i] < SLOT_FILL)
			return i;
		if (worker->slot_load[i] < worker->slot_load[lightest])
			lightest = i;
	}
	return lightest;
}

void worker_attach(struct worker *worker, struct room *room, struct endpoint *endpoint)
{
	if (!room->mixer.party_count) {
		room->slot = choose_slot(worker);
		TAILQ_INSERT_TAIL(&worker->slots[room->slot], room, link);
		worker->room_count++;
	}
	worker->slot_load[room->slot]++;
	mixer_add(&room->mixer, &endpoint->party);
}

void worker_detach(struct worker *worker, struct room *room, struct endpoint *endpoint)
{
	mixer_remove(&room->mixer, &endpoint->party);
	worker->slot_load[room->slot]--;
	if (!room->mixer.party_count) {
		TAILQ_REMOVE(&worker->slots[room->slot], room, link);
		worker->room_count--;
	}
}
