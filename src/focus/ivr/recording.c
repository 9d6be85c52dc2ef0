#include "focus/ivr/recording.h"

#include <stdio.h>
#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "focus/common/live_conference.h"
#include "focus/common/refusal.h"
#include "focus/ivr/announcer.h"
#include "focus/ivr/recorded_file.h"

/* As long as a call waits for an MRFP. */
enum {
	RETRY_MS = 250,
	RETRIES_MAX = 40
};

struct recording_job {
	struct live_conference *live; /* NULL once it is only being ended */
	struct mrfp_termination *termination;
	struct recorded_file *file; /* while the termination records */
	struct media_reply reply;
	struct timer retry;
	unsigned retries;
};

/* Returns where a conference keeps the job that is under way, or NULL. */
static struct recording_job **current(struct live_conference *live)
{
	static const struct conference_part part = { sizeof(struct recording_job *) };

	return live_conference_state(live, &part);
}

static void job_free(struct recording_job *job, const struct problem *problem)
{
	if (job->live)
		*current(job->live) = NULL;
	timer_stop(&job->retry);
	mrfp_termination_release(job->termination);
	media_reply_send(&job->reply, problem);
	free(job);
}

/* Whoever has just asked is told why, and nothing is left. Else the state says what happened. */
static void give_up(struct recording_job *job, enum plenum_status status)
{
	struct problem problem = problem_for_mrfp(status);
	struct conference *conference = job->live->conference;

	log_warning(&conference->scope, "recording %s has failed: %s", conference->recording->file,
		    mrfp_status_text(status));
	if (status == PLENUM_BAD_FILE)
		problem.kind = PROBLEM_UNAVAILABLE;
	if (job->reply.done)
		recording_forget(conference);
	else
		recording_set_state(conference, RECORDING_FAILED);
	job_free(job, &problem);
}

static void begin(void *arg);

/* What was written stays with the MRFP that is lost, so the rest goes into the next part. */
static void begin_again(struct recording_job *job, enum plenum_status status)
{
	struct conference *conference = job->live->conference;

	mrfp_termination_release(job->termination);
	job->termination = NULL;
	if (conference->recording->state == RECORDING_RUNNING || status == PLENUM_FILE_EXISTS)
		recording_next_part(conference);
	timer_start(&job->retry, RETRY_MS, begin, job);
}

static void on_failure(struct recording_job *job, enum plenum_status status)
{
	bool may_pass = status == PLENUM_UNAVAILABLE || status == PLENUM_UNKNOWN_CONTEXT ||
			status == PLENUM_UNKNOWN_TERMINATION ||
			(status == PLENUM_FILE_EXISTS && job->live &&
			 job->live->conference->recording->resumed);

	if (status != PLENUM_OK)
		recorded_file_disown(&job->file);
	if (!job->live)
		job_free(job, NULL);
	else if (may_pass && !job->reply.done && job->retries++ < RETRIES_MAX)
		begin_again(job, status);
	else
		give_up(job, status);
}

static void on_added(void *owner, enum plenum_status status, const union plenum_address *rtp)
{
	if (status != PLENUM_OK)
		on_failure(owner, status);
}

static void on_event(void *owner, const struct plenum_event *event)
{
	if (event->type == PLENUM_SIGNAL_ENDED)
		on_failure(owner, PLENUM_BAD_FILE);
	else if (event->type == PLENUM_MEDIA_LOST)
		on_failure(owner, PLENUM_UNAVAILABLE);
}

static void on_signalled(void *owner, enum plenum_status status)
{
	struct recording_job *job = owner;

	if (status != PLENUM_OK || !job->live) {
		on_failure(job, status);
		return;
	}

	struct conference *conference = job->live->conference;
	log_info(&conference->scope, "recording to %s", conference->recording->file);
	if (conference->recording->announce && !conference->recording->started_at)
		announcer_add(announcer_for_notices(job->live), "recording");
	job->retries = 0;
	job->file = recorded_file_watch(conference, job->termination);
	recording_set_state(conference, RECORDING_RUNNING);
	media_reply_send(&job->reply, NULL);
}

static void begin(void *arg)
{
	static const struct mrfp_handler handler = { on_added, on_event, on_signalled };
	struct recording_job *job = arg;
	struct plenum_signal signal = { PLENUM_RECORD };

	text_copy(signal.file, sizeof(signal.file), job->live->conference->recording->file);
	job->termination = mrfp_auxiliary_new(job->live->context, &handler, job);
	mrfp_termination_signal(job->termination, &signal);
}

void recording_start(struct live_conference *live, struct media_reply reply)
{
	const struct conference *conference = live->conference;
	const struct recording *recording = conference->recording;

	if (!recording || recording->state != RECORDING_WAITING || *current(live) ||
	    !conference->joined || recording_is_unverified(conference)) {
		media_reply_send(&reply, NULL);
		return;
	}

	struct recording_job *job = *current(live) = mem_zalloc(sizeof(*job));

	*job = (struct recording_job){ live, .reply = reply };
	begin(job);
}

void recording_stop(struct live_conference *live, struct media_reply reply)
{
	struct recording_job *job = *current(live);
	struct problem problem;

	if (!job) {
		media_reply_send(&reply, NULL);
		return;
	}
	refuse(&problem, PROBLEM_OVER, NULL, "the recording was stopped before it began");
	media_reply_send(&job->reply, &problem);
	*current(live) = NULL;
	job->live = NULL;
	job->reply = reply;
	/* A Subtract completes the file too, but nobody hears of its reply. */
	if (job->termination && reply.done)
		mrfp_termination_signal(job->termination,
					&(struct plenum_signal){ PLENUM_NO_SIGNAL });
	else
		job_free(job, NULL);
}
