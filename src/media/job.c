/*
 * A command is checked on the control thread, gets its file from the file threads if it needs one,
 * travels as a job to the worker that has the context, and comes back to be finished and answered.
 */
#include <stdlib.h>
#include <string.h>

#include "base/config/folder.h"
#include "base/util/memory.h"
#include "media/admission.h"
#include "sdp/crypto.h"

struct job {
	struct mailbox_message message;
	struct engine *engine;
	struct plenum_command command;
	struct engine_extras extras;
	struct termination *termination;
	struct context *destination; /* of a Move */
	/* To the worker go new ones of these two; back from it come those to be closed. */
	struct port_pair ports;
	struct signal_file file;
	struct plenum_reply reply;
	plenum_reply_fn *done;
	void *arg;
};

static struct job *job_of(struct mailbox_message *message)
{
	return CONTAINER_OF(message, struct job, message);
}

static void send_reply(void *arg, enum plenum_status unused, struct signal_file none)
{
	struct job *job = arg;

	job->engine->jobs--;
	job->done(job->arg, &job->reply);
	explicit_bzero(&job->command, sizeof(job->command));
	free(job);
}

/* Books the termination for what an Add, a Modify or a Signal makes of it. */
static void book(const struct job *job)
{
	const struct plenum_command *command = &job->command;
	struct termination *termination = job->termination;
	struct demand demand = termination->demand;
	bool configures = command->verb <= PLENUM_MODIFY;

	if (termination->endpoint.audio.auxiliary)
		return;
	if (configures) {
		demand_set_stream(&demand, command, termination->endpoint.video,
				  &job->engine->costs);
		demand.unheard = job->extras.unheard.count;
	}
	demand.tone = configures && command->tone;
	if (job->extras.signals)
		demand.plays = command->signal.kind;
	admission_book(termination, demand);
}

/* Back on the control thread. */
static void finish(struct mailbox_message *message)
{
	struct job *job = job_of(message);
	enum plenum_verb verb = job->command.verb;
	bool ok = job->reply.status == PLENUM_OK, recorded = job->file.recorder;

	if (ok)
		job->reply.id = job->termination->id;
	if (ok && (verb == PLENUM_MODIFY || verb == PLENUM_SIGNAL))
		book(job);
	port_pair_close(&job->engine->ports, &job->ports);
	if (job->termination && (ok ? verb == PLENUM_SUBTRACT : verb == PLENUM_ADD))
		engine_remove(job->termination);
	file_threads_release(job->engine->files, job->file, recorded ? send_reply : NULL, job);
	if (!recorded)
		send_reply(job, PLENUM_OK, (struct signal_file){ 0 });
}

static void run_on_worker(struct mailbox_message *message);

static void dispatch(struct job *job)
{
	mailbox_post(&job->termination->context->thread->worker.mailbox, &job->message,
		     run_on_worker);
}

/* On the control thread, between the two workers of a Move. */
static void change_context(struct mailbox_message *message)
{
	struct job *job = job_of(message);

	engine_move(job->termination, job->destination);
	job->destination = NULL;
	dispatch(job);
}

static bool configure(struct job *job)
{
	struct endpoint *endpoint = &job->termination->endpoint;

	if (job->command.verb != PLENUM_SIGNAL && !endpoint->audio.auxiliary &&
	    !endpoint_configure(endpoint, &job->ports, &job->command, &job->extras.unheard,
				job->command.latch ? job->command.latch
						   : job->engine->options->latch)) {
		job->reply.status = PLENUM_UNSUPPORTED;
		return false;
	}
	if (job->command.verb == PLENUM_SIGNAL && endpoint->audio.private_mix)
		private_mix_set_tone(endpoint->audio.private_mix, PLENUM_NO_TONE, 0);
	if (job->extras.signals)
		job->file = endpoint_signal(endpoint, &job->command.signal, job->file);
	job->reply.rtp = endpoint->ports.advertised;
	job->reply.agc = endpoint->audio.agc;
	return true;
}

/* On the worker's thread. */
static void run_on_worker(struct mailbox_message *message)
{
	struct job *job = job_of(message);
	struct endpoint *endpoint = &job->termination->endpoint;
	struct media_context *media = &job->termination->context->media;
	struct worker *worker = &job->termination->context->thread->worker;
	enum plenum_verb verb = job->command.verb;

	if (verb == PLENUM_SUBTRACT || job->destination)
		worker_detach(worker, media, endpoint);
	else if (verb == PLENUM_MOVE || (verb == PLENUM_ADD && configure(job)))
		worker_attach(worker, media, endpoint);
	else if ((verb == PLENUM_MODIFY || verb == PLENUM_SIGNAL) && configure(job))
		worker_update(media, endpoint);
	if (verb == PLENUM_SUBTRACT)
		job->file = endpoint_signal(endpoint, &job->command.signal, job->file);
	endpoint_statistics(endpoint, &job->reply.statistics);
	mailbox_post(&job->engine->mailbox, message, job->destination ? change_context : finish);
}

static bool has_speech(const struct plenum_descriptor *descriptor)
{
	return audio_first_speech(descriptor->formats, descriptor->format_count);
}

static bool has_valid_keys(const struct plenum_command *command)
{
	const struct plenum_keying *keying = &command->keying;

	if (keying->mki_size > PLENUM_MKI_SIZE_MAX ||
	    keying->more_count > (keying->mki_size ? PLENUM_KEYS_MAX - 1 : 0))
		return false;
	if (keying->kdr > (crypto_is_aead(command->remote_key.suite) ? 0 : PLENUM_KDR_MAX))
		return false;
	for (unsigned i = 0; i < keying->more_count; i++)
		if (keying->more[i].suite != command->remote_key.suite)
			return false;
	return command->local_key.suite <= PLENUM_AEAD_AES_256_GCM &&
	       command->remote_key.suite <= PLENUM_AEAD_AES_256_GCM;
}

static bool can_serve(const struct plenum_command *command, bool video)
{
	const struct plenum_descriptor *local = &command->audio.local,
				       *remote = &command->audio.remote;

	if (!local->rtp.any.sa_family || command->tone > PLENUM_TONE_WARNING ||
	    abs(command->gain_db) > PLENUM_GAIN_MAX_DB || !has_valid_keys(command) ||
	    local->format_count > PLENUM_FORMATS_MAX || remote->format_count > PLENUM_FORMATS_MAX ||
	    !(video ? video_channel_can_serve(command) : has_speech(local)))
		return false;
	return !remote->rtp.any.sa_family ||
	       (remote->rtp.any.sa_family == local->rtp.any.sa_family &&
		!command->remote_key.suite == !command->local_key.suite &&
		(video || has_speech(remote)));
}

static enum plenum_status prepare_stream(struct job *job)
{
	const struct endpoint *endpoint = &job->termination->endpoint;
	sa_family_t family = job->command.audio.local.rtp.any.sa_family;

	if (endpoint->audio.auxiliary)
		return PLENUM_OK;
	if (!can_serve(&job->command, endpoint->video))
		return PLENUM_UNSUPPORTED;
	return family == endpoint->ports.advertised.any.sa_family
		       ? PLENUM_OK
		       : port_pair_open(&job->engine->ports, &job->ports, family,
					job->command.verb == PLENUM_ADD ? job->command.port : 0);
}

static enum plenum_status prepare_add(struct job *job)
{
	struct engine *engine = job->engine;
	enum endpoint_kind kind = job->command.auxiliary ? ENDPOINT_AUXILIARY : ENDPOINT_AUDIO;

	if (job->command.video.present && job->command.auxiliary)
		return PLENUM_UNSUPPORTED;
	/* Auxiliary terminations take no ports, so nothing else would bound them. */
	if (engine->terminations.count >= 3 * (size_t)engine->ports.size)
		return PLENUM_NO_RESOURCES;

	struct context *context = engine_enter_context(engine, job->command.id.context.number);
	if (!context)
		return PLENUM_UNKNOWN_CONTEXT;
	job->termination =
		engine_add(engine, context, job->command.video.present ? ENDPOINT_VIDEO : kind);

	enum plenum_status status = prepare_stream(job);
	if (status != PLENUM_OK)
		return status;
	book(job);
	return admission_accepts(job->termination, &job->command) ? PLENUM_OK : PLENUM_NO_RESOURCES;
}

static enum plenum_status prepare(struct job *job)
{
	const struct plenum_command *command = &job->command;
	struct engine *engine = job->engine;

	if (command->verb == PLENUM_ADD)
		return prepare_add(job);

	const struct context *context = engine_find_context(engine, command->id.context.number);
	struct termination *termination = map_find(&engine->terminations, command->id.name);
	if (!context)
		return PLENUM_UNKNOWN_CONTEXT;
	if (!termination || termination->context != context)
		return PLENUM_UNKNOWN_TERMINATION;

	job->termination = termination;
	switch (command->verb) {
	case PLENUM_MODIFY:
		return prepare_stream(job);
	case PLENUM_MOVE:
		job->destination = engine_enter_context(engine, command->destination.number);
		return job->destination ? PLENUM_OK : PLENUM_UNKNOWN_CONTEXT;
	default:
		return PLENUM_OK;
	}
}

static enum plenum_status check_signal(const struct job *job)
{
	const struct plenum_signal *signal = &job->command.signal;

	if (job->termination->endpoint.video ||
	    signal->kind >
		    (job->termination->endpoint.audio.auxiliary ? PLENUM_RECORD : PLENUM_PLAY))
		return PLENUM_UNSUPPORTED;
	if (!folder_name_is_valid(signal->file, sizeof(signal->file)))
		return PLENUM_NO_SUCH_FILE;
	return file_threads_are_overloaded(job->engine->files) ? PLENUM_NO_RESOURCES : PLENUM_OK;
}

static void on_prepared(void *arg, enum plenum_status status, struct signal_file file)
{
	struct job *job = arg;

	job->file = file;
	job->reply.status = status;
	if (status == PLENUM_OK)
		dispatch(job);
	else
		mailbox_post(&job->engine->mailbox, &job->message, finish);
}

void engine_submit(struct engine *engine, const struct plenum_command *command,
		   const struct engine_extras *extras, plenum_reply_fn *done, void *arg)
{
	struct job *job = mem_zalloc(sizeof(*job));
	bool configures = command->verb <= PLENUM_MODIFY;

	job->engine = engine;
	job->command = *command;
	job->done = done;
	job->arg = arg;
	if (extras && configures)
		job->extras = *extras;
	job->extras.signals |= command->verb == PLENUM_SIGNAL;
	if (!job->extras.signals)
		job->command.signal = (struct plenum_signal){ 0 };
	job->extras.signals |= configures && command->tone;
	engine->jobs++;

	enum plenum_status status = prepare(job);
	if (status == PLENUM_OK && job->command.signal.kind)
		status = check_signal(job);
	if (status == PLENUM_OK && job->command.signal.kind)
		file_threads_acquire(engine->files, &job->command.signal, on_prepared, job);
	else
		on_prepared(job, status, (struct signal_file){ 0 });
}
