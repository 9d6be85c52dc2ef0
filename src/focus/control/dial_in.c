#include "focus/control/dial_in.h"

#include <string.h>

#include "base/util/buffer.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"
#include "focus/common/refusal.h"
#include "focus/control/call_profiles.h"
#include "focus/control/pending_referrals.h"
#include "focus/control/uri_list.h"
#include "focus/ivr/announcement.h"
#include "sip/message/mmtel.h"
#include "sip/session/reference.h"

struct dial_in {
	struct request *invite;
	const struct sender *sender;
	struct destination destination;
	const struct participant *replaced;
	const struct part *list;
	struct referred_requests invitees;
	struct announcement announcement; /* if that is the destination */
	struct refusal refusal;
	struct buffer headers; /* of the refusal */
};

/* RFC 3891 3: the same user, or somebody whom that user has referred. */
static bool may_replace(const struct dial_in *dial_in, const struct participant *replaced)
{
	char uri[SIP_URI_SIZE];
	struct identity referrer;

	if (identity_same(&dial_in->sender->identity, &replaced->identity))
		return true;
	if (!request_referrer(dial_in->invite, uri))
		return false;
	identity_init(&referrer, uri, NULL, NULL, false);

	bool referred = identity_same(&referrer, &replaced->identity);
	identity_clear(&referrer);
	return referred;
}

/* A call that is replaced or joined names the conference better than the Request-URI does. */
static bool find_conference(struct dial_in *dial_in)
{
	struct destination *destination = &dial_in->destination;
	struct reference reference;

	if (!reference_in_invite(dial_in->invite, &reference, &dial_in->refusal))
		return false;

	const struct participant *named =
		reference.owner ? ((struct session_owner *)reference.owner)->participant : NULL;
	if (named)
		*destination = (struct destination){ TO_CONFERENCE, named->conference };
	if (named && reference.kind == REFERENCE_REPLACES) {
		dial_in->replaced = named;
		return may_replace(dial_in, named) ||
		       refusal_set(&dial_in->refusal, 403, "that call is somebody else's");
	}
	if (reference.kind == REFERENCE_JOIN &&
	    (destination->kind != TO_CONFERENCE || !destination->conference))
		return refusal_set(&dial_in->refusal, 481, "there is no such call");
	if (destination->kind == TO_UNKNOWN_SERVICE)
		return refusal_set(&dial_in->refusal, 488, "this media service is not available");
	if (destination->kind == TO_ANNOUNCEMENT)
		return announcement_read(dial_in->invite, &dial_in->announcement,
					 &dial_in->refusal);
	return destination_exists(destination) ||
	       refusal_set(&dial_in->refusal, 404, "there is no such conference");
}

/* Returns the conference whose own call this is, or NULL. */
static const struct conference *calling_conference(const struct dial_in *dial_in,
						   const struct focus *focus)
{
	const char *address = text_after(dial_in->sender->caller.uri, "sip:");
	char copy[SIP_URI_SIZE], *rest = copy;

	text_copy(copy, sizeof(copy), address ? address : "");

	const char *user = strsep(&rest, "@"), *host = strsep(&rest, ";");

	if (!text_is(host, agent_domain(focus->agent)) || !request_is_from_focus(dial_in->invite))
		return NULL;
	/* On a trunk, our calls show the conference's number. */
	return *user == '+' ? destination_at(focus, user, host).conference
			    : directory_find(focus->directory, user);
}

/* One conference may call another. Any other call of ours that comes back has gone astray. */
static bool check_loop(struct dial_in *dial_in, const struct focus *focus)
{
	const struct conference *calling = calling_conference(dial_in, focus);

	if (calling && calling == dial_in->destination.conference)
		return refusal_set(&dial_in->refusal, 482, "a conference cannot call itself");
	return !calling || destination_exists(&dial_in->destination) ||
	       refusal_set(&dial_in->refusal, 482,
			   "the network has sent our own call back to us; if it was to a number, "
			   "set dial_out.number_domain to the home domain");
}

static bool find_list(struct dial_in *dial_in)
{
	bool required = request_requires(dial_in->invite, "recipient-list-invite");

	if (dial_in->destination.kind == TO_FACTORY)
		return request_use_part(dial_in->invite, RESOURCE_LISTS_TYPE, "recipient-list",
					&dial_in->list, &dial_in->refusal) &&
		       (dial_in->list || !required ||
			refusal_set(&dial_in->refusal, 400, "the body has no recipient list"));
	if (required)
		buffer_printf(&dial_in->headers, "Unsupported: recipient-list-invite\r\n");
	return !required || refusal_set(&dial_in->refusal, 420, "only a factory takes a list");
}

static bool read_list(struct dial_in *dial_in, struct live_conference *live)
{
	const struct referred_request *referred;
	char *referred_by = refer_referred_by(dial_in->invite, &dial_in->sender->caller);
	bool ok = !dial_in->list || uri_list_read(live, dial_in->list, referred_by,
						  &dial_in->invitees, &dial_in->refusal);

	free(referred_by);
	TAILQ_FOREACH(referred, &dial_in->invitees, link)
		if (strcmp(referred->target.method, "INVITE") != 0)
			return refusal_set(&dial_in->refusal, 400,
					   "a list in an INVITE can only invite");
	return ok;
}

static struct reply refusal_of(const struct dial_in *dial_in)
{
	return (struct reply){ dial_in->refusal.status, dial_in->refusal.reason.text,
			       .headers = dial_in->headers.data };
}

static void note_dialled(struct participant *participant, const struct request *invite)
{
	struct addressing addressing = request_addressing(invite);

	participant->dialled = mem_strndup(addressing.uri, strnlen(addressing.uri, URI_SIZE - 1));
	addressing_clear(&addressing);
}

static void answer(struct dial_in *dial_in, struct live_conference *live,
		   struct participant *participant, struct session *session)
{
	bool announces = dial_in->destination.kind == TO_ANNOUNCEMENT;
	struct call *call =
		call_new(live, participant,
			 announces ? &announcement_call : call_profile_in(live->conference));

	if (announces)
		announcement_add_to(call, &dial_in->announcement);
	if (!TAILQ_EMPTY(&dial_in->invitees))
		pending_referrals_run(call, &dial_in->invitees);
	call_answer(call, session);
}

static void admit(struct dial_in *dial_in, struct live_conference *live, struct session *session)
{
	const struct identity *identity = &dial_in->sender->identity;
	struct problem problem;
	struct participant *participant =
		participant_admit(live->conference, identity, dial_in->replaced, &problem);

	if (participant)
		note_dialled(participant, dial_in->invite);
	if (participant && referred_requests_authorise(
				   &dial_in->invitees, &(struct requester){ identity, participant },
				   false, &dial_in->refusal, &dial_in->headers)) {
		answer(dial_in, live, participant, session);
		return;
	}

	struct reply reply = participant ? refusal_of(dial_in) : reply_for_problem(&problem);
	session_end(session, &reply);
	if (participant)
		participant_remove(participant, BOOTED, reply.reason);
}

static struct conference *conference_for(const struct destination *destination,
					 struct directory *directory)
{
	char id[CONFERENCE_ID_SIZE] = "annc=";

	if (destination->kind == TO_FACTORY)
		return directory_create_ad_hoc(directory, destination->conference);
	if (destination->kind == TO_NEW_MIX)
		return directory_create_mix(directory, destination->id);
	if (destination->kind == TO_ACCESS_NUMBER)
		return directory_create_lobby(directory);
	if (destination->kind != TO_ANNOUNCEMENT)
		return destination->conference;
	random_token(id + strlen(id), RANDOM_ID_SIZE);

	struct conference *conference = directory_create_mix(directory, id);
	conference->policy.max_participants = 1;
	return conference;
}

/* Neither an announcement nor a lobby is a focus. */
static struct local_identity identity_for(const struct dial_in *dial_in,
					  const struct live_conference *live)
{
	const struct conference *conference = live->conference;
	bool announces = dial_in->destination.kind == TO_ANNOUNCEMENT;

	if (!announces && !conference_is_lobby(conference))
		return focus_identity(live->focus, conference);
	return (struct local_identity){ conference->id, announces ? "Announcement" : "Conference",
					MMTEL_AUDIO, &conference->scope };
}

/* Returns false if the INVITE is yet to be refused. */
static bool accept_invite(struct dial_in *dial_in, struct focus *focus)
{
	struct live_conference *live =
		live_conference_of(focus, conference_for(&dial_in->destination, focus->directory));
	const struct local_identity identity = identity_for(dial_in, live);
	bool ok = read_list(dial_in, live);
	struct session *session = ok ? session_receive(dial_in->invite, &identity) : NULL;

	if (session)
		admit(dial_in, live, session);
	referred_requests_clear(&dial_in->invitees);
	/* An ad-hoc conference whose creator was turned away ends here. */
	conference_check_end(live->conference);
	live_conference_release(live);
	return ok;
}

/* A conference that is about to be handed over cannot be joined on any other node. */
static bool check_open(struct dial_in *dial_in, const struct focus *focus)
{
	const struct conference *conference = dial_in->destination.conference;
	bool held = conference && ownership_is_held(focus->directory, conference->id);
	bool open = focus->draining ? held && cluster_has_successor(focus->cluster)
				    : held || !cluster_unready_reason(focus->cluster);

	return open || refusal_set(&dial_in->refusal, 503, "%s", focus_unready_reason(focus));
}

/* Anonymous callers have no key and no such limit: a trunk may bring any number of them. */
static bool check_quota(struct dial_in *dial_in, const struct focus *focus)
{
	unsigned most = focus->options->max_conferences_per_user;

	return dial_in->destination.kind != TO_FACTORY ||
	       tally_count(&focus->directory->creators, dial_in->sender->identity.keys[0]) < most ||
	       refusal_set(&dial_in->refusal, 403,
			   "this user has %u conferences already (sip.max_conferences_per_user)",
			   most);
}

void dial_in_receive(struct focus *focus, struct destination destination, struct request *invite,
		     const struct sender *sender)
{
	struct dial_in dial_in = { invite, sender, destination };

	TAILQ_INIT(&dial_in.invitees);
	if (!check_loop(&dial_in, focus) || !find_conference(&dial_in) || !find_list(&dial_in) ||
	    !check_open(&dial_in, focus) || !check_quota(&dial_in, focus) ||
	    !accept_invite(&dial_in, focus)) {
		struct reply reply = refusal_of(&dial_in);
		request_set_scope(invite, NULL);
		request_reply(invite, &reply);
	}
	buffer_free(&dial_in.headers);
}
