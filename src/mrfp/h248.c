/* The h248 driver: sends each command to its MRFP, and makes sense of the reply. */
#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "h248/descriptor.h"
#include "mrfp/pool.h"

static void deliver_replies(void *arg)
{
	struct pool *pool = arg;

	for (struct job *job; (job = TAILQ_FIRST(&pool->finished)); free(job)) {
		TAILQ_REMOVE(&pool->finished, job, link);
		job->done(job->arg, &job->reply);
		free(job->local);
	}
}

static void finish(struct job *job, enum plenum_status status)
{
	job->reply.status = status;
	TAILQ_INSERT_TAIL(&job->pool->finished, job, link);
	timer_start(&job->pool->finishing, 0, deliver_replies, job->pool);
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
	case H248_NO_SUCH_FILE:
		return PLENUM_NO_SUCH_FILE;
	case H248_FILE_EXISTS:
		return PLENUM_FILE_EXISTS;
	case H248_BAD_FILE:
		return PLENUM_BAD_FILE;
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
	held->local = job->local;
	job->local = NULL;
	held->adopted = false;
	held->deaf = job->command.audio.deaf;
	held->gain_db = job->command.gain_db;
	held->agc = job->command.agc && job->member->packages.plenum >= 5;
	if (!job->command.video.present)
		return;
	if (!held->video)
		held->video = mem_zalloc(sizeof(*held->video));
	*held->video = job->command.video;
}

/* Fails if the reply lacks what we asked the MRFP to choose. */
static bool apply_success(struct job *job, struct held *held, const struct h248_node *action)
{
	enum plenum_verb verb = job->command.verb;
	const struct h248_node *command = h248_child(action, request_verb(verb)),
			       *local = h248_find_sdp(command, H248_LOCAL);
	uint64_t context = h248_number(action, 0);
	struct h248_sdp chosen = { 0 };

	if (!command || !context || context > UINT32_MAX ||
	    (local && h248_read_sdp(local, h248_medium_of(&job->command), &chosen)))
		return false;
	if (verb == PLENUM_ADD &&
	    (address_port(&chosen.descriptor.rtp) || job->command.auxiliary) && command->value &&
	    strlen(command->value) < PLENUM_NAME_SIZE && text_has_only(command->value, "_/"))
		held = held_add(job->member, (uint32_t)context, command->value);
	if (!held)
		return false;
	if (verb <= PLENUM_MODIFY || verb == PLENUM_SIGNAL)
		held->watching = request_watching(job, held);
	if (verb <= PLENUM_MODIFY)
		note_stream(job, held, &chosen.descriptor);
	else if (verb == PLENUM_MOVE)
		held_move(job->member, held, (uint32_t)context);
	held->changed_at = ++job->member->clock;
	held->traced = job->command.traced;
	job->reply = (struct plenum_reply){ .id = held->id, .rtp = held->rtp, .agc = held->agc };
	h248_read_statistics(command, &job->reply.statistics);
	if (verb == PLENUM_SUBTRACT)
		held_remove(job->member, held);
	return true;
}

static void start(struct job *job);

static void apply_failure(struct job *job, struct held *held, enum plenum_status status)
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

static void leave_queue(struct job *job)
{
	TAILQ_REMOVE(&job->member->waiting, job, link);
	job->member->adding_count -= job->command.verb == PLENUM_ADD;
}

static void leave_window(struct job *job)
{
	TAILQ_REMOVE(&job->member->running, job, link);
	job->member->running_count--;
	job->member->adding_count -= job->command.verb == PLENUM_ADD;
}

static void on_reply(void *arg, const struct h248_node *reply)
{
	struct job *job = arg;
	struct member *member = job->member;
	unsigned error = h248_error_in(reply);

	leave_window(job);
	if (reply && job->command.traced)
		member_trace(member, false, reply);
	/* Audio is not given up for want of a picture. If the MRFP is dead, a probe finds out. */
	if (!reply && !(job->command.verb == PLENUM_ADD && job->command.video.present))
		member_failed(member);
	if (error)
		log_info(&member->scope, "%s got error %u",
			 h248_spelling(request_verb(job->command.verb), false), error);

	struct held *held =
		job->command.verb == PLENUM_ADD ? NULL : held_find(member, job->command.id.name);
	/* The topology comes first, and so is what fails if the termination is not there. */
	if (error == 522 && held && held->adopted)
		error = 430;
	if (reply && !error && apply_success(job, held, h248_child(reply, H248_CONTEXT)))
		finish(job, PLENUM_OK);
	else
		apply_failure(job, held, status_of(error));
	jobs_resume(member);
}

static enum plenum_status locate(struct job *job)
{
	const struct plenum_command *command = &job->command;
	const struct plenum_context_id *to = &command->destination;
	bool is_new = command->verb == PLENUM_ADD && !command->id.context.number;

	job->member = is_new ? pool_choose(job->pool, job->tried)
			     : map_find(&job->pool->members, command->id.context.mrfp);
	if (is_new && (!job->member || job->pool->closing))
		return job->reply.status ? job->reply.status : PLENUM_UNAVAILABLE;
	if (!job->member || !member_is_usable(job->member) ||
	    (command->verb == PLENUM_MOVE && to->number &&
	     strcmp(to->mrfp, command->id.context.mrfp) != 0))
		return PLENUM_UNKNOWN_CONTEXT;
	return command->verb == PLENUM_ADD || held_find(job->member, command->id.name)
		       ? PLENUM_OK
		       : PLENUM_UNKNOWN_TERMINATION;
}

/* While it waited, its termination may have been lost, and we may have learnt of the packages. */
static void send_job(struct job *job)
{
	struct member *member = job->member;
	bool adds = job->command.verb == PLENUM_ADD;
	struct held *held = adds ? NULL : held_find(member, job->command.id.name);

	if (!request_is_possible(job) || (!adds && !held)) {
		finish(job, adds || held ? PLENUM_UNSUPPORTED : PLENUM_UNKNOWN_TERMINATION);
		return;
	}
	job->started_at = ++member->clock;
	if (held)
		held->changed_at = UINT64_MAX;
	TAILQ_INSERT_TAIL(&member->running, job, link);
	member->running_count++;
	member->adding_count += adds;

	struct h248_node *actions = request_build(job, held);
	if (job->command.traced)
		member_trace(member, true, actions);
	job->request = h248_request(job->pool->transactions, &member->peer, actions, on_reply, job);
}

static void send_waiting(struct member *member)
{
	for (struct job *job; member->introduced && member->running_count < WINDOW &&
			      (job = TAILQ_FIRST(&member->waiting));) {
		leave_queue(job);
		send_job(job);
	}
}

/* A new conference is tried on one MRFP after another. */
static void start(struct job *job)
{
	enum plenum_status status = locate(job);
	struct member *member = job->member;

	if (status != PLENUM_OK || !member) {
		finish(job, status);
		return;
	}
	job->tried |= UINT64_C(1) << member->index;
	TAILQ_INSERT_TAIL(&member->waiting, job, link);
	member->adding_count += job->command.verb == PLENUM_ADD;
	send_waiting(member);
}

void jobs_resume(struct member *member)
{
	for (struct job *job; !member_is_usable(member) && (job = TAILQ_FIRST(&member->waiting));) {
		leave_queue(job);
		start(job);
	}
	send_waiting(member);
}

void jobs_drop(struct member *member)
{
	for (struct job *job; (job = TAILQ_FIRST(&member->running));) {
		h248_cancel(&job->request);
		leave_window(job);
		finish(job, PLENUM_UNAVAILABLE);
	}
	for (struct job *job; (job = TAILQ_FIRST(&member->waiting));) {
		leave_queue(job);
		finish(job, PLENUM_UNAVAILABLE);
	}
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

/* What is left on an MRFP is adopted or cleared by the next controller that it finds. */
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
	.features = PLENUM_FEATURES_ALL | PLENUM_FEATURE_VIDEO | PLENUM_FEATURE_KEYING |
		    PLENUM_FEATURE_AGC,
	.succeed = predecessors_set,
	.adopt = predecessors_adopt,
	.abandon = predecessors_abandon,
};
