#include "mrfp/client.h"

#include <stdio.h>

#include "base/list.h"
#include "base/loop.h"
#include "base/map.h"
#include "base/memory.h"
#include "base/metric.h"

/* A handset gives up after 5 s without progress, so fail before it does. */
enum {
	DEADLINE_MS = 3800,
	KEY_SIZE = 2 * PLENUM_NAME_SIZE
};

METRIC(held, METRIC_CENSUS, "plenum_mrfp_terminations", "Terminations that the focus holds.");
METRIC(failures, METRIC_COUNTER, "plenum_mrfp_failures_total",
       "Requests that an MRFP refused or did not answer in time.");

struct mrfp {
	const struct plenum_mrfp_driver *driver;
	void *instance;
	struct plenum_mrfp_host host;
	struct map added; /* terminations, by MRFP and name */
	unsigned terminations;
};

/*
 * The MRFP's context comes and goes with its terminations. So that no Add names a context which is
 * not yet made or just gone, Adds and Subtracts take turns. Modifies need not wait for them.
 */
struct mrfp_context {
	struct mrfp *mrfp;
	struct plenum_context_id id;
	unsigned references, added;
	bool changing;
	TAILQ_HEAD(, mrfp_termination) waiting;
};

struct mrfp_termination {
	struct mrfp_context *context;
	const struct mrfp_handler *handler; /* NULL once released */
	void *owner;
	struct plenum_command *wanted; /* not yet sent */
	struct timer deadline;	       /* runs while the owner waits */
	bool in_line, running, added;
	enum plenum_verb verb; /* of the running command */
	struct plenum_termination_id id;
	char key[KEY_SIZE];
	struct map_node node;
	TAILQ_ENTRY(mrfp_termination) link;
};

static void advance(struct mrfp_termination *termination);
static void on_reply(void *arg, const struct plenum_reply *reply);

static const char *key_of(const struct plenum_termination_id *id, char key[KEY_SIZE])
{
	snprintf(key, KEY_SIZE, "%.64s %.64s", id->context.mrfp, id->name);
	return key;
}

static void note_gone(struct mrfp_termination *termination)
{
	struct mrfp_context *context = termination->context;

	if (!termination->added)
		return;
	termination->added = false;
	map_remove(&context->mrfp->added, &termination->node);
	if (!--context->added)
		context->id = (struct plenum_context_id){ 0 };
}

static void on_event(void *arg, const struct plenum_event *event)
{
	const struct mrfp *mrfp = arg;
	char key[KEY_SIZE];
	struct mrfp_termination *termination = map_find(&mrfp->added, key_of(&event->id, key));

	if (termination && event->type == PLENUM_MEDIA_LOST)
		note_gone(termination);

	if (termination && termination->handler)
		termination->handler->event(termination->owner, event);
}

struct mrfp *mrfp_open(const struct plenum_mrfp_driver *driver, const void *options,
		       struct error *error)
{
	struct mrfp *mrfp = mem_zalloc(sizeof(*mrfp));

	mrfp->driver = driver;
	mrfp->host = (struct plenum_mrfp_host){ loop_base(), on_event, mrfp };
	mrfp->instance = driver->open(&mrfp->host, options, error->text, sizeof(error->text));
	if (mrfp->instance)
		return mrfp;
	free(mrfp);
	return NULL;
}

void mrfp_close(struct mrfp *mrfp)
{
	mrfp->driver->close(mrfp->instance);
	free(mrfp);
}

bool mrfp_ready(const struct mrfp *mrfp)
{
	return mrfp->driver->ready(mrfp->instance);
}

void mrfp_list(const struct mrfp *mrfp, plenum_mrfp_fn *each, void *arg)
{
	mrfp->driver->list(mrfp->instance, each, arg);
}

bool mrfp_idle(const struct mrfp *mrfp)
{
	return !mrfp->terminations;
}

struct mrfp_context *mrfp_context_new(struct mrfp *mrfp)
{
	struct mrfp_context *context = mem_zalloc(sizeof(*context));

	context->mrfp = mrfp;
	context->references = 1;
	TAILQ_INIT(&context->waiting);
	return context;
}

void mrfp_context_release(struct mrfp_context *context)
{
	if (!--context->references)
		free(context);
}

struct mrfp_termination *mrfp_termination_new(struct mrfp_context *context,
					      const struct mrfp_handler *handler, void *owner)
{
	struct mrfp_termination *termination = mem_zalloc(sizeof(*termination));

	termination->context = context;
	termination->handler = handler;
	termination->owner = owner;
	context->references++;
	context->mrfp->terminations++;
	held.value++;
	return termination;
}

static void termination_free(struct mrfp_termination *termination)
{
	termination->context->mrfp->terminations--;
	mrfp_context_release(termination->context);
	free(termination);
	held.value--;
}

/* Takes back what has not been sent. */
static void withdraw(struct mrfp_termination *termination)
{
	if (termination->in_line)
		TAILQ_REMOVE(&termination->context->waiting, termination, link);
	termination->in_line = false;
	free(termination->wanted);
	termination->wanted = NULL;
	timer_stop(&termination->deadline);
}

static void submit(struct mrfp_termination *termination)
{
	const struct mrfp *mrfp = termination->context->mrfp;
	struct plenum_command *command = termination->wanted;

	termination->wanted = NULL;
	if (command) {
		command->verb = termination->added ? PLENUM_MODIFY : PLENUM_ADD;
	} else {
		command = mem_zalloc(sizeof(*command));
		command->verb = PLENUM_SUBTRACT;
	}
	command->id = termination->id;
	command->id.context = termination->context->id;
	termination->verb = command->verb;
	termination->running = true;
	mrfp->driver->submit(mrfp->instance, command, on_reply, termination);
	free(command);
}

static void next_in_line(struct mrfp_context *context)
{
	struct mrfp_termination *first = TAILQ_FIRST(&context->waiting);

	if (context->changing || !first)
		return;
	TAILQ_REMOVE(&context->waiting, first, link);
	first->in_line = false;
	context->changing = true;
	submit(first);
}

/* Takes the next step, if one is due. May free the termination. */
static void advance(struct mrfp_termination *termination)
{
	bool released = !termination->handler;

	if (termination->running || termination->in_line || (!released && !termination->wanted))
		return;
	if (released && !termination->added) {
		termination_free(termination);
	} else if (!released && termination->added) {
		submit(termination);
	} else {
		termination->in_line = true;
		TAILQ_INSERT_TAIL(&termination->context->waiting, termination, link);
		next_in_line(termination->context);
	}
}

static void record_membership(struct mrfp_termination *termination,
			      const struct plenum_reply *reply)
{
	struct mrfp_context *context = termination->context;

	if (termination->verb == PLENUM_SUBTRACT) {
		/* If that failed, either it is gone already or the driver's audit will find it. */
		note_gone(termination);
	} else if (reply->status == PLENUM_OK) {
		termination->added = true;
		termination->id = reply->id;
		map_insert(&context->mrfp->added, &termination->node,
			   key_of(&reply->id, termination->key), termination);
		context->id = reply->id.context;
		context->added++;
	}
	context->changing = false;
	next_in_line(context);
}

static void on_reply(void *arg, const struct plenum_reply *reply)
{
	struct mrfp_termination *termination = arg;

	termination->running = false;
	failures.value += reply->status != PLENUM_OK;
	if (termination->verb != PLENUM_MODIFY)
		record_membership(termination, reply);
	if (termination->wanted || !timer_running(&termination->deadline)) {
		advance(termination);
		return;
	}
	timer_stop(&termination->deadline);
	termination->handler->configured(termination->owner, reply->status, &reply->rtp);
}

static void on_deadline(void *arg)
{
	struct mrfp_termination *termination = arg;

	withdraw(termination);
	failures.value++;
	termination->handler->configured(termination->owner, PLENUM_UNAVAILABLE, NULL);
}

void mrfp_termination_configure(struct mrfp_termination *termination,
				const struct plenum_stream *audio,
				const struct plenum_events *events)
{
	if (!termination->wanted)
		termination->wanted = mem_zalloc(sizeof(*termination->wanted));
	termination->wanted->audio = *audio;
	termination->wanted->events = *events;
	if (!timer_running(&termination->deadline))
		timer_start(&termination->deadline, DEADLINE_MS, on_deadline, termination);
	advance(termination);
}

void mrfp_termination_release(struct mrfp_termination *termination)
{
	if (!termination)
		return;
	withdraw(termination);
	termination->handler = NULL;
	advance(termination);
}

const char *mrfp_status_text(enum plenum_status status)
{
	static const char *const texts[] = {
		[PLENUM_OK] = "done",
		[PLENUM_UNKNOWN_CONTEXT] = "the media server has lost the conference",
		[PLENUM_UNKNOWN_TERMINATION] = "the media server has lost the stream",
		[PLENUM_UNSUPPORTED] = "the media server cannot serve this address or format",
		[PLENUM_NO_RESOURCES] = "the media server has no port or capacity left",
		[PLENUM_UNAVAILABLE] = "no media server answers",
	};

	return (size_t)status < COUNT_OF(texts) ? texts[status] : "the media driver failed";
}
