/* Brings each termination to the state asked for, one command at a time. */
#include <inttypes.h>
#include <stdio.h>

#include "base/runtime/metric.h"
#include "base/util/memory.h"
#include "mrfp/client_private.h"
#include "sdp/crypto.h"

/* A handset gives up after 5 s without progress, so fail before it does. */
enum {
	DEADLINE_MS = 3800
};

METRIC(held, METRIC_CENSUS, "plenum_mrfp_terminations", "Terminations that the focus holds.");
METRIC(failures, METRIC_COUNTER, "plenum_mrfp_failures_total",
       "Requests that an MRFP refused or did not answer in time.");

METRIC(discarded, METRIC_COUNTER, "plenum_media_discarded_packets_total",
       "RTP and RTCP packets that were junk or not agreed, counted when their call ends.");

static void on_reply(void *arg, const struct plenum_reply *reply);

static const char *key_of(const struct plenum_termination_id *id, char key[KEY_SIZE])
{
	snprintf(key, KEY_SIZE, "%.64s %.64s", id->context.mrfp, id->name);
	return key;
}

static const char *context_key_of(const struct plenum_context_id *id, char key[KEY_SIZE])
{
	snprintf(key, KEY_SIZE, "%.64s %" PRIu32, id->mrfp, id->number);
	return key;
}

struct mrfp_termination *client_find_termination(const struct mrfp *mrfp,
						 const struct plenum_termination_id *id)
{
	char key[KEY_SIZE];

	return map_find(&mrfp->added, key_of(id, key));
}

struct mrfp_context *client_find_context(const struct mrfp *mrfp,
					 const struct plenum_context_id *id)
{
	char key[KEY_SIZE];

	return map_find(&mrfp->contexts, context_key_of(id, key));
}

void client_note_added(struct mrfp_termination *termination, const struct plenum_termination_id *id)
{
	struct mrfp_context *context = termination->context;
	struct mrfp *mrfp = context->mrfp;

	termination->added = true;
	termination->port = 0;
	termination->id = *id;
	map_insert(&mrfp->added, &termination->node, key_of(id, termination->key), termination);
	context->id = id->context;
	if (!context->added++)
		map_insert(&mrfp->contexts, &context->node,
			   context_key_of(&id->context, context->key), context);
}

void client_note_gone(struct mrfp_termination *termination)
{
	struct mrfp_context *context = termination->context;

	if (!termination->added)
		return;
	termination->added = false;
	map_remove(&context->mrfp->added, &termination->node);
	if (--context->added)
		return;
	context->id = (struct plenum_context_id){ 0 };
	map_remove(&context->mrfp->contexts, &context->node);
}

static void on_event(void *arg, const struct plenum_event *event)
{
	struct mrfp_termination *termination = client_find_termination(arg, &event->id);

	if (termination && event->type == PLENUM_MEDIA_LOST)
		client_note_gone(termination);

	if (termination && termination->handler &&
	    (event->type != PLENUM_SIGNAL_ENDED || event->serial == termination->serial))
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

unsigned mrfp_features(const struct mrfp *mrfp)
{
	return mrfp->driver->version >= 2 ? mrfp->driver->features : 0;
}

static bool offers_agc(const struct mrfp *mrfp)
{
	return mrfp_features(mrfp) & PLENUM_FEATURE_AGC;
}

void mrfp_list(const struct mrfp *mrfp, plenum_mrfp_fn *each, void *arg)
{
	mrfp->driver->list(mrfp->instance, each, arg);
}

bool mrfp_idle(const struct mrfp *mrfp)
{
	return LIST_EMPTY(&mrfp->terminations);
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
	LIST_INSERT_HEAD(&context->mrfp->terminations, termination, among_all);
	held.value++;
	return termination;
}

static void report_end(struct mrfp_termination *termination,
		       const struct plenum_statistics *statistics)
{
	if (termination->on_end.done)
		termination->on_end.done(termination->on_end.arg, statistics);
	termination->on_end.done = NULL;
}

static void termination_free(struct mrfp_termination *termination)
{
	report_end(termination, NULL);
	LIST_REMOVE(termination, among_all);
	mrfp_context_release(termination->context);
	free(termination);
	held.value--;
}

/* Takes back what has not been sent. */
static void withdraw(struct mrfp_termination *termination)
{
	if (termination->queued)
		TAILQ_REMOVE(&termination->context->waiting, termination, link);
	termination->queued = false;
	free(termination->wanted);
	termination->wanted = NULL;
	timer_stop(&termination->deadline);
}

static void withdraw_signal(struct mrfp_termination *termination)
{
	free(termination->signal);
	termination->signal = NULL;
	timer_stop(&termination->signal_deadline);
}

static struct plenum_command *command_for(struct mrfp_termination *termination,
					  enum plenum_verb verb)
{
	struct plenum_command *command = termination->wanted;

	if (verb <= PLENUM_MODIFY)
		termination->wanted = NULL;
	else
		command = mem_zalloc(sizeof(*command));
	if (verb == PLENUM_SIGNAL) {
		command->signal = *termination->signal;
		free(termination->signal);
		termination->signal = NULL;
	}
	command->verb = verb;
	return command;
}

static void submit(struct mrfp_termination *termination, enum plenum_verb verb)
{
	const struct mrfp *mrfp = termination->context->mrfp;
	struct plenum_command *command = command_for(termination, verb);

	command->id = termination->id;
	command->id.context = termination->context->id;
	command->traced = termination->traced || termination->context->traced;
	command->port = verb == PLENUM_ADD ? termination->port : 0;
	command->restored = verb == PLENUM_ADD && (termination->port || termination->id.name[0]);
	if (verb == PLENUM_MOVE)
		command->destination = termination->entering->id;
	termination->verb = verb;
	termination->running = true;
	mrfp->driver->submit(mrfp->instance, command, on_reply, termination);
	free(command);
}

static void submit_next_queued(struct mrfp_context *context)
{
	struct mrfp_termination *first = TAILQ_FIRST(&context->waiting);

	if (context->changing || !first)
		return;
	TAILQ_REMOVE(&context->waiting, first, link);
	first->queued = false;
	context->changing = first;
	submit(first, first->wanted && !first->added ? PLENUM_ADD : PLENUM_SUBTRACT);
}

static void report_statistics(struct mrfp_termination *termination,
			      const struct plenum_statistics *statistics)
{
	struct auditor *auditor = SLIST_FIRST(&termination->auditors), *next;

	SLIST_INIT(&termination->auditors);
	for (; auditor; auditor = next) {
		next = SLIST_NEXT(auditor, link);
		auditor->done(auditor->arg, statistics);
		free(auditor);
	}
}

bool client_is_busy(const struct mrfp_termination *termination)
{
	return termination->running || termination->queued;
}

static void enqueue(struct mrfp_termination *termination)
{
	termination->queued = true;
	TAILQ_INSERT_TAIL(&termination->context->waiting, termination, link);
	submit_next_queued(termination->context);
}

/* One that cannot be moved is subtracted. */
static void advance_move(struct mrfp_termination *termination)
{
	if (!client_is_movable(termination))
		enqueue(termination);
	else if (client_begin_move(termination))
		submit(termination, PLENUM_MOVE);
}

/* Takes the next step, if one is due. */
static void advance(struct mrfp_termination *termination)
{
	bool released = !termination->handler;

	if (client_is_busy(termination))
		return;
	if (released || !termination->added)
		report_statistics(termination, NULL);
	if (termination->abandoned)
		return;
	client_settle_move(termination);
	if (termination->destination) {
		advance_move(termination);
	} else if (termination->added && termination->wanted) {
		submit(termination, PLENUM_MODIFY);
	} else if (termination->added && termination->signal) {
		submit(termination, PLENUM_SIGNAL);
	} else if (!SLIST_EMPTY(&termination->auditors)) {
		submit(termination, PLENUM_AUDIT);
	} else if ((released && termination->added) || termination->wanted) {
		enqueue(termination);
	}
}

static void advance_or_free(struct mrfp_termination *termination)
{
	advance(termination);
	if (!termination->handler && !client_is_busy(termination))
		termination_free(termination);
}

/* They are at the head of the queue, since all that were in it were abandoned together. */
static void drop_abandoned(struct mrfp_context *context)
{
	struct mrfp_termination *first;

	/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it misses that the head has moved. */
	while ((first = TAILQ_FIRST(&context->waiting)) && first->abandoned) {
		TAILQ_REMOVE(&context->waiting, first, link);
		first->queued = false;
		advance_or_free(first);
	}
}

/* Moves go first, because they need two contexts to be free at once. */
static void end_turn(struct mrfp_context *context)
{
	struct mrfp_termination *mover, *next;

	drop_abandoned(context);
	context->changing = NULL;
	LIST_FOREACH_SAFE(mover, &context->mrfp->movers, among_movers, next)
		if (mover->added && (mover->context == context || mover->destination == context))
			advance(mover);
	submit_next_queued(context);
}

static void record_move(struct mrfp_termination *termination, const struct plenum_reply *reply)
{
	struct mrfp_context *other = client_end_move(termination, reply);

	end_turn(other);
	end_turn(termination->context);
	mrfp_context_release(other);
}

static void record_membership(struct mrfp_termination *termination,
			      const struct plenum_reply *reply)
{
	if (termination->verb == PLENUM_SUBTRACT) {
		/* If that failed, either it is gone already or the driver's audit will find it. */
		client_note_gone(termination);
	} else if (reply->status == PLENUM_OK && !termination->abandoned) {
		client_note_added(termination, &reply->id);
	}
	end_turn(termination->context);
}

/* Tells whether the owner waits for a reply, and no later request has taken its place. */
static bool is_awaited(struct timer *deadline, const void *later)
{
	bool awaited = timer_running(deadline) && !later;

	if (awaited)
		timer_stop(deadline);
	return awaited;
}

static void on_reply(void *arg, const struct plenum_reply *reply)
{
	struct mrfp_termination *termination = arg;
	enum plenum_verb verb = termination->verb;

	failures.value += reply->status != PLENUM_OK && reply->status < PLENUM_NO_SUCH_FILE;
	if (verb == PLENUM_SUBTRACT && reply->status == PLENUM_OK) {
		discarded.value += (int64_t)reply->statistics.packets_discarded;
		report_end(termination, &reply->statistics);
	}
	if (verb <= PLENUM_MODIFY && reply->status == PLENUM_OK)
		termination->has_agc = offers_agc(termination->context->mrfp) && reply->agc;
	if (verb == PLENUM_AUDIT)
		report_statistics(termination,
				  reply->status == PLENUM_OK ? &reply->statistics : NULL);
	if (verb == PLENUM_ADD || verb == PLENUM_SUBTRACT)
		record_membership(termination, reply);
	if (verb == PLENUM_MOVE)
		record_move(termination, reply);
	termination->running = termination->resuming = false;

	bool configured =
		verb <= PLENUM_MODIFY && is_awaited(&termination->deadline, termination->wanted);
	bool signalled = verb == PLENUM_SIGNAL &&
			 is_awaited(&termination->signal_deadline, termination->signal);
	const struct mrfp_handler *handler = termination->handler;
	void *owner = termination->owner;
	advance_or_free(termination);
	if (handler && configured)
		handler->configured(owner, reply->status, &reply->rtp);
	else if (handler && signalled)
		handler->signalled(owner, reply->status);
}

/*
 * The audio of an adopted termination flows meanwhile, and the driver bounds the wait. If thousands
 * gave up and asked again, the queue before the MRFP would never get shorter.
 */
static bool extend_if_resuming(const struct mrfp_termination *termination, struct timer *deadline)
{
	bool extended = termination->resuming && termination->running;

	if (extended)
		timer_start(deadline, DEADLINE_MS, deadline->expired, deadline->arg);
	return extended;
}

static void on_deadline(void *arg)
{
	struct mrfp_termination *termination = arg;

	if (extend_if_resuming(termination, &termination->deadline))
		return;
	withdraw(termination);
	failures.value++;
	termination->handler->configured(termination->owner, PLENUM_UNAVAILABLE, NULL);
}

static void on_unsupported(void *arg)
{
	struct mrfp_termination *termination = arg;

	termination->handler->configured(termination->owner, PLENUM_UNSUPPORTED, NULL);
}

/* A driver that took no notice of the keying would drop every packet. */
static bool is_beyond_driver(const struct mrfp *mrfp, const struct plenum_command *wanted)
{
	return !crypto_is_simple(&wanted->keying) && !(mrfp_features(mrfp) & PLENUM_FEATURE_KEYING);
}

void mrfp_set_latch(struct mrfp *mrfp, enum plenum_latch latch)
{
	mrfp->latch = latch;
}

void mrfp_termination_configure(struct mrfp_termination *termination,
				const struct plenum_command *wanted)
{
	if (is_beyond_driver(termination->context->mrfp, wanted)) {
		timer_stop(&termination->deadline);
		timer_start(&termination->refusal, 0, on_unsupported, termination);
		return;
	}
	timer_stop(&termination->refusal);
	if (!termination->wanted)
		termination->wanted = mem_zalloc(sizeof(*termination->wanted));
	*termination->wanted = *wanted;
	termination->wanted->latch = termination->context->mrfp->latch;
	termination->wanted->agc &= offers_agc(termination->context->mrfp);
	if (!timer_running(&termination->deadline))
		timer_start(&termination->deadline, DEADLINE_MS, on_deadline, termination);
	advance(termination);
}

void mrfp_termination_move(struct mrfp_termination *termination, struct mrfp_context *destination)
{
	/* What has not been sent was meant for the context that it leaves. */
	withdraw(termination);
	client_set_destination(termination, destination);
	advance(termination);
}

struct mrfp_termination *mrfp_auxiliary_new(struct mrfp_context *context,
					    const struct mrfp_handler *handler, void *owner)
{
	struct mrfp_termination *termination = mrfp_termination_new(context, handler, owner);

	/* Without the feature, its first signal fails. */
	if (mrfp_features(context->mrfp) & PLENUM_FEATURE_SIGNALS)
		mrfp_termination_configure(termination,
					   &(struct plenum_command){ .auxiliary = true });
	return termination;
}

static void on_signal_deadline(void *arg)
{
	struct mrfp_termination *termination = arg;
	bool possible = mrfp_features(termination->context->mrfp) & PLENUM_FEATURE_SIGNALS;

	if (possible && extend_if_resuming(termination, &termination->signal_deadline))
		return;
	withdraw_signal(termination);
	failures.value += possible;
	termination->handler->signalled(termination->owner,
					possible ? PLENUM_UNAVAILABLE : PLENUM_UNSUPPORTED);
}

void mrfp_termination_signal(struct mrfp_termination *termination,
			     const struct plenum_signal *signal)
{
	bool possible = mrfp_features(termination->context->mrfp) & PLENUM_FEATURE_SIGNALS;

	withdraw_signal(termination);
	timer_start(&termination->signal_deadline, possible ? DEADLINE_MS : 0, on_signal_deadline,
		    termination);
	if (!possible)
		return;
	termination->signal = mem_zalloc(sizeof(*signal));
	*termination->signal = *signal;
	termination->signal->serial = termination->serial = (termination->serial + 1) % INT32_MAX;
	advance(termination);
}

bool mrfp_termination_audit(struct mrfp_termination *termination, mrfp_statistics_fn *done,
			    void *arg)
{
	if (!termination->added)
		return false;

	struct auditor *auditor = mem_zalloc(sizeof(*auditor));
	*auditor = (struct auditor){ .done = done, .arg = arg };
	SLIST_INSERT_HEAD(&termination->auditors, auditor, link);
	advance(termination);
	return true;
}

void mrfp_termination_await_end(struct mrfp_termination *termination, mrfp_statistics_fn *done,
				void *arg)
{
	termination->on_end = (struct auditor){ .done = done, .arg = arg };
}

const struct plenum_termination_id *mrfp_termination_id(const struct mrfp_termination *termination)
{
	return termination->added ? &termination->id : NULL;
}

bool mrfp_termination_has_agc(const struct mrfp_termination *termination)
{
	return termination->has_agc;
}

void mrfp_termination_trace(struct mrfp_termination *termination, bool traced)
{
	termination->traced = traced;
}

void mrfp_context_trace(struct mrfp_context *context, bool traced)
{
	context->traced = traced;
}

void mrfp_termination_release(struct mrfp_termination *termination)
{
	if (!termination)
		return;
	withdraw(termination);
	withdraw_signal(termination);
	timer_stop(&termination->refusal);
	client_set_destination(termination, NULL);
	termination->handler = NULL;
	advance_or_free(termination);
}
