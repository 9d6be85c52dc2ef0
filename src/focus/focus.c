#include "focus/focus.h"

#include "base/util/text.h"
#include "conference/addressing/request_uri.h"
#include "conference/invitation.h"
#include "focus/call/call.h"
#include "focus/control/call_profiles.h"
#include "focus/control/consent.h"
#include "focus/control/dial_in.h"
#include "focus/control/dial_out.h"
#include "focus/control/node_move.h"
#include "focus/control/refer.h"
#include "focus/events/subscriber.h"
#include "focus/info.h"
#include "focus/media_control.h"
#include "focus/route_to_owner.h"
#include "sip/message/mmtel.h"
#include "sip/stack/sip_trace.h"

/* A factory, or the server as a whole, is no focus. */
static void serve_options(struct focus *focus, const struct destination *destination,
			  struct request *request, const char *user)
{
	const char *unready_reason =
		request_in_dialog(request) ? NULL : focus_unready_reason(focus);
	const struct conference *conference = destination->conference;
	bool video = destination->kind != TO_ANNOUNCEMENT && focus_has_video(focus, conference);
	struct local_identity identity = { text_has_only(user, "-_.~+=") ? user : "", "",
					   video ? MMTEL_VIDEO : MMTEL_AUDIO };

	if (conference && destination->kind == TO_CONFERENCE)
		identity = focus_identity(focus, conference);
	if (unready_reason)
		request_refuse(request, 503, unready_reason);
	else
		request_reply_capabilities(request, &identity);
}

static void serve_conference(struct focus *focus, struct conference *conference,
			     struct request *request, const struct sender *sender)
{
	struct live_conference *live = live_conference_of(focus, conference);

	request_set_scope(request, &conference->scope);
	if (request_is(request, "SUBSCRIBE"))
		subscriber_receive(live, request, sender);
	else if (request_is(request, "REFER"))
		refer_receive(live, request, sender);
	else
		request_refuse(request, 481, "there is no such subscription");
	live_conference_release(live);
}

/* A dialog is with one conference, whatever a Request-URI in it may say. */
static struct destination find_destination(const struct focus *focus, const struct request *request,
					   const struct sender *sender)
{
	if (sender->in_call)
		return (struct destination){ TO_CONFERENCE, sender->in_call->conference };
	if (request_in_dialog(request))
		return (struct destination){ TO_CONFERENCE,
					     directory_find(focus->directory,
							    request_dialog_label(request)) };
	return destination_of(focus, request);
}

static void dispatch_request(struct focus *focus, struct request *request,
			     const struct sender *sender)
{
	char user[SIP_URI_SIZE];

	request_user(request, user);

	struct destination destination = find_destination(focus, request, sender);
	struct conference *conference =
		destination.kind == TO_CONFERENCE ? destination.conference : NULL;
	if (tracing_covers(&focus->directory->tracing,
			   destination.conference ? destination.conference->id : NULL,
			   &sender->identity))
		sip_trace_add_call(request_call_id(request));
	if (request_is(request, "INFO"))
		info_receive(request, sender);
	else if (request_is(request, "INVITE"))
		dial_in_receive(focus, destination, request, sender);
	else if (request_is(request, "PUBLISH") && !request_is_trusted(request))
		request_refuse(request, 403, "PUBLISH is served only for sip.trusted");
	else if (request_is(request, "PUBLISH"))
		consent_receive(focus, request, sender);
	else if (request_is(request, "OPTIONS") && (destination_exists(&destination) || !user[0]))
		serve_options(focus, &destination, request, user);
	else if (conference && !conference_is_over(conference))
		serve_conference(focus, conference, request, sender);
	else
		request_refuse(request, 404, "there is no such conference");
}

static void serve(void *arg, struct request *request)
{
	struct sender sender;

	if (!sender_identify(&sender, request))
		return;
	dispatch_request(arg, request, &sender);
	sender_clear(&sender);
}

static bool knows_every_dialog(void *arg)
{
	return cluster_has_everything(((struct focus *)arg)->cluster);
}

static bool serves(void *arg, const char *user, const char *host)
{
	const struct destination destination = destination_at(arg, user, host);

	return destination_exists(&destination);
}

static void address(void *arg, char *uri)
{
	_Static_assert((int)SIP_URI_SIZE == URI_SIZE, "the two layers' URIs have one size");
	request_uri_for_number(&((struct focus *)arg)->directory->options->numbering, uri);
}

static int status_of_addition(const struct addition *addition)
{
	if (addition->status == CONSENT_DENIED)
		return 603;
	return addition->status == CONSENT_GRANTED ? 486 : 480;
}

static void apply_policy(struct live_conference *live)
{
	for (const struct participant *at = participant_first(live->conference); at;
	     at = participant_next(at))
		if (at->call)
			call_policy_changed(at->call);
}

static void dispatch_change(struct live_conference *live, const struct change *change)
{
	struct call *call = change->participant ? change->participant->call : NULL;

	/* First: a subscription in the call's dialog gets its last NOTIFY before the BYE. */
	subscribers_notify(live, change);
	if (change->type == PARTICIPANT_INVITED)
		dial_out_start(live, change->participant, change->origin);
	else if (change->type == PARTICIPANT_CHANGED && call)
		call_participant_changed(call);
	else if (change->type == PARTICIPANT_LEFT && call && change->destination)
		call_move(call, change->destination, &conference_call, change->reason);
	else if (change->type == PARTICIPANT_LEFT && call)
		call_close(call, change->reason);
	else if (change->type == ADDITION_CHANGED)
		referred_request_finish(change->origin, status_of_addition(change->addition));
	else if (change->type == CONFERENCE_CHANGED)
		apply_policy(live);
	else if (change->type == CONFERENCE_ENDED)
		map_remove(&live->focus->live_conferences, &live->node);
}

static void update_traces(struct focus *focus)
{
	sip_trace_switch(focus->agent, focus->directory->tracing.running);
	for (const struct live_conference *live = map_after(&focus->live_conferences, NULL); live;
	     live = map_after(&focus->live_conferences, live->conference->id))
		for (const struct participant *at = participant_first(live->conference); at;
		     at = participant_next(at))
			call_update_trace(at->call);
}

static void on_change(void *arg, const struct change *change)
{
	struct focus *focus = arg;

	if (change->type == PARTICIPANT_TALKING && change->participant->call)
		call_talking_changed(change->participant->call);
	if (change->type == PARTICIPANT_TALKING || change->type == RECORDING_CHANGED ||
	    change->type == KEY_PRESSED || change->type == PLAYBACK_FINISHED ||
	    change->type == RECORDING_FINISHED)
		return;
	if (change->type == TRACING_CHANGED) {
		update_traces(focus);
	} else if (change->type == PERMISSION_WANTED) {
		consent_ask(focus, change->permission);
	} else if (change->type == PARTICIPANT_INVITED ||
		   map_find(&focus->live_conferences, change->conference->id)) {
		struct live_conference *live = live_conference_of(focus, change->conference);
		dispatch_change(live, change);
		live_conference_release(live);
	}
}

void focus_start(struct focus *focus)
{
	focus->service = (struct service){
		.allow = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, OPTIONS, REFER, SUBSCRIBE, "
			 "NOTIFY, PUBLISH, INFO",
		.allow_events = EVENT_PACKAGES,
		.supported = "100rel, precondition, timer, replaces, join, norefersub, tdialog, "
			     "recipient-list-invite, multiple-refer",
		.accept = "application/sdp, multipart/mixed, " RESOURCE_LISTS_TYPE ", " INFO_TYPES,
		.serve = serve,
		.route_to_owner = route_to_owner,
		.knows_every_dialog = knows_every_dialog,
		.serves = serves,
		.address = address,
		.arg = focus,
	};
	focus->observer = (struct observer){ .changed = on_change, .arg = focus };
	focus->media_control = focus_media_control;
	focus->directory->media_control = &focus->media_control;
	node_move_listen(focus);
	agent_serve(focus->agent, &focus->service);
	directory_add_observer(focus->directory, &focus->observer);
}

void focus_hang_up(struct focus *focus, const char *reason)
{
	for (struct live_conference *live; (live = map_after(&focus->live_conferences, NULL));
	     live_conference_release(live)) {
		conference_remove_all(live_conference_hold(live)->conference, reason);
		/* A stored conference lasts, so those who only watch may try again. */
		subscribers_terminate(live, "deactivated");
	}
}

void focus_stop(struct focus *focus)
{
	directory_remove_observer(focus->directory, &focus->observer);
}
