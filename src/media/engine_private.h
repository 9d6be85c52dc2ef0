/*
 * What engine.c, job.c and admission.c share. The control thread owns the names, the ports and the
 * memory; a context's `media` and a termination's endpoint belong to a worker while they are
 * attached.
 */
#pragma once

#include "base/util/map.h"
#include "media/booking.h"
#include "media/engine.h"
#include "media/worker.h"

struct thread {
	int64_t booked_ns; /* of each tick, by its contexts */
	struct worker worker;
};

struct context {
	struct map_node node;
	char key[sizeof("4294967295")];
	uint32_t number;
	unsigned members; /* those on their way in or out included */
	struct thread *thread;
	struct booking booking;
	struct media_context media;
};

struct termination {
	struct map_node node;
	struct engine *engine;
	struct context *context;
	struct plenum_termination_id id;
	struct demand demand; /* as it is booked in its context */
	struct endpoint endpoint;
};

struct engine {
	const struct plenum_mrfp_host *host;
	const struct media_options *options;
	struct media_costs costs;
	struct port_pool ports;
	struct mailbox mailbox;
	struct file_threads *files;
	struct map contexts, terminations;
	uint32_t last_context;
	uint64_t last_termination;
	unsigned jobs, thread_count;
	struct thread *threads;
};

/* Returns the context with this number, or NULL. */
struct context *engine_find_context(const struct engine *engine, uint32_t number);

/* Reserves a place in the context with this number, or in a new one for 0. NULL if unknown. */
struct context *engine_enter_context(struct engine *engine, uint32_t number);

/* Make a termination in a reserved place, move it to another such, and free a detached one. */
struct termination *engine_add(struct engine *engine, struct context *context,
			       enum endpoint_kind kind);
void engine_move(struct termination *termination, struct context *context);
void engine_remove(struct termination *termination);
