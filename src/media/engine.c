/* The engine's threads, contexts and terminations. Commands are in job.c. */
#include <inttypes.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>

#include "base/runtime/log.h"
#include "base/runtime/metric.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "media/admission.h"
#include "media/codec/dsp.h"

enum {
	CONTEXT_NUMBER_MAX = INT32_MAX
};

METRIC(contexts, METRIC_CENSUS, "plenum_media_contexts", "Mixes in the media engine.");
METRIC(terminations, METRIC_CENSUS, "plenum_media_terminations",
       "Participants' streams in the media engine.");

struct pending_event {
	struct mailbox_message message;
	struct engine *engine;
	struct plenum_event event;
};

struct context *engine_find_context(const struct engine *engine, uint32_t number)
{
	char key[sizeof(((struct context *)0)->key)];

	snprintf(key, sizeof(key), "%" PRIu32, number);
	return map_find(&engine->contexts, key);
}

static struct context *context_new(struct engine *engine)
{
	struct context *context = mem_zalloc(sizeof(*context));

	do {
		engine->last_context = engine->last_context % CONTEXT_NUMBER_MAX + 1;
		context->number = engine->last_context;
		snprintf(context->key, sizeof(context->key), "%" PRIu32, context->number);
	} while (!map_insert(&engine->contexts, &context->node, context->key, context));

	context->thread = admission_choose_thread(engine);
	mixer_init(&context->media.mixer);
	switcher_init(&context->media.switcher);
	contexts.value++;
	return context;
}

struct context *engine_enter_context(struct engine *engine, uint32_t number)
{
	struct context *context =
		number ? engine_find_context(engine, number) : context_new(engine);

	if (context)
		context->members++;
	return context;
}

static void context_leave(struct engine *engine, struct context *context)
{
	if (--context->members)
		return;
	map_remove(&engine->contexts, &context->node);
	mixer_clear(&context->media.mixer);
	free(context);
	contexts.value--;
}

static void place(struct termination *termination, struct context *context)
{
	termination->context = context;
	termination->id.context = (struct plenum_context_id){ "local", context->number };
}

void engine_move(struct termination *termination, struct context *context)
{
	struct demand demand = termination->demand;

	admission_book(termination, (struct demand){ 0 });
	context_leave(termination->engine, termination->context);
	place(termination, context);
	admission_book(termination, demand);
}

struct termination *engine_add(struct engine *engine, struct context *context,
			       enum endpoint_kind kind)
{
	struct termination *termination = mem_zalloc(sizeof(*termination));
	struct plenum_termination_id *id = &termination->id;

	termination->engine = engine;
	place(termination, context);
	snprintf(id->name, sizeof(id->name), "%s/%" PRIu64,
		 kind == ENDPOINT_AUXILIARY ? "aux" : "rtp", ++engine->last_termination);
	map_insert(&engine->terminations, &termination->node, id->name, termination);
	endpoint_init(&termination->endpoint, id->name, kind);
	terminations.value++;
	return termination;
}

void engine_remove(struct termination *termination)
{
	struct engine *engine = termination->engine;

	map_remove(&engine->terminations, &termination->node);
	file_threads_release(engine->files,
			     endpoint_signal(&termination->endpoint, &(struct plenum_signal){ 0 },
					     (struct signal_file){ 0 }),
			     NULL, NULL);
	endpoint_clear(&termination->endpoint);
	port_pair_close(&engine->ports, &termination->endpoint.ports);
	admission_book(termination, (struct demand){ 0 });
	context_leave(engine, termination->context);
	free(termination);
	terminations.value--;
}

/* The reply to a command that starts another comes after this event, and books that anew. */
static void book_end_of_signal(struct engine *engine, const struct plenum_termination_id *id)
{
	struct termination *termination = map_find(&engine->terminations, id->name);

	if (!termination)
		return;

	struct demand demand = termination->demand;
	demand.tone = demand.plays = false;
	admission_book(termination, demand);
}

static void deliver_event(struct mailbox_message *message)
{
	struct pending_event *pending = CONTAINER_OF(message, struct pending_event, message);
	const struct plenum_mrfp_host *host = pending->engine->host;

	if (pending->event.type == PLENUM_TONE_ENDED || pending->event.type == PLENUM_SIGNAL_ENDED)
		book_end_of_signal(pending->engine, &pending->event.id);
	host->notify(host->arg, &pending->event);
	free(pending);
}

static void on_event(struct endpoint *endpoint, struct plenum_event event)
{
	struct termination *termination = CONTAINER_OF(endpoint, struct termination, endpoint);
	struct pending_event *pending = mem_zalloc(sizeof(*pending));

	pending->engine = termination->engine;
	pending->event = event;
	pending->event.id = termination->id;
	mailbox_post(&termination->engine->mailbox, &pending->message, deliver_event);
}

void engine_count(const struct engine *engine, size_t *context_count, size_t *termination_count)
{
	*context_count = engine->contexts.count;
	*termination_count = engine->terminations.count;
}

bool engine_has_room(const struct engine *engine)
{
	return engine->ports.free > 0 && admission_has_room(engine);
}

static unsigned count_cores(void)
{
	cpu_set_t cores;

	return sched_getaffinity(0, sizeof(cores), &cores) == 0 ? (unsigned)CPU_COUNT(&cores) : 1;
}

/* The kernel may give it to some threads only, as when locked memory runs out. */
static void log_threads(const struct engine *engine)
{
	unsigned with = 0;
	int cause = 0;

	for (unsigned i = 0; i < engine->thread_count; i++) {
		const struct worker *worker = &engine->threads[i].worker;

		with += worker->io_uring && !worker->io_uring_error;
		cause = cause ? cause : worker->io_uring_error;
	}
	if (with && cause)
		log_warning(NULL, "mixing on %u threads, in %s code, only %u with io_uring: %s",
			    engine->thread_count, dsp->name, with, strerror(cause));
	else
		log_info(NULL, "mixing on %u threads, in %s code, %s io_uring%s%s",
			 engine->thread_count, dsp->name, with ? "with" : "without",
			 cause ? ": " : "", cause ? strerror(cause) : "");
}

static void start_workers(struct engine *engine)
{
	const struct media_options *options = engine->options;

	engine->thread_count = options->threads ? options->threads : count_cores();
	engine->threads = mem_zalloc(engine->thread_count * sizeof(*engine->threads));
	for (unsigned i = 0; i < engine->thread_count; i++) {
		engine->threads[i].worker.io_uring = options->io_uring;
		engine->threads[i].worker.report = on_event;
		worker_start(&engine->threads[i].worker);
	}
	log_threads(engine);
}

struct engine *engine_open(const struct media_options *options, const struct plenum_mrfp_host *host,
			   struct error *error)
{
	struct engine *engine = mem_zalloc(sizeof(*engine));

	if (!port_pool_open(&engine->ports, options, error)) {
		free(engine);
		return NULL;
	}
	if (options->amr_wb == AMR_WB_LIBRARY) {
		codec_prefer(&codec_amr_wb_library);
		log_info(NULL, "AMR-WB is coded by the libraries");
	}
	engine->host = host;
	engine->options = options;
	if (options->costs)
		engine->costs = *options->costs;
	else
		costs_measure(&engine->costs, &options->bound);
	/* A controller may have stored an earlier run's ids, which must name nothing now. */
	engine->last_context = random_between(0, CONTEXT_NUMBER_MAX - 1);
	engine->last_termination = random_between(0, INT32_MAX);
	mailbox_open_on_loop(&engine->mailbox);
	engine->files = file_threads_start(options, &engine->mailbox);
	start_workers(engine);
	return engine;
}

void engine_close(struct engine *engine)
{
	while (engine->jobs)
		mailbox_wait(&engine->mailbox, -1);
	for (unsigned i = 0; i < engine->thread_count; i++) {
		worker_stop(&engine->threads[i].worker);
		mailbox_close(&engine->threads[i].worker.mailbox);
	}
	for (struct termination *left; (left = map_after(&engine->terminations, NULL));)
		engine_remove(left);
	file_threads_stop(engine->files);
	mailbox_close(&engine->mailbox);
	port_pool_close(&engine->ports);
	free(engine->threads);
	free(engine);
}
