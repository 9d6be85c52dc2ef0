#include "sip/dialog/notifier.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>

#include "base/runtime/metric.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "sip/dialog/dialog_page.h"
#include "sip/dialog/outgoing.h"
#include "sip/dialog/retry.h"
#include "sip/message/headers.h"

enum {
	EXPIRES_DEFAULT_S = 3600,
	EXPIRES_MAX_S = 12 * 3600,
	DATAGRAM_BUDGET = 48 * 1024, /* leaves a proxy room for its headers */
	STREAM_BUDGET = 200 * 1024,
	REFER_EXPIRES_S = 900, /* longer than the wait for consent and the ringing together */
};

METRIC(subscriptions, METRIC_CENSUS, "plenum_sip_subscriptions", "Subscriptions that we notify.");

struct subscription {
	struct usage usage;
	struct dialog *dialog;
	const struct subscription_handler *handler;
	void *owner;
	char *package, *id;
	int64_t expires_at_ms, notified_at_ms;
	struct timer expiry, delay;
	struct outgoing *notify;
	bool due, full; /* what the next NOTIFY is to be */
	unsigned spacing_ms, failures;
};

static void subscription_free(struct subscription *subscription)
{
	timer_stop(&subscription->expiry);
	timer_stop(&subscription->delay);
	outgoing_detach(subscription->notify);
	dialog_remove_usage(subscription->dialog, &subscription->usage);
	free(subscription->package);
	free(subscription->id);
	free(subscription);
	subscriptions.value--;
}

/* Without `done` it is the last, and so is repeated as it is: no later one could make up for it. */
static struct outgoing *send_notify(struct subscription *subscription, const char *state,
				    char *body, response_fn *done)
{
	struct buffer headers = { 0 };

	header_add(&headers, "Event: %s%s%s", subscription->package, subscription->id ? ";id=" : "",
		   subscription->id ? subscription->id : "");
	header_add(&headers, "Subscription-State: %s", state);

	struct message message = { "NOTIFY", headers.data,
				   body ? subscription->handler->content_type : NULL, body,
				   .repeats = !done };
	struct outgoing *notify = outgoing_send(subscription->dialog, &message, done, subscription);
	buffer_free(&headers);
	free(body);
	return notify;
}

static char *render(const struct subscription *subscription, bool full)
{
	return subscription->handler->render(subscription->owner, full,
					     subscription->dialog->over_stream ? STREAM_BUDGET
									       : DATAGRAM_BUDGET);
}

static void terminate(struct subscription *subscription, const char *reason, char *body)
{
	char *state = mem_printf("terminated;reason=%s", reason);

	log_debug(&subscription->dialog->scope, "subscription to %s ends: %s",
		  subscription->package, reason);
	send_notify(subscription, state, body, NULL);
	free(state);
	subscription_free(subscription);
}

void subscription_end(struct subscription *subscription, const char *reason)
{
	terminate(subscription, reason, NULL);
}

void subscription_finish(struct subscription *subscription, const char *reason)
{
	terminate(subscription, reason, render(subscription, true));
}

static void on_expiry(void *arg)
{
	struct subscription *subscription = arg;
	char *body = render(subscription, true);

	subscription->handler->ended(subscription->owner);
	terminate(subscription, "timeout", body);
}

static void on_due(void *arg);

static void schedule(struct subscription *subscription)
{
	if (subscription->due && !subscription->notify && !timer_running(&subscription->delay))
		timer_start(&subscription->delay,
			    subscription->notified_at_ms + subscription->spacing_ms - clock_ms(),
			    on_due, subscription);
}

/* RFC 6665 4.2.2. */
static bool is_fatal(int status)
{
	return status == 404 || status == 405 || status == 408 || status == 410 || status == 416 ||
	       (status >= 480 && status <= 485) || status == 489 || status == 501 || status == 604;
}

static void on_notify_response(void *arg, int status, const sip_t *response)
{
	struct subscription *subscription = arg;

	subscription->notify = NULL;
	subscription->failures = status < 300 ? 0 : subscription->failures + 1;

	int64_t retry_ms = is_fatal(status) ? -1
					    : retry_wait_ms(subscription->dialog,
							    subscription->failures, response);

	if (is_fatal(status) || (!response && retry_ms < 0)) {
		log_info(&subscription->dialog->scope, "subscription to %s dropped: NOTIFY got %d",
			 subscription->package, status);
		subscription->handler->ended(subscription->owner);
		subscription_free(subscription);
		return;
	}
	/* The subscriber has missed a document, so no partial one may follow. */
	subscription->full |= subscription->failures > 0;
	if (retry_ms >= 0) {
		subscription->due = true;
		timer_start(&subscription->delay, retry_ms, on_due, subscription);
	}
	schedule(subscription);
}

static void on_due(void *arg)
{
	struct subscription *subscription = arg;
	int64_t left_ms = subscription->expires_at_ms - clock_ms();
	bool full = subscription->full;

	subscription->due = subscription->full = false;
	char *body = render(subscription, full);
	if (!body)
		return;

	char *state = mem_printf("active;expires=%d", (int)MAX(1, (left_ms + 500) / 1000));
	timer_stop(&subscription->delay);
	subscription->notified_at_ms = clock_ms();
	subscription->notify = send_notify(subscription, state, body, on_notify_response);
	free(state);
}

void subscription_move(struct subscription *subscription, const struct local_identity *identity)
{
	dialog_move(subscription->dialog, identity);
}

void subscription_changed(struct subscription *subscription, bool full, unsigned spacing_ms)
{
	/* The NOTIFY that a SUBSCRIBE is owed must not be put off. */
	if (!subscription->due)
		subscription->spacing_ms = spacing_ms;
	subscription->full |= full;
	subscription->due = true;
	if (subscription->expires_at_ms)
		schedule(subscription);
}

/* Finds the duration to grant. If there is none, the request is answered and gone. */
static bool check_subscribe(struct request *request, const char *content_type, unsigned *expires_s)
{
	const sip_expires_t *asked = request->sip->sip_expires;
	unsigned minimum_s = request->agent->options->min_subscription_ms / 1000;
	struct buffer headers = { 0 };
	struct reply reply = { 0 };

	*expires_s = asked ? (unsigned)MIN(asked->ex_delta, EXPIRES_MAX_S) : EXPIRES_DEFAULT_S;
	if (!message_accepts(request->sip, content_type)) {
		header_add(&headers, "Accept: %s", content_type);
		reply = (struct reply){ 406, "Accept lacks the type of this package" };
	} else if (*expires_s && *expires_s < minimum_s) {
		header_add(&headers, "Min-Expires: %u", minimum_s);
		reply = (struct reply){ 423, "Expires is too short" };
	} else {
		return true;
	}
	reply.headers = headers.data;
	request_reply(request, &reply);
	buffer_free(&headers);
	return false;
}

static void accept_request(struct subscription *subscription, struct request *request, int status,
			   unsigned expires_s)
{
	struct dialog *dialog = subscription->dialog;
	struct buffer headers = { 0 };

	dialog_refresh_target(dialog, request->sip->sip_contact);
	dialog_store(dialog);
	header_add(&headers, "Contact: %s", dialog->contact);
	if (request_is(request, "SUBSCRIBE"))
		header_add(&headers, "Expires: %u", expires_s);
	if (request->initial)
		header_add(&headers, "P-Asserted-Identity: %s", dialog->asserted_identity);
	request_reply(request, &(struct reply){ status, .headers = headers.data });
	buffer_free(&headers);

	subscription->expires_at_ms = expires_s ? clock_ms() + 1000 * (int64_t)expires_s : 0;
	timer_start(&subscription->expiry, 1000 * (int64_t)expires_s, on_expiry, subscription);
	timer_stop(&subscription->delay);
	subscription->due = false;
	subscription_changed(subscription, true, 0);
}

static bool same_text(const char *one, const char *other)
{
	return one && other ? strcmp(one, other) == 0 : one == other;
}

static bool receive_subscribe(struct usage *usage, struct request *request)
{
	struct subscription *subscription = CONTAINER_OF(usage, struct subscription, usage);
	const sip_event_t *event = request->sip->sip_event;
	unsigned expires_s;

	if (!request_is(request, "SUBSCRIBE") || !event ||
	    !same_text(event->o_type, subscription->package) ||
	    !same_text(event->o_id, subscription->id))
		return false;
	if (check_subscribe(request, subscription->handler->content_type, &expires_s))
		accept_request(subscription, request, 200, expires_s);
	return true;
}

static void abort_subscription(struct usage *usage)
{
	struct subscription *subscription = CONTAINER_OF(usage, struct subscription, usage);

	subscription->handler->ended(subscription->owner);
	subscription_free(subscription);
}

static json_t *save(struct usage *usage)
{
	const struct subscription *subscription = CONTAINER_OF(usage, struct subscription, usage);
	const struct subscription_handler *handler = subscription->handler;

	if (!subscription->expires_at_ms)
		return NULL;
	return json_pack("{so so sI so*}", "package", json_lenient(subscription->package), "id",
			 json_lenient(subscription->id), "expires",
			 (json_int_t)(clock_wall_ms() + subscription->expires_at_ms - clock_ms()),
			 "owner", handler->save ? handler->save(subscription->owner) : NULL);
}

void subscription_touch(struct subscription *subscription)
{
	dialog_store(subscription->dialog);
}

/* Finds or makes the dialog for a new subscription; or else answers the request. */
static bool find_dialog(struct request *request, const struct local_identity *identity)
{
	struct refusal refusal = { 403, { "this dialog has too many subscriptions" } };

	if (request->dialog ? request->dialog->usage_count + request->dialog->queue.waiting_count <
				      DIALOG_USAGES_MAX
			    : dialog_accept(request, identity, &refusal) != NULL)
		return true;
	request_refuse(request, refusal.status, refusal.reason.text);
	return false;
}

struct subscription_params {
	const struct subscription_handler *handler;
	void *owner;
	const char *package, *id;
};

static struct subscription *subscription_in(struct dialog *dialog,
					    const struct subscription_params *params)
{
	struct subscription *subscription = mem_zalloc(sizeof(*subscription));

	*subscription = (struct subscription){
		.usage = { .receive = receive_subscribe,
			   .abort = abort_subscription,
			   .save = save },
		.dialog = dialog,
		.handler = params->handler,
		.owner = params->owner,
		.package = mem_strdup(params->package),
		.id = mem_strdup(params->id),
	};
	dialog_add_usage(dialog, &subscription->usage);
	subscriptions.value++;
	return subscription;
}

/* If there can be no dialog, the request is answered and gone. */
static struct subscription *subscription_new(struct request *request,
					     const struct local_identity *identity,
					     const struct subscription_params *params, int status,
					     unsigned expires_s)
{
	if (!find_dialog(request, identity))
		return NULL;

	struct subscription *subscription = subscription_in(request->dialog, params);

	accept_request(subscription, request, status, expires_s);
	return subscription;
}

struct subscription *subscription_restore(struct dialog *dialog, const json_t *saved)
{
	struct subscription *subscription = subscription_in(
		dialog, &(struct subscription_params){ .package = json_text_of(saved, "package"),
						       .id = json_text_of(saved, "id") });
	int64_t now_ms = clock_wall_ms(), expires_ms = json_integer_of(saved, "expires");
	int64_t left_ms = MIN(MAX(expires_ms, now_ms) - now_ms, 1000 * (int64_t)EXPIRES_MAX_S);

	subscription->expires_at_ms = clock_ms() + left_ms;
	timer_start(&subscription->expiry, left_ms, on_expiry, subscription);
	return subscription;
}

void subscription_set_owner(struct subscription *subscription,
			    const struct subscription_handler *handler, void *owner)
{
	subscription->handler = handler;
	subscription->owner = owner;
	subscription_changed(subscription, true, 0);
}

struct subscription *subscription_accept(struct request *subscribe,
					 const struct local_identity *identity,
					 const struct subscription_handler *handler, void *owner)
{
	const sip_event_t *event = subscribe->sip->sip_event;
	unsigned expires_s;

	if (!check_subscribe(subscribe, handler->content_type, &expires_s))
		return NULL;
	return subscription_new(
		subscribe, identity,
		&(struct subscription_params){ handler, owner, event->o_type, event->o_id }, 200,
		expires_s);
}

/* Handsets match a NOTIFY without an id to the wrong REFER, so even the first has one. */
struct subscription *subscription_accept_refer(struct request *refer,
					       const struct local_identity *identity, int status,
					       const struct subscription_handler *handler,
					       void *owner)
{
	char id[16];

	snprintf(id, sizeof(id), "%" PRIu32, refer->sip->sip_cseq->cs_seq);

	struct subscription *subscription = subscription_new(
		refer, identity, &(struct subscription_params){ handler, owner, "refer", id },
		status, REFER_EXPIRES_S);
	if (subscription)
		on_due(subscription);
	return subscription;
}
