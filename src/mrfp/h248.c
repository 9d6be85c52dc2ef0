/* The driver's commands as H.248 transactions, and their replies. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/memory.h"
#include "base/text.h"
#include "h248/descriptor.h"
#include "mrfp/pool.h"

static const enum h248_token verbs[] = {
	[PLENUM_ADD] = H248_ADD,	   [PLENUM_MODIFY] = H248_MODIFY,
	[PLENUM_SUBTRACT] = H248_SUBTRACT, [PLENUM_MOVE] = H248_MOVE,
	[PLENUM_AUDIT] = H248_AUDIT_VALUE,
};

static void deliver_replies(void *arg)
{
	struct pool *pool = arg;

	for (struct job *job; (job = TAILQ_FIRST(&pool->finished)); free(job)) {
		TAILQ_REMOVE(&pool->finished, job, link);
		job->done(job->arg, &job->reply);
	}
}

static void finish(struct job *job, enum plenum_status status)
{
	job->reply.status = status;
	TAILQ_INSERT_TAIL(&job->pool->finished, job, link);
	timer_start(&job->pool->finishing, 0, deliver_replies, job->pool);
}

/* Local is repeated only when it changes, so that a vendor's MRFP has no cause to choose again. */
static void add_local(struct h248_node *stream, const struct plenum_stream *audio,
		      const struct held *held)
{
	struct plenum_descriptor local = audio->local;

	if (held && held->rtp.any.sa_family == local.rtp.any.sa_family)
		local.rtp = held->rtp;
	h248_add_sdp(stream, H248_LOCAL, &local);
}

/* The text of the Local descriptor that a command would send, for the caller to free. */
static char *local_text(const struct plenum_stream *audio, const struct held *held)
{
	struct h248_node *stream = h248_root();

	add_local(stream, audio, held);

	char *text = mem_strdup(stream->first->text);
	h248_free(stream);
	return text;
}

static void add_media(struct h248_node *command, const struct job *job, const struct held *held)
{
	const struct plenum_stream *audio = &job->command.audio;
	struct h248_node *stream =
		h248_add_number(h248_add(command, H248_MEDIA, NULL), H248_STREAM, 1);
	struct h248_node *control = h248_add(stream, H248_LOCAL_CONTROL, NULL);
	/* Elsewhere a topology does not hold for those who join later, so the deaf are sent
	 * nothing. */
	bool unsent = audio->deaf && !job->member->packages.plenum;
	char *local = local_text(audio, held);

	h248_add_choice(control, H248_MODE,
			h248_mode_token(unsent ? audio->mode & PLENUM_RECEIVE_ONLY : audio->mode));
	h248_add(control, H248_RESERVED_VALUE, "ON");
	if (!held || !text_is(held->local, local))
		add_local(stream, audio, held);
	if (held || audio->remote.rtp.any.sa_family)
		h248_add_sdp(stream, H248_REMOTE, &audio->remote);
	free(local);
}

static struct h248_node *add_event(struct h248_node *events, const char *name)
{
	struct h248_node *event = h248_add_word(events, name, NULL);

	h248_add(event, H248_KEEP_ACTIVE, NULL);
	return event;
}

static void add_events_and_signals(struct h248_node *command, const struct job *job,
				   const struct held *held)
{
	const struct plenum_command *wanted = &job->command;
	const struct packages *packages = &job->member->packages;
	bool watch = wanted->events.inactivity_ms && packages->stream_watch,
	     keys = wanted->events.keys && packages->keys;
	struct h248_node *events =
		h248_add(command, H248_EVENTS, watch || keys || wanted->tone ? "2" : NULL);

	if (watch) {
		struct h248_node *event = add_event(events, "adid/ipstop");
		h248_add_parameter(event, "dt", howmany(wanted->events.inactivity_ms, 1000));
		/* Quoted, because IN is also a keyword. */
		h248_add_word(event, "dir", "\"IN\"");
	}
	if (keys)
		h248_add_word(add_event(events, "dd/etd"), "tl", "*");
	if (wanted->tone) {
		add_event(events, "g/sc");

		struct h248_node *signal = h248_add_word(h248_add(command, H248_SIGNALS, NULL),
							 h248_tone_signal(wanted->tone), NULL);
		h248_add_number(signal, H248_DURATION, MIN(wanted->tone_ms, UINT16_MAX));

		struct h248_node *completion = h248_add(signal, H248_NOTIFY_COMPLETION, NULL);
		completion->relation = '=';
		h248_add(completion, H248_TIME_OUT, NULL);
	} else if (held && held->playing) {
		h248_add(command, H248_SIGNALS, NULL);
	}
}

static struct h248_node *build(const struct job *job, const struct held *held)
{
	const struct plenum_command *wanted = &job->command;
	uint32_t context = wanted->verb == PLENUM_MOVE ? wanted->destination.number
						       : wanted->id.context.number;
	const char *name = held ? held->id.name : "$";
	char number[12];

	snprintf(number, sizeof(number), "%" PRIu32, context);

	struct h248_node *action, *actions = h248_actions_in(context ? number : "$", &action);
	if (wanted->verb <= PLENUM_MODIFY && job->member->packages.plenum &&
	    wanted->audio.deaf != (held && held->deaf)) {
		struct h248_node *topology = h248_add(action, H248_TOPOLOGY, NULL);
		h248_add_word(topology, name, NULL);
		h248_add_word(topology, "*", NULL);
		h248_add(topology, wanted->audio.deaf ? H248_ONEWAY : H248_BOTHWAY, NULL);
	}

	struct h248_node *command = h248_add(action, verbs[wanted->verb], name);
	if (wanted->verb <= PLENUM_MODIFY) {
		add_media(command, job, held);
		add_events_and_signals(command, job, held);
	} else if (wanted->verb != PLENUM_MOVE) {
		h248_add(h248_add(command, H248_AUDIT, NULL), H248_STATISTICS, NULL);
	}
	return actions;
}

static enum plenum_status status_of(unsigned error)
{
	switch (error) {
	case 411:
		return PLENUM_UNKNOWN_CONTEXT;
	case 430:
	case 435:
		return PLENUM_UNKNOWN_TERMINATION;
	case 412:
	case 432:
	case 434:
	case 510:
	case 526:
		return PLENUM_NO_RESOURCES;
	default:
		return (error >= 440 && error < 500) || (error >= 512 && error <= 522)
			       ? PLENUM_UNSUPPORTED
			       : PLENUM_UNAVAILABLE;
	}
}

static void note_stream(struct job *job, struct held *held, const struct plenum_descriptor *chosen)
{
	if (address_port(&chosen->rtp))
		held->rtp = chosen->rtp;
	free(held->local);
	held->local = local_text(&job->command.audio, held);
	held->deaf = job->command.audio.deaf;
	held->playing = job->command.tone;
}

/* Fails if the reply lacks what we asked the MRFP to choose. */
static bool take_success(struct job *job, struct held *held, const struct h248_node *action)
{
	enum plenum_verb verb = job->command.verb;
	const struct h248_node *command = h248_child(action, verbs[verb]),
			       *local = h248_find_sdp(command, H248_LOCAL);
	uint64_t context = h248_number(action, 0);
	struct plenum_descriptor chosen = { 0 };

	if (!command || !context || context > UINT32_MAX ||
	    (local && h248_read_sdp(local, &chosen)))
		return false;
	if (verb == PLENUM_ADD && address_port(&chosen.rtp) && command->value &&
	    strlen(command->value) < PLENUM_NAME_SIZE && text_has_only(command->value, "_/"))
		held = held_add(job->member, (uint32_t)context, command->value);
	if (!held)
		return false;
	if (verb <= PLENUM_MODIFY)
		note_stream(job, held, &chosen);
	else if (verb == PLENUM_MOVE)
		held_move(job->member, held, (uint32_t)context);
	held->changed_at = ++job->member->clock;
	job->reply = (struct plenum_reply){ .id = held->id, .rtp = held->rtp };
	h248_read_statistics(command, &job->reply.statistics);
	if (verb == PLENUM_SUBTRACT)
		held_remove(job->member, held);
	return true;
}

static void start(struct job *job);

static void take_failure(struct job *job, struct held *held, enum plenum_status status)
{
	const struct plenum_command *command = &job->command;
	struct member *member = job->member;

	if (held && command->verb == PLENUM_SUBTRACT)
		held_remove(member, held);
	else if (held && status == PLENUM_UNKNOWN_TERMINATION)
		held_lose(member, held);
	else if (held)
		held->changed_at = ++member->clock;
	if (status == PLENUM_UNKNOWN_CONTEXT && command->verb != PLENUM_MOVE &&
	    command->id.context.number)
		held_lose_context(member, command->id.context.number);
	/* Whatever this has left behind there, the audit finds. */
	if (status == PLENUM_UNAVAILABLE && member->up)
		audit_schedule(member, 0);
	job->reply.status = status;
	if (command->verb == PLENUM_ADD && !command->id.context.number)
		start(job);
	else
		finish(job, member->up ? status : PLENUM_UNKNOWN_CONTEXT);
}

static void on_reply(void *arg, const struct h248_node *reply)
{
	struct job *job = arg;
	struct member *member = job->member;
	unsigned error = h248_error_in(reply);

	if (job->command.verb == PLENUM_ADD) {
		TAILQ_REMOVE(&member->adding, job, link);
		member->adding_count--;
	}
	if (!reply)
		member_failed(member);
	else if (error)
		log_info(&member->scope, "%s got error %u",
			 h248_spelling(verbs[job->command.verb], false), error);

	struct held *held =
		job->command.verb == PLENUM_ADD ? NULL : held_find(member, job->command.id.name);
	if (reply && !error && take_success(job, held, h248_child(reply, H248_CONTEXT)))
		finish(job, PLENUM_OK);
	else
		take_failure(job, held, status_of(error));
}

static enum plenum_status locate(struct job *job, struct held **held)
{
	const struct plenum_command *command = &job->command;
	const struct plenum_context_id *to = &command->destination;
	bool is_new = command->verb == PLENUM_ADD && !command->id.context.number;

	job->member = is_new ? pool_choose(job->pool, job->tried)
			     : map_find(&job->pool->members, command->id.context.mrfp);
	if (is_new && (!job->member || job->pool->closing))
		return job->reply.status ? job->reply.status : PLENUM_UNAVAILABLE;
	if (!job->member || !job->member->up ||
	    (command->verb == PLENUM_MOVE && to->number &&
	     strcmp(to->mrfp, command->id.context.mrfp) != 0))
		return PLENUM_UNKNOWN_CONTEXT;
	if (command->tone && command->verb <= PLENUM_MODIFY && !job->member->packages.tones)
		return PLENUM_UNSUPPORTED;
	*held = command->verb == PLENUM_ADD ? NULL : held_find(job->member, command->id.name);
	return *held || command->verb == PLENUM_ADD ? PLENUM_OK : PLENUM_UNKNOWN_TERMINATION;
}

/* A new conference is tried on one MRFP after another. */
static void start(struct job *job)
{
	struct held *held = NULL;
	enum plenum_status status = locate(job, &held);
	struct member *member = job->member;

	if (status != PLENUM_OK || !member) {
		finish(job, status);
		return;
	}
	job->tried |= UINT64_C(1) << member->index;
	job->started_at = ++member->clock;
	if (held) {
		held->changed_at = UINT64_MAX;
	} else {
		TAILQ_INSERT_TAIL(&member->adding, job, link);
		member->adding_count++;
	}
	h248_request(job->pool->station, &member->peer, build(job, held), on_reply, job);
}

static void driver_submit(void *instance, const struct plenum_command *command,
			  plenum_reply_fn *done, void *arg)
{
	struct job *job = mem_zalloc(sizeof(*job));

	*job = (struct job){ .pool = instance, .command = *command, .done = done, .arg = arg };
	start(job);
}

static void *driver_open(const struct plenum_mrfp_host *host, const void *options, char *error,
			 size_t error_size)
{
	struct pool *pool = mem_zalloc(sizeof(*pool));
	struct error cause;

	*pool = (struct pool){ host, options };
	TAILQ_INIT(&pool->finished);
	if (pool_open(pool, &cause))
		return pool;
	text_copy(error, error_size, cause.text);
	free(pool);
	return NULL;
}

/* What is left on an MRFP is cleared by the audit of the next controller that it finds. */
static void driver_close(void *instance)
{
	struct pool *pool = instance;

	pool_close(pool);
	deliver_replies(pool);
	timer_stop(&pool->finishing);
	free(pool);
}

static bool driver_ready(void *instance)
{
	return pool_choose(instance, 0);
}

static void driver_list(void *instance, plenum_mrfp_fn *each, void *arg)
{
	const struct pool *pool = instance;

	for (const struct member *at = map_after(&pool->members, NULL); at;
	     at = map_after(&pool->members, at->peer.mid)) {
		enum plenum_service service = at->draining ? PLENUM_DRAINING : PLENUM_IN_SERVICE;
		each(arg, &(struct plenum_mrfp){ at->peer.mid, at->peer.route.address,
						 at->up ? service : PLENUM_OUT_OF_SERVICE,
						 at->contexts.count, at->terminations.count });
	}
}

const struct plenum_mrfp_driver h248_driver = {
	.version = PLENUM_MRFP_VERSION,
	.name = "h248",
	.open = driver_open,
	.close = driver_close,
	.ready = driver_ready,
	.submit = driver_submit,
	.list = driver_list,
};
