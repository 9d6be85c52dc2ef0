#include "focus/control/referred_request.h"

#include <string.h>

#include "base/util/memory.h"
#include "conference/invitation.h"
#include "focus/common/refusal.h"
#include "focus/events/subscriber.h"
#include "sip/b2bua/leg_handover.h"
#include "sip/dialog/standalone.h"
#include "sip/message/headers.h"

struct referred_request *referred_request_new(struct live_conference *live,
					      const struct target *target, const char *referred_by)
{
	struct referred_request *referred = mem_zalloc(sizeof(*referred));

	referred->live = live_conference_hold(live);
	referred->target = *target;
	referred->moves = strcmp(target->method, "INVITE") == 0 &&
			  leg_handover_is_possible(live->focus->agent, target->call);
	referred->referred_by = mem_strdup(referred_by);
	return referred;
}

void referred_request_finish(struct referred_request *referred, int status)
{
	if (!referred)
		return;
	referral_report(referred->referral, status);
	live_conference_release(referred->live);
	identity_clear(&referred->requester);
	free(referred->referred_by);
	json_decref(referred->history);
	free(referred);
}

void referred_requests_clear(struct referred_requests *requests)
{
	struct referred_request *referred, *next;

	TAILQ_FOREACH_SAFE(referred, requests, link, next)
		referred_request_finish(referred, 487);
	TAILQ_INIT(requests);
}

static bool is(const struct referred_request *referred, const char *method)
{
	return strcmp(referred->target.method, method) == 0;
}

static bool names_conference(const struct referred_request *referred)
{
	const struct conference *conference = referred->live->conference;
	char key[URI_SIZE];

	return identity_key(referred->target.uri, key) &&
	       strcspn(key, "@") == strlen(conference->id) &&
	       strncmp(key, conference->id, strlen(conference->id)) == 0;
}

/* Handsets name a participant by its URI, its number in another form, or its roster entity. */
static bool names(const struct referred_request *referred, const struct identity *named,
		  const struct participant *participant)
{
	const struct numbering *plan = &referred->live->focus->directory->options->numbering;
	char one[NUMBER_SIZE], other[NUMBER_SIZE];

	if (identity_same(named, &participant->identity) ||
	    roster_shows_as(subscribers_roster(referred->live), participant, referred->target.uri))
		return true;
	if (!number_of_uri(plan, referred->target.uri, one) || one[0] != '+')
		return false;
	for (int i = 0; i < IDENTITY_URIS && participant->identity.uris[i]; i++)
		if (number_of_uri(plan, participant->identity.uris[i], other) &&
		    strcmp(one, other) == 0)
			return true;
	return false;
}

/* The first participant after `from`, or from the start, whom a removal names. */
static struct participant *find_named(const struct referred_request *referred,
				      const struct participant *from)
{
	struct participant *at =
		from ? participant_next(from) : participant_first(referred->live->conference);
	struct identity named;

	identity_init(&named, referred->target.uri, NULL, NULL, false);
	while (at && !names(referred, &named, at))
		at = participant_next(at);
	identity_clear(&named);
	return at;
}

static bool may_remove(const struct referred_request *referred, const struct requester *requester,
		       bool alone, struct refusal *refusal)
{
	const struct participant *named = find_named(referred, NULL);
	bool only_self = named;

	for (const struct participant *at = named; at && only_self; at = find_named(referred, at))
		only_self = at == requester->participant ||
			    identity_same(&at->identity, requester->identity);
	if (!only_self && !conference_is_controlled_by(referred->live->conference, requester))
		return refusal_set(refusal, 403, "only a moderator may remove somebody else");
	return named || !alone || names_conference(referred) ||
	       refusal_set(refusal, 404, "there is no such participant");
}

/* RFC 5360 5.9.1: one missing permission stops the whole request, and all of them are named. */
static bool check_consent(const struct referred_requests *requests, bool may_ask,
			  struct refusal *refusal, struct buffer *headers)
{
	const struct referred_request *referred;

	TAILQ_FOREACH(referred, requests, link) {
		const struct conference *conference = referred->live->conference;
		const struct permission *permission =
			invitation_find_permission(conference, referred->target.uri);
		bool can_ask = may_ask && is(referred, "INVITE") &&
			       !(permission && permission->answer == CONSENT_DENIED);
		if (!is(referred, "BYE") && !can_ask &&
		    !invitation_has_consent(conference, referred->target.uri))
			header_add(headers, "Permission-Missing: <%s>", referred->target.uri);
	}
	return !headers->length ||
	       refusal_set(refusal, 470, "a recipient has not consented to being called");
}

static bool check_calls(struct live_conference *live, const struct requester *requester,
			const char **uris, size_t count, struct refusal *refusal)
{
	const char *unready_reason = focus_unready_reason(live->focus);
	struct problem problem;

	if (!invitations_authorise(live->conference, requester, uris, count, &problem))
		return refusal_set(refusal, reply_for_problem(&problem).status, "%s",
				   problem.detail.text);
	return !unready_reason || refusal_set(refusal, 503, "%s", unready_reason);
}

static bool check_one(const struct referred_request *referred, const struct requester *requester,
		      bool alone, struct refusal *refusal)
{
	if (is(referred, "BYE"))
		return may_remove(referred, requester, alone, refusal);
	if (!is(referred, "INVITE") && !is(referred, "REFER"))
		return refusal_set(refusal, 403, "the focus sends no %s on request",
				   referred->target.method);
	return !names_conference(referred) ||
	       refusal_set(refusal, 403, "a conference cannot call itself");
}

bool referred_requests_authorise(struct referred_requests *requests,
				 const struct requester *requester, bool may_ask,
				 struct refusal *refusal, struct buffer *headers)
{
	struct referred_request *referred, *first = TAILQ_FIRST(requests);
	const char **uris = NULL;
	size_t count = 0;
	bool ok = true;

	TAILQ_FOREACH(referred, requests, link) {
		identity_copy(&referred->requester, requester->identity);
		ok = ok && check_one(referred, requester, !TAILQ_NEXT(first, link), refusal);
		if (!is(referred, "BYE")) {
			uris = mem_resize(uris, count + 1, sizeof(*uris));
			uris[count++] = referred->moves ? NULL : referred->target.uri;
		}
	}
	ok = ok && (!count || check_calls(first->live, requester, uris, count, refusal));
	free(uris);
	return ok && check_consent(requests, may_ask, refusal, headers);
}

void referred_request_add_headers(const struct referred_request *referred, struct buffer *headers)
{
	const struct conference *conference = referred->live->conference;
	const struct permission *permission =
		invitation_find_permission(conference, referred->target.uri);
	const char *domain = agent_domain(referred->live->focus->agent);

	buffer_printf(headers, "%s", referred->referred_by);
	if (conference->policy.consent && permission)
		header_add(headers, "Trigger-Consent: sip:%s@%s;target-uri=\"sip:%s@%s\"",
			   permission->tokens[TOKEN_TRIGGER], domain, permission->scope, domain);
}

static void run_invite(struct referred_request *referred)
{
	struct participant *participant;
	struct problem problem;

	if (!invitation_issue(referred->live->conference, referred->target.uri,
			      &(struct entry_terms){ 0 }, referred, &participant, &problem))
		referred_request_finish(referred, reply_for_problem(&problem).status);
}

static void on_referee_status(void *arg, int status)
{
	if (status >= 200)
		referral_report(arg, status);
}

/* It ends here: the user may take minutes, and the conference need not wait for
 * that. */
static void run_refer(struct referred_request *referred)
{
	struct conference *conference = referred->live->conference;
	const struct local_identity identity = focus_identity(referred->live->focus, conference);
	struct buffer headers = { 0 };

	referred_request_add_headers(referred, &headers);
	conference_expect_guest(conference, referred->target.uri);
	standalone_refer(referred->live->focus->agent, &identity, &referred->target, headers.data,
			 on_referee_status, referred->referral);
	buffer_free(&headers);
	referred->referral = NULL;
	referred_request_finish(referred, 200);
}

static void run_bye(struct referred_request *referred)
{
	const char *reason = "removed on request";

	/* First, so that a sender who is among them is told before it gets its own BYE. */
	referral_report(referred->referral, 200);
	referred->referral = NULL;
	if (names_conference(referred))
		conference_remove_all(referred->live->conference, reason);
	for (struct participant *named; (named = find_named(referred, NULL));)
		participant_remove(named, BOOTED, reason);
	referred_request_finish(referred, 200);
}

void referred_requests_run(struct referred_requests *requests)
{
	struct referred_requests taken = TAILQ_HEAD_INITIALIZER(taken);
	struct referred_request *referred, *next;

	TAILQ_CONCAT(&taken, requests, link);
	TAILQ_FOREACH_SAFE(referred, &taken, link, next) {
		if (is(referred, "INVITE"))
			run_invite(referred);
		else if (is(referred, "REFER"))
			run_refer(referred);
		else
			run_bye(referred);
	}
}
