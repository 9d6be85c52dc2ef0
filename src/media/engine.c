/*
 * The control thread owns the names, the ports and the memory. A command is checked there, travels
 * as a job to the worker that has the context, and comes back to be finished and answered.
 */
#include "media/engine.h"

#include <inttypes.h>
#include <sched.h>
#include <stdio.h>

#include "base/map.h"
#include "base/memory.h"
#include "base/metric.h"
#include "base/text.h"
#include "media/worker.h"

enum {
	CONTEXT_NUMBER_MAX = INT32_MAX,
	KEY_SIZE = sizeof("4294967295")
};

METRIC(contexts, METRIC_CENSUS, "plenum_media_contexts", "Mixes in the media engine.");
METRIC(terminations, METRIC_CENSUS, "plenum_media_terminations",
       "Participants' streams in the media engine.");

struct thread {
	unsigned load; /* terminations, as the control thread counts them */
	struct worker worker;
};

struct context {
	struct map_node node;
	char key[KEY_SIZE];
	uint32_t number;
	unsigned members; /* those on their way in or out included */
	struct thread *thread;
	struct room room; /* the worker's */
};

struct termination {
	struct map_node node;
	struct engine *engine;
	struct context *context;
	struct plenum_termination_id id;
	struct endpoint endpoint; /* the worker's, while it is attached */
};

struct engine {
	const struct plenum_mrfp_host *host;
	bool latch;
	struct port_pool ports;
	struct mailbox mailbox;
	struct map contexts, terminations;
	uint32_t last_context;
	uint64_t last_termination;
	unsigned jobs, thread_count;
	struct thread *threads;
};

struct job {
	struct letter letter;
	struct engine *engine;
	struct plenum_command command;
	struct unheard unheard;
	struct termination *termination;
	struct context *destination; /* of a Move */
	struct port_pair ports;	     /* to the worker: new ones; back from it: those to close */
	struct plenum_reply reply;
	plenum_reply_fn *done;
	void *arg;
};

struct notice {
	struct letter letter;
	const struct plenum_mrfp_host *host;
	struct plenum_event event;
};

static struct job *job_of(struct letter *letter)
{
	return CONTAINER_OF(letter, struct job, letter);
}

static struct context *find_context(const struct engine *engine, uint32_t number)
{
	char key[KEY_SIZE];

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

	context->thread = engine->threads;
	for (unsigned i = 1; i < engine->thread_count; i++)
		if (engine->threads[i].load < context->thread->load)
			context->thread = &engine->threads[i];
	mixer_init(&context->room.mixer);
	contexts.value++;
	return context;
}

/* Reserves a place in the context with this number, or in a new one for 0. NULL if unknown. */
static struct context *context_enter(struct engine *engine, uint32_t number)
{
	struct context *context = number ? find_context(engine, number) : context_new(engine);

	if (context) {
		context->members++;
		context->thread->load++;
	}
	return context;
}

static void context_leave(struct engine *engine, struct context *context)
{
	context->thread->load--;
	if (--context->members)
		return;
	map_remove(&engine->contexts, &context->node);
	mixer_clear(&context->room.mixer);
	free(context);
	contexts.value--;
}

static void place(struct termination *termination, struct context *context)
{
	termination->context = context;
	termination->id.context = (struct plenum_context_id){ "local", context->number };
}

static struct termination *termination_new(struct engine *engine, struct context *context)
{
	struct termination *termination = mem_zalloc(sizeof(*termination));
	struct plenum_termination_id *id = &termination->id;

	termination->engine = engine;
	place(termination, context);
	snprintf(id->name, sizeof(id->name), "rtp/%" PRIu64, ++engine->last_termination);
	map_insert(&engine->terminations, &termination->node, id->name, termination);
	endpoint_init(&termination->endpoint, id->name);
	terminations.value++;
	return termination;
}

static void termination_free(struct termination *termination)
{
	struct engine *engine = termination->engine;

	map_remove(&engine->terminations, &termination->node);
	endpoint_clear(&termination->endpoint);
	port_pair_close(&engine->ports, &termination->endpoint.ports);
	context_leave(engine, termination->context);
	free(termination);
	terminations.value--;
}

static void deliver_notice(struct letter *letter)
{
	struct notice *notice = CONTAINER_OF(letter, struct notice, letter);

	notice->host->notify(notice->host->arg, &notice->event);
	free(notice);
}

static void on_event(struct endpoint *endpoint, enum plenum_event_type type, char key)
{
	struct termination *termination = CONTAINER_OF(endpoint, struct termination, endpoint);
	struct notice *notice = mem_zalloc(sizeof(*notice));

	notice->host = termination->engine->host;
	notice->event = (struct plenum_event){ type, termination->id, key };
	mailbox_post(&termination->engine->mailbox, &notice->letter, deliver_notice);
}

/* Back on the control thread. */
static void finish(struct letter *letter)
{
	struct job *job = job_of(letter);
	enum plenum_verb verb = job->command.verb;
	bool ok = job->reply.status == PLENUM_OK;

	if (ok)
		job->reply.id = job->termination->id;
	port_pair_close(&job->engine->ports, &job->ports);
	if (job->termination && (ok ? verb == PLENUM_SUBTRACT : verb == PLENUM_ADD))
		termination_free(job->termination);
	job->engine->jobs--;
	job->done(job->arg, &job->reply);
	free(job);
}

static void work(struct letter *letter);

static void dispatch(struct job *job)
{
	mailbox_post(&job->termination->context->thread->worker.mailbox, &job->letter, work);
}

/* On the control thread, between the two workers of a Move. */
static void change_context(struct letter *letter)
{
	struct job *job = job_of(letter);

	context_leave(job->engine, job->termination->context);
	place(job->termination, job->destination);
	job->destination = NULL;
	dispatch(job);
}

static bool configure(struct job *job)
{
	struct endpoint *endpoint = &job->termination->endpoint;

	if (!endpoint_configure(endpoint, &job->ports, &job->command, &job->unheard,
				job->engine->latch)) {
		job->reply.status = PLENUM_UNSUPPORTED;
		return false;
	}
	job->reply.rtp = endpoint->ports.advertised;
	return true;
}

/* On the worker's thread. */
static void work(struct letter *letter)
{
	struct job *job = job_of(letter);
	struct endpoint *endpoint = &job->termination->endpoint;
	struct room *room = &job->termination->context->room;
	struct worker *worker = &job->termination->context->thread->worker;
	enum plenum_verb verb = job->command.verb;

	if (verb == PLENUM_SUBTRACT || job->destination)
		worker_detach(worker, room, endpoint);
	else if (verb == PLENUM_MOVE || (verb == PLENUM_ADD && configure(job)))
		worker_attach(worker, room, endpoint);
	else if (verb == PLENUM_MODIFY && configure(job))
		mixer_update(&room->mixer, &endpoint->party);
	endpoint_statistics(endpoint, &job->reply.statistics);
	mailbox_post(&job->engine->mailbox, letter, job->destination ? change_context : finish);
}

static bool can_serve(const struct plenum_stream *stream)
{
	const struct plenum_descriptor *local = &stream->local, *remote = &stream->remote;

	if (local->format_count > PLENUM_FORMATS_MAX || remote->format_count > PLENUM_FORMATS_MAX ||
	    !audio_first_speech(local->formats, local->format_count))
		return false;
	return !remote->rtp.any.sa_family ||
	       (remote->rtp.any.sa_family == local->rtp.any.sa_family &&
		audio_first_speech(remote->formats, remote->format_count));
}

static enum plenum_status prepare_stream(struct job *job, sa_family_t family_in_use)
{
	sa_family_t family = job->command.audio.local.rtp.any.sa_family;

	if (!family || job->command.tone > PLENUM_TONE_WARNING || !can_serve(&job->command.audio))
		return PLENUM_UNSUPPORTED;
	return family == family_in_use ? PLENUM_OK
				       : port_pair_open(&job->engine->ports, &job->ports, family);
}

static enum plenum_status prepare_add(struct job *job)
{
	struct context *context = context_enter(job->engine, job->command.id.context.number);

	if (!context)
		return PLENUM_UNKNOWN_CONTEXT;
	job->termination = termination_new(job->engine, context);
	return prepare_stream(job, AF_UNSPEC);
}

static enum plenum_status prepare(struct job *job)
{
	const struct plenum_command *command = &job->command;
	struct engine *engine = job->engine;

	if (command->verb == PLENUM_ADD)
		return prepare_add(job);

	const struct context *context = find_context(engine, command->id.context.number);
	struct termination *termination = map_find(&engine->terminations, command->id.name);
	if (!context)
		return PLENUM_UNKNOWN_CONTEXT;
	if (!termination || termination->context != context)
		return PLENUM_UNKNOWN_TERMINATION;

	job->termination = termination;
	switch (command->verb) {
	case PLENUM_MODIFY:
		return prepare_stream(job, termination->endpoint.ports.advertised.any.sa_family);
	case PLENUM_MOVE:
		job->destination = context_enter(engine, command->destination.number);
		return job->destination ? PLENUM_OK : PLENUM_UNKNOWN_CONTEXT;
	default:
		return PLENUM_OK;
	}
}

void engine_count(const struct engine *engine, size_t *context_count, size_t *termination_count)
{
	*context_count = engine->contexts.count;
	*termination_count = engine->terminations.count;
}

void engine_submit(struct engine *engine, const struct plenum_command *command,
		   const struct unheard *unheard, plenum_reply_fn *done, void *arg)
{
	struct job *job = mem_zalloc(sizeof(*job));

	*job = (struct job){ .engine = engine, .command = *command, .done = done, .arg = arg };
	if (unheard)
		job->unheard = *unheard;
	engine->jobs++;
	job->reply.status = prepare(job);
	if (job->reply.status == PLENUM_OK)
		dispatch(job);
	else
		mailbox_post(&engine->mailbox, &job->letter, finish);
}

bool engine_has_room(const struct engine *engine)
{
	return engine->ports.free > 0;
}

static unsigned count_cores(void)
{
	cpu_set_t cores;

	return sched_getaffinity(0, sizeof(cores), &cores) == 0 ? (unsigned)CPU_COUNT(&cores) : 1;
}

struct engine *engine_open(const struct media_options *options, const struct plenum_mrfp_host *host,
			   struct error *error)
{
	struct engine *engine = mem_zalloc(sizeof(*engine));

	if (!port_pool_open(&engine->ports, options, error)) {
		free(engine);
		return NULL;
	}
	engine->host = host;
	engine->latch = options->latch;
	engine->thread_count = options->threads ? options->threads : count_cores();
	engine->threads = mem_zalloc(engine->thread_count * sizeof(*engine->threads));
	mailbox_open_on_loop(&engine->mailbox);
	for (unsigned i = 0; i < engine->thread_count; i++) {
		engine->threads[i].worker.report = on_event;
		worker_start(&engine->threads[i].worker);
	}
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
	mailbox_close(&engine->mailbox);
	for (struct termination *left; (left = map_after(&engine->terminations, NULL));) {
		worker_detach(&left->context->thread->worker, &left->context->room,
			      &left->endpoint);
		termination_free(left);
	}
	port_pool_close(&engine->ports);
	free(engine->threads);
	free(engine);
}
