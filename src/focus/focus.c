#include "focus/focus.h"

#include "focus/call.h"
#include "focus/watcher.h"

const char *focus_hindrance(const struct focus *focus)
{
	if (focus->draining)
		return "the server is draining";
	return mrfp_ready(focus->mrfp) ? NULL : "no media server can take another call";
}

static bool identify(struct request *request, struct identity *identity)
{
	struct refusal refusal;
	struct caller caller;

	if (!request_caller(request, &caller, &refusal)) {
		request_refuse(request, refusal.status, refusal.reason.text);
		return false;
	}
	identity_init(identity, caller.uri, caller.alias[0] ? caller.alias : NULL,
		      caller.display_name, caller.withheld);
	return true;
}

static void serve_options(struct focus *focus, struct conference *conference,
			  struct request *request)
{
	const char *hindrance = request_in_dialog(request) ? NULL : focus_hindrance(focus);

	if (hindrance) {
		request_refuse(request, 503, hindrance);
	} else if (conference) {
		struct persona persona = persona_of(conference);
		request_reply_capabilities(request, &persona);
	} else {
		request_reply_capabilities(request, NULL);
	}
}

static void serve_conference(struct focus *focus, struct conference *conference,
			     struct request *request)
{
	struct identity identity;

	if (!identify(request, &identity))
		return;

	struct venue *venue = venue_hold(focus, conference);
	if (request_is(request, "INVITE"))
		call_receive(venue, request, &identity);
	else if (request_is(request, "SUBSCRIBE"))
		watcher_receive(venue, request, &identity);
	else if (request_is(request, "REFER"))
		request_refuse(request, 403, "this focus does not dial out");
	else
		request_refuse(request, 481, "there is no such subscription");
	venue_release(venue);
	identity_clear(&identity);
}

static void serve(void *arg, struct request *request)
{
	struct focus *focus = arg;
	const struct call *call = request_session_owner(request);
	char user[SIP_URI_SIZE];

	request_user(request, user);

	struct conference *conference =
		call ? call_participant(call)->conference : directory_find(focus->directory, user);
	if (conference)
		request_set_scope(request, &conference->scope);
	if (request_is(request, "OPTIONS") && (conference || !user[0]))
		serve_options(focus, conference, request);
	else if (!conference)
		request_refuse(request, 404, "there is no such conference");
	else if (request_is(request, "INVITE") && focus->draining)
		request_refuse(request, 503, focus_hindrance(focus));
	else
		serve_conference(focus, conference, request);
}

static void on_change(void *arg, const struct change *change)
{
	struct focus *focus = arg;

	if (!map_find(&focus->venues, change->conference->id))
		return;

	struct venue *venue = venue_hold(focus, change->conference);
	/* In this order: a subscription in the call's dialog gets its last NOTIFY before the BYE.
	 */
	watchers_follow(venue, change);
	if (change->type == PARTICIPANT_LEFT && change->participant->call)
		call_close(change->participant->call, change->reason);
	venue_release(venue);
}

void focus_start(struct focus *focus)
{
	focus->service = (struct service){
		.allow = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, OPTIONS, REFER, SUBSCRIBE, "
			 "NOTIFY",
		.allow_events = WATCHER_PACKAGES,
		.supported = "100rel, precondition, timer",
		.accept = "application/sdp, multipart/mixed",
		.serve = serve,
		.arg = focus,
	};
	focus->observer = (struct observer){ .changed = on_change, .arg = focus };
	agent_serve(focus->agent, &focus->service);
	directory_observe(focus->directory, &focus->observer);
}

void focus_hang_up(struct focus *focus, const char *reason)
{
	for (struct venue *venue; (venue = map_after(&focus->venues, NULL));) {
		struct conference *conference = venue->conference;
		venue_hold(focus, conference);
		for (struct participant *participant;
		     (participant = participant_first(conference));)
			participant_remove(participant, BOOTED, reason);
		/* The conference itself lasts, so those who only watch may try again. */
		watchers_dismiss(venue, "deactivated");
		venue_release(venue);
	}
}

void focus_stop(struct focus *focus)
{
	directory_ignore(focus->directory, &focus->observer);
}
