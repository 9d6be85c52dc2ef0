/* A call's audio termination: what the MRFP is told, what it reports, and recovery after a loss. */
#include "base/runtime/metric.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "focus/call/call_private.h"

METRIC(unsignalled_sources, METRIC_COUNTER, "plenum_media_unsignalled_sources_total",
       "Times that a call's RTP was found to come from another address than the signalled one.");

/* Ten seconds: enough for a lone MRFP to restart, and less than a handset waits for RTP. */
enum {
	RECOVERY_INTERVAL_MS = 250,
	RECOVERIES_MAX = 40
};

bool audio_keeps_family(const struct call *call, const struct exchange *exchange)
{
	return exchange->local &&
	       exchange_address(exchange)->any.sa_family == call->rtp.any.sa_family;
}

static const struct exchange *exchange_for_media(const struct call *call)
{
	const struct negotiation *negotiation = &call->negotiation;

	if (call->owed)
		return &negotiation->pending;
	if (!exchange_peer_ready(&negotiation->agreed) &&
	    audio_keeps_family(call, &negotiation->in_force))
		return &negotiation->in_force;
	return &negotiation->agreed;
}

static struct mix_controls controls_of(const struct participant *participant)
{
	return (struct mix_controls){ participant_may_speak(participant),
				      participant_may_listen(participant),
				      participant->controls.gain_db, participant->unverified,
				      participant->conference->policy.agc };
}

static void apply_controls(struct call *call, struct plenum_command *command)
{
	call->audio.controls = controls_of(call->owner.participant);
	command->events.keys =
		command->audio.mode & PLENUM_RECEIVE_ONLY && !call->profile->plays_only;
	if (!call->audio.controls.speaks || call->profile->plays_only)
		command->audio.mode &= PLENUM_SEND_ONLY;
	if (call->audio.controls.unverified)
		command->audio.mode = PLENUM_INACTIVE;
	command->audio.deaf = !call->audio.controls.listens;
	command->gain_db = call->audio.controls.gain_db;
	command->agc = call->audio.controls.agc;
	command->report_talk = true;
}

/* Annex steps 11, 23 and 32 are all this: the MRFP is told as much as is settled by then. */
void audio_configure(struct call *call)
{
	const struct exchange *exchange = exchange_for_media(call);
	struct plenum_command command = { 0 };
	struct plenum_stream *stream = &command.audio;

	exchange_describe(exchange, &command);
	/* A phone that holds the conference may play music at it. */
	if (!exchange_peer_ready(exchange) || !(stream->mode & PLENUM_SEND_ONLY))
		stream->mode = PLENUM_INACTIVE;
	if (stream->mode == PLENUM_SEND_RECEIVE && !call->profile->plays_only)
		command.events.inactivity_ms = call->live->focus->options->media_timeout_ms;
	apply_controls(call, &command);
	call->audio.remote_given = call->rtp.any.sa_family || exchange_peer_ready(exchange);
	if (!call->audio.remote_given)
		stream->remote = (struct plenum_descriptor){ 0 };
	timer_stop(&call->audio.recovery);
	log_debug(&call->scope, "asking the MRFP for a stream that is %s, %s the peer's address",
		  sdp_direction_names[stream->mode], call->audio.remote_given ? "with" : "without");
	call->audio.configuring = true;
	call->audio.awaited = NULL;
	mrfp_termination_configure(call->audio.termination, &command);
}

void audio_update_controls(struct call *call)
{
	const struct mix_controls now = controls_of(call->owner.participant),
				  *told = &call->audio.controls;

	if (!call->owed && call->negotiation.agreed.remote &&
	    (told->speaks != now.speaks || told->listens != now.listens ||
	     told->gain_db != now.gain_db || told->unverified != now.unverified ||
	     told->agc != now.agc))
		audio_configure(call);
}

static void on_recovery(void *arg)
{
	audio_configure(arg);
}

/* The stream is added again, on any MRFP. Its new address then reaches the peer in an offer. */
void call_recover_media(struct call *call)
{
	call->audio.configuring = true;
	call->audio.awaited = NULL;
	timer_start(&call->audio.recovery, call->audio.recoveries++ ? RECOVERY_INTERVAL_MS : 0,
		    on_recovery, call);
}

unsigned call_recoveries(const struct call *call)
{
	return call->audio.recoveries;
}

bool call_is_configuring(const struct call *call)
{
	return call->audio.configuring;
}

static bool may_recover(const struct call *call, enum plenum_status status)
{
	if (call_is_established(call))
		return status != PLENUM_UNSUPPORTED &&
		       (status != PLENUM_NO_RESOURCES || call->audio.recoveries) &&
		       call->audio.recoveries < RECOVERIES_MAX;
	return (status == PLENUM_UNKNOWN_CONTEXT || status == PLENUM_UNKNOWN_TERMINATION) &&
	       !call->audio.recoveries;
}

static void resume(struct call *call)
{
	/* It may be another termination now. */
	if (call->session &&
	    (call->audio.signal_lost || call->audio.recoveries || call->offer_due ||
	     !address_equal(&call->audio.given_rtp, &call->rtp)))
		session_touch(call->session);
	if (call->audio.signal_lost)
		playlist_lost(&call->audio.playlist);
	call->audio.signal_lost = false;
	call->audio.recoveries = 0;
	call_media_ready(call);
}

/* They come after the audio, because video must name the audio that it keeps in step with. */
static void prepare_parts(struct call *call, const struct call_part *done)
{
	call->audio.awaited = parts_prepare(call, done);
	if (!call->audio.awaited)
		resume(call);
}

bool call_part_is_awaited(const struct call_part *part)
{
	return part->call->audio.awaited == part;
}

void call_part_ready(struct call_part *part)
{
	if (call_part_is_awaited(part))
		prepare_parts(part->call, part);
}

static void report_agc(struct call *call)
{
	static struct log_limit limit;
	bool lacks = call->audio.controls.agc && !mrfp_termination_has_agc(call->audio.termination);

	if (participant_set_lacks_agc(call->owner.participant, lacks) && lacks && log_admit(&limit))
		log_warning(&call->scope, AGC_WARNING);
}

static void on_configured(void *owner, enum plenum_status status, const union plenum_address *rtp)
{
	struct call *call = owner;

	call->audio.configuring = status == PLENUM_OK;
	if (status != PLENUM_OK && may_recover(call, status)) {
		call_recover_media(call);
	} else if (status != PLENUM_OK) {
		call_media_failed(call, status);
	} else {
		call->audio.given_rtp = *rtp;
		report_agc(call);
		prepare_parts(call, NULL);
	}
}

void call_report_source(struct call *call, enum line_medium medium,
			const struct plenum_event *event)
{
	static const struct plenum_unsignalled nothing;
	static struct log_limit limit;
	struct participant *participant = call->owner.participant;

	if (!participant_set_unsignalled(participant, medium,
					 event ? &event->unsignalled : &nothing))
		return;

	char *warning = unsignalled_warning(participant, medium);

	unsignalled_sources.value += warning != NULL;
	if (warning && log_admit(&limit))
		log_warning(&call->scope, "%s", warning);
	free(warning);
}

static void on_stopped(struct call *call)
{
	bool dropped = call->owner.participant->unsignalled[LINE_AUDIO].source.any.sa_family;

	call_fail(call,
		  &(struct reply){
			  408, dropped ? "RTP has come only from an address that was not signalled"
				       : "no RTP or RTCP has come for too long" });
}

static void on_lost(struct call *call)
{
	call_report_source(call, LINE_AUDIO, NULL);
	call->audio.signal_lost = true;
	participant_set_talking(call->owner.participant, false);
	/* With a request or an offer of ours under way, what follows that adds the stream again. */
	if (!call->audio.configuring && call->negotiation.agreed.remote)
		call_recover_media(call);
}

void call_receive_dtmf(struct call *call, char digit, enum dtmf_carrier carrier)
{
	if (dtmf_filter_admits(&call->audio.dtmf_filter, digit, carrier, clock_ms()))
		parts_notify(call, &(struct call_event){ CALL_DTMF, .digit = digit });
}

static void on_event(void *owner, const struct plenum_event *event)
{
	struct call *call = owner;

	if (event->type == PLENUM_MEDIA_LOST)
		on_lost(call);
	else if (event->type == PLENUM_MEDIA_STOPPED)
		on_stopped(call);
	else if (event->type == PLENUM_UNSIGNALLED_SOURCE)
		call_report_source(call, LINE_AUDIO, event);
	else if (event->type == PLENUM_KEY_PRESSED)
		call_receive_dtmf(call, event->key, DTMF_BY_EVENT);
	else if (event->type == PLENUM_SIGNAL_ENDED)
		playlist_ended(&call->audio.playlist);
	else if (event->type == PLENUM_TALK_STARTED || event->type == PLENUM_TALK_STOPPED)
		participant_set_talking(call->owner.participant,
					event->type == PLENUM_TALK_STARTED);
}

static void on_signalled(void *owner, enum plenum_status status)
{
	playlist_signalled(&((struct call *)owner)->audio.playlist, status);
}

static void on_played(void *owner)
{
	parts_notify(owner, &(struct call_event){ CALL_PROMPTS_FINISHED });
}

void audio_open(struct call *call)
{
	static const struct mrfp_handler handler = { on_configured, on_event, on_signalled };

	call->audio.termination = mrfp_termination_new(call->live->context, &handler, call);
	call->audio.playlist = (struct playlist){ call->audio.termination, on_played, call,
						  &call->live->conference->policy };
}

void audio_close(struct call *call)
{
	struct problem problem;

	refuse(&problem, PROBLEM_OVER, NULL, "the call has ended");
	playlist_clear(&call->audio.playlist, &problem);
	timer_stop(&call->audio.recovery);
	mrfp_termination_release(call->audio.termination);
}
