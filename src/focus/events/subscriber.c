#include "focus/events/subscriber.h"

#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"
#include "focus/events/pending_additions.h"
#include "sip/message/body.h"

enum {
	/* A full document may skip versions, so a subscriber need not be stored for each one. */
	VERSION_MARGIN = 1000,
	SPARE_SUBSCRIBERS =
		1000, /* beyond SUBSCRIBERS_PER_PLACE for each place in the conference */
	SUBSCRIBERS_PER_PLACE = 4,
	CROWD = 25, /* with more subscribers than this, changes are gathered */
	SPACING_PER_SUBSCRIBER_MS = 4,
	SPACING_MOST_MS = 4000, /* IR.92 2.3.3 wants every change told within 5 s */
};

/* What the event packages keep for a conference. */
struct subscribers {
	struct live_conference *live;
	struct roster roster;
	struct additions additions;
	TAILQ_HEAD(, subscriber) list;
	unsigned count;
};

struct subscriber {
	TAILQ_ENTRY(subscriber) link;
	struct subscribers *all; /* with a reference to their conference */
	struct subscription *subscription;
	const struct subscription_handler *package;
	struct identity identity;
	struct participant *participant; /* whose presence allows it; NULL if the policy does */
	bool in_call;			 /* it shares that participant's dialog */
	struct roster_cursor cursor;
	uint32_t saved_version;
	uint64_t additions_told;
};

static void on_open(void *state, struct live_conference *live)
{
	struct subscribers *all = state;

	all->live = live;
	roster_init(&all->roster, live->conference, agent_domain(live->focus->agent));
	additions_init(&all->additions, live->conference);
	TAILQ_INIT(&all->list);
}

static void on_close(void *state)
{
	struct subscribers *all = state;

	roster_clear(&all->roster);
	additions_clear(&all->additions);
}

static struct subscribers *subscribers_of(struct live_conference *live)
{
	static const struct conference_part part = { sizeof(struct subscribers), on_open,
						     on_close };

	return live_conference_state(live, &part);
}

struct roster *subscribers_roster(struct live_conference *live)
{
	return &subscribers_of(live)->roster;
}

/* Takes a reference to `live` over. */
static void enlist(struct subscriber *subscriber, struct live_conference *live)
{
	struct subscribers *all = subscribers_of(live);

	subscriber->all = all;
	subscriber->additions_told = all->additions.revision;
	TAILQ_INSERT_TAIL(&all->list, subscriber, link);
	all->count++;
}

static void delist(struct subscriber *subscriber)
{
	TAILQ_REMOVE(&subscriber->all->list, subscriber, link);
	subscriber->all->count--;
}

static void subscriber_free(void *owner)
{
	struct subscriber *subscriber = owner;
	struct subscribers *all = subscriber->all;

	delist(subscriber);
	identity_clear(&subscriber->identity);
	free(subscriber);
	live_conference_release(all->live);
}

static void terminate(struct subscriber *subscriber, const char *reason)
{
	subscription_end(subscriber->subscription, reason);
	subscriber_free(subscriber);
}

static char *render_roster(void *owner, bool full, size_t budget)
{
	struct subscriber *subscriber = owner;
	struct roster *roster = &subscriber->all->roster;
	char *document = roster_render(roster, &subscriber->cursor, full, budget);

	if (subscriber->cursor.version - subscriber->saved_version >= VERSION_MARGIN / 2)
		subscription_touch(subscriber->subscription);
	if (subscriber->cursor.revision != roster->revision)
		subscription_changed(subscriber->subscription, false, 0);
	return document;
}

static char *render_additions(void *owner, bool full, size_t budget)
{
	struct subscriber *subscriber = owner;

	return additions_render(&subscriber->all->additions, &subscriber->additions_told);
}

static json_t *save(void *owner)
{
	struct subscriber *subscriber = owner;

	subscriber->saved_version = subscriber->cursor.version;
	return json_pack("{so ss? sb sI}", "identity", identity_save(&subscriber->identity),
			 "participant",
			 subscriber->participant ? subscriber->participant->id : NULL, "in_call",
			 subscriber->in_call, "version",
			 (json_int_t)subscriber->saved_version + VERSION_MARGIN);
}

static const struct subscription_handler conference_package = { "application/conference-info+xml",
								render_roster, subscriber_free,
								save };
static const struct subscription_handler additions_package = { RESOURCE_LISTS_TYPE,
							       render_additions, subscriber_free,
							       save };

static const struct subscription_handler *package_named(const char *event)
{
	if (strcmp(event, "conference") == 0)
		return &conference_package;
	if (strcmp(event, "pending-additions") == 0 ||
	    strcmp(event, "consent-pending-additions") == 0)
		return &additions_package;
	return NULL;
}

/* Takes the model's identity over. */
static struct subscriber *subscriber_new(struct live_conference *live,
					 const struct subscriber *model)
{
	struct subscriber *subscriber = mem_zalloc(sizeof(*subscriber));

	*subscriber = *model;
	enlist(subscriber, live_conference_hold(live));
	return subscriber;
}

bool subscriber_restore(struct live_conference *live, struct subscription *subscription,
			const char *package, const json_t *saved)
{
	const struct conference *conference = live->conference;
	const char *participant = json_text_of(saved, "participant");
	struct subscriber model = {
		.subscription = subscription,
		.package = package_named(package),
		.participant =
			participant ? map_find(&conference->participants, participant) : NULL,
		.in_call = json_flag_of(saved, "in_call"),
		.cursor.version = (uint32_t)json_integer_of(saved, "version"),
	};

	if (!model.package ||
	    !identity_restore(&model.identity, json_object_get(saved, "identity")))
		return false;
	if (!model.participant && !model.in_call)
		model.participant = participant_find(conference, &model.identity);
	if (!model.participant && !conference_allows_subscriber(conference, &model.identity)) {
		identity_clear(&model.identity);
		return false;
	}
	subscription_set_owner(subscription, model.package, subscriber_new(live, &model));
	return true;
}

static void accept_subscriber(struct live_conference *live, struct request *subscribe,
			      const struct subscriber *model, const struct identity *identity)
{
	struct local_identity local_identity = focus_identity(live->focus, live->conference);
	struct subscriber *subscriber = subscriber_new(live, model);

	identity_copy(&subscriber->identity, identity);
	subscriber->subscription =
		subscription_accept(subscribe, &local_identity, subscriber->package, subscriber);
	if (!subscriber->subscription)
		subscriber_free(subscriber);
}

/* An anonymous subscriber is known only by its call. */
static unsigned count_subscriptions(const struct subscribers *all, const struct identity *identity,
				    const struct participant *participant)
{
	const struct subscriber *subscriber;
	unsigned count = 0;

	TAILQ_FOREACH(subscriber, &all->list, link)
		count += (participant && subscriber->participant == participant) ||
			 identity_same(&subscriber->identity, identity);
	return count;
}

static unsigned count_calls(const struct conference *conference, const struct identity *identity)
{
	unsigned count = 0;

	for (struct participant *p = participant_first(conference); p; p = participant_next(p))
		count += identity_same(&p->identity, identity);
	return count;
}

/* The callers of a PBX may share one identity, so each call of it adds the share of a place. */
static bool is_over_quota(struct live_conference *live, const struct identity *identity,
			  const struct participant *participant)
{
	unsigned most = live->focus->options->max_subscriptions_per_user;
	unsigned count = count_subscriptions(subscribers_of(live), identity, participant);

	return count >= most &&
	       count >= most + SUBSCRIBERS_PER_PLACE * count_calls(live->conference, identity);
}

void subscriber_receive(struct live_conference *live, struct request *subscribe,
			const struct sender *sender)
{
	const struct conference *conference = live->conference;
	const struct identity *identity = &sender->identity;
	const char *event = request_event(subscribe);
	struct subscriber model = {
		.package = event ? package_named(event) : NULL,
		.participant = sender_participant(sender, conference),
		.in_call = request_session_owner(subscribe),
	};

	if (event && strcmp(event, "refer") == 0)
		request_refuse(subscribe, 403, "there is no such REFER");
	else if (!model.package)
		request_refuse(subscribe, 489, "this event package is not served");
	else if (!model.participant && !conference_allows_subscriber(conference, identity))
		request_refuse(subscribe, 403,
			       "only participants, moderators and watchers may subscribe");
	else if (subscribers_of(live)->count >=
		 SPARE_SUBSCRIBERS + SUBSCRIBERS_PER_PLACE * conference->policy.max_participants)
		request_refuse(subscribe, 403, "the conference has too many subscribers");
	else if (is_over_quota(live, identity, model.participant))
		request_refuse(subscribe, 403,
			       "this user has too many subscriptions to the conference "
			       "(sip.max_subscriptions_per_user)");
	else
		accept_subscriber(live, subscribe, &model, identity);
}

/* Returns why a change ends this subscription, or NULL. */
static const char *ending_reason(struct subscriber *subscriber, const struct change *change)
{
	const struct conference *conference = change->conference;

	if (conference->ending || conference_is_over(conference))
		return "noresource";
	if (change->type == PARTICIPANT_LEFT && change->participant == subscriber->participant) {
		/* The user may still be there on another device. */
		subscriber->participant =
			subscriber->in_call ? NULL
					    : participant_find(conference, &subscriber->identity);
		bool watches = change->destination &&
			       conference_allows_subscriber(conference, &subscriber->identity);

		return subscriber->participant || watches ? NULL : "noresource";
	}
	if (change->type == CONFERENCE_CHANGED && !subscriber->participant &&
	    !conference_allows_subscriber(conference, &subscriber->identity)) {
		subscriber->participant = participant_find(conference, &subscriber->identity);
		return subscriber->participant ? NULL : "rejected";
	}
	return NULL;
}

/* One in a dialog of its own stays, if its user may still watch the conference. */
static bool follows(const struct subscriber *subscriber, const struct change *change)
{
	if (!change->destination || change->participant != subscriber->participant)
		return false;
	return subscriber->in_call ||
	       (!participant_find(change->conference, &subscriber->identity) &&
		!conference_allows_subscriber(change->conference, &subscriber->identity));
}

/* Its versions go on counting, so that the subscriber takes the new roster for the later one. */
static void move(struct subscriber *subscriber, struct conference *destination)
{
	struct live_conference *origin = subscriber->all->live;
	const struct local_identity identity = focus_identity(origin->focus, destination);

	delist(subscriber);
	enlist(subscriber, live_conference_of(origin->focus, destination));
	subscriber->cursor.revision = 0;
	subscription_move(subscriber->subscription, &identity);
	subscription_changed(subscriber->subscription, true, 0);
	live_conference_release(origin);
}

/* Telling everyone of every change at once would cost the square of the conference's size. */
static unsigned spacing_ms(const struct subscribers *all)
{
	unsigned crowd_ms = all->count > CROWD ? all->count * SPACING_PER_SUBSCRIBER_MS : 0;

	return MAX(all->live->focus->options->notify_interval_ms, MIN(crowd_ms, SPACING_MOST_MS));
}

void subscribers_notify(struct live_conference *live, const struct change *change)
{
	struct subscribers *all = subscribers_of(live);
	bool full = change->type == CONFERENCE_CHANGED;
	bool visible =
		full || (change->participant && roster_update(&all->roster, change->participant));
	uint64_t seen_by_all = all->roster.revision;
	uint64_t additions_told_to_all = UINT64_MAX;
	struct subscriber *subscriber, *next;

	if (change->addition)
		additions_update(&all->additions, change->addition);
	TAILQ_FOREACH_SAFE(subscriber, &all->list, link, next) {
		if (follows(subscriber, change)) {
			move(subscriber, change->destination);
			continue;
		}

		const char *reason = ending_reason(subscriber, change);
		if (reason) {
			terminate(subscriber, reason);
		} else if (subscriber->package == &conference_package) {
			seen_by_all = MIN(seen_by_all, subscriber->cursor.revision);
			if (visible)
				subscription_changed(subscriber->subscription, full,
						     spacing_ms(all));
		} else {
			additions_told_to_all =
				MIN(additions_told_to_all, subscriber->additions_told);
			if (change->addition)
				subscription_changed(subscriber->subscription, true,
						     spacing_ms(all));
		}
	}
	additions_forget(&all->additions, additions_told_to_all);
	roster_forget(&all->roster, seen_by_all);
}

void subscribers_terminate(struct live_conference *live, const char *reason)
{
	struct subscriber *subscriber, *next;

	TAILQ_FOREACH_SAFE(subscriber, &subscribers_of(live)->list, link, next)
		terminate(subscriber, reason);
}
