#include "conference/invitation.h"

#include <string.h>
#include <sys/param.h>

#include "base/runtime/metric.h"
#include "base/util/clock.h"
#include "base/util/memory.h"

/* A later grant is still stored, but no longer causes a call. */
enum {
	CONSENT_WAIT_MS = 10 * 60 * 1000
};

#define SECOND_NS INT64_C(1000000000)

METRIC(additions, METRIC_CENSUS, "plenum_pending_additions",
       "People who are to be called once they consent.");
METRIC(refusals, METRIC_COUNTER, "plenum_dial_out_refusals_total",
       "Requests to dial out that were refused for rights, prefixes or limits.");

static bool may_dial_out(const struct conference *conference, const struct requester *requester)
{
	if (!requester)
		return true;
	if (conference->policy.dial_out == DIAL_OUT_NOBODY)
		return false;

	const struct participant *participant = requester->participant;
	/* A list comes in the INVITE that creates the conference, before its sender has joined. */
	if (participant && participant->creator && !participant->joined_at)
		return !participant->replaces[0];
	return conference_is_controlled_by(conference, requester) ||
	       (conference->policy.dial_out == DIAL_OUT_PARTICIPANTS && participant &&
		participant->joined_at && !participant->waiting);
}

bool invitation_may_reach(const struct directory *directory, const struct identity *user,
			  const char *uri)
{
	const struct user_barring *own = &directory->user_barring;

	return barring_permits(&directory->options->numbering, uri) &&
	       (!user || !own->permits || own->permits(own->arg, user, uri));
}

bool invitation_may_show(const struct directory *directory, const char *tenant, const char *number)
{
	if (!tenant)
		return true;

	char *list = mem_printf(",%s,", directory->options->tenant_numbers);
	char *entry = mem_printf(",%s:%s,", tenant, number);
	bool listed = strstr(list, entry);

	free(entry);
	free(list);
	return listed;
}

static bool check_uri(const struct conference *conference, const struct requester *requester,
		      const char *uri, struct problem *problem)
{
	char key[URI_SIZE];

	if (!identity_key(uri, key))
		return refuse(problem, PROBLEM_INVALID, "uri", "names no user or number");
	return invitation_may_reach(conference->directory, requester ? requester->identity : NULL,
				    uri) ||
	       refuse(problem, PROBLEM_FORBIDDEN, "uri", "%s may not be called", uri);
}

/* Each call books its share of a second, and at most one second may be booked ahead. */
static bool check_rate_limit(struct directory *directory, size_t count, struct problem *problem)
{
	unsigned rate = directory->options->max_per_second;
	int64_t now = clock_ns();
	int64_t booked_until =
		MAX(directory->dial_out_booked_until_ns, now) + (int64_t)count * SECOND_NS / rate;

	if (booked_until - now > SECOND_NS)
		return refuse(problem, PROBLEM_TOO_FAST, NULL,
			      "at most %u calls may be made in a second", rate);
	directory->dial_out_booked_until_ns = booked_until;
	return true;
}

static bool authorise(struct conference *conference, const struct requester *requester,
		      const char *const *uris, size_t count, struct problem *problem)
{
	const struct directory_options *options = conference->directory->options;

	if (!may_dial_out(conference, requester))
		return refuse(problem, PROBLEM_FORBIDDEN, NULL,
			      "this user may not make the conference dial out");
	for (size_t i = 0; i < count; i++)
		if (uris[i] && !check_uri(conference, requester, uris[i], problem))
			return false;
	if (conference->dial_outs + count > options->max_per_conference)
		return refuse(problem, PROBLEM_FORBIDDEN, NULL,
			      "a conference may have at most %u dial-outs at a time",
			      options->max_per_conference);
	return conference_has_room(conference, count, problem) &&
	       check_rate_limit(conference->directory, count, problem);
}

bool invitations_authorise(struct conference *conference, const struct requester *requester,
			   const char *const *uris, size_t count, struct problem *problem)
{
	bool ok = authorise(conference, requester, uris, count, problem);

	refusals.value += !ok;
	return ok;
}

struct permission *invitation_find_permission(const struct conference *conference, const char *uri)
{
	return permissions_find(&conference->directory->permissions, conference->consent_scope,
				uri);
}

bool invitation_has_consent(const struct conference *conference, const char *uri)
{
	const struct permission *permission = invitation_find_permission(conference, uri);

	return !conference->policy.consent || (permission && permission->answer == CONSENT_GRANTED);
}

static void notify(const struct addition *addition, void *origin)
{
	observers_notify(&addition->conference->directory->observers,
			 &(struct change){ ADDITION_CHANGED, addition->conference,
					   .addition = addition, .origin = origin });
}

static void finish(struct addition *addition, enum consent status)
{
	struct conference *conference = addition->conference;
	bool call = status == CONSENT_GRANTED &&
		    conference_has_room(conference, 1, &(struct problem){ 0 });

	TAILQ_REMOVE(&conference->additions, addition, in_conference);
	TAILQ_REMOVE(&addition->permission->additions, addition, in_permission);
	timer_stop(&addition->deadline);
	conference->dial_outs--;
	addition->status = status;
	notify(addition, call ? NULL : addition->origin);
	if (call)
		participant_invite(conference, addition->uri, &addition->terms, addition->origin);
	free(addition->uri);
	free(addition);
	additions.value--;
}

static void on_deadline(void *arg)
{
	finish(arg, CONSENT_ERROR);
}

void additions_set_status(struct permission *permission, enum consent status)
{
	struct addition *addition, *next;

	TAILQ_FOREACH_SAFE(addition, &permission->additions, in_permission, next) {
		if (status > CONSENT_WAITING) {
			finish(addition, status);
		} else if (addition->status != status) {
			addition->status = status;
			notify(addition, NULL);
		}
	}
}

void additions_abandon(struct conference *conference)
{
	struct addition *addition, *next;

	TAILQ_FOREACH_SAFE(addition, &conference->additions, in_conference, next)
		finish(addition, CONSENT_ERROR);
}

static bool ask_for_consent(struct conference *conference, const char *uri,
			    const struct entry_terms *terms, void *origin, struct problem *problem)
{
	struct permissions *permissions = &conference->directory->permissions;
	struct permission *permission =
		permission_obtain(permissions, conference->consent_scope, uri, problem);
	struct addition *addition;

	if (!permission)
		return false;
	if (permission->answer == CONSENT_DENIED)
		return refuse(problem, PROBLEM_NO_CONSENT, "uri", "%s has refused to be called",
			      uri);
	TAILQ_FOREACH(addition, &permission->additions, in_permission)
		if (addition->conference == conference)
			return refuse(problem, PROBLEM_EXISTS, "uri", "%s is being asked already",
				      uri);

	addition = mem_zalloc(sizeof(*addition));
	*addition = (struct addition){ .conference = conference,
				       .permission = permission,
				       .uri = mem_strdup(uri),
				       .terms = *terms,
				       .origin = origin };
	TAILQ_INSERT_TAIL(&conference->additions, addition, in_conference);
	TAILQ_INSERT_TAIL(&permission->additions, addition, in_permission);
	timer_start(&addition->deadline, CONSENT_WAIT_MS, on_deadline, addition);
	conference->dial_outs++;
	additions.value++;
	notify(addition, NULL);
	permission_request(permissions, permission);
	return true;
}

bool invitation_issue(struct conference *conference, const char *uri,
		      const struct entry_terms *terms, void *origin,
		      struct participant **participant, struct problem *problem)
{
	*participant = NULL;
	if (!conference_has_room(conference, 1, problem))
		return false;
	if (!invitation_has_consent(conference, uri))
		return ask_for_consent(conference, uri, terms, origin, problem);
	*participant = participant_invite(conference, uri, terms, origin);
	return true;
}
