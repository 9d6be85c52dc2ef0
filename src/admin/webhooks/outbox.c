#include "admin/webhooks/outbox.h"

#include <string.h>
#include <sys/param.h>

#include "admin/webhooks/post.h"
#include "base/runtime/metric.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"
#include "conference/conference.h"

enum {
	QUEUE_EVENTS = 10000,
	QUEUE_BYTES = 16 << 20,
	POSTS_MAX = 8,
	FIRST_PAUSE_MS = 1000,
	LONGEST_PAUSE_S = 300,
	GIVE_UP_MS = 3600 * 1000,
	/* After so many failures in a row, one attempt in so long, however many lanes there are. */
	FAILURES_TO_BRAKE = 8,
	BRAKE_MS = 100,
	HISTORY_LENGTH = 20,
};

METRIC(queued, METRIC_CENSUS, "plenum_webhook_queued_events",
       "Events that are yet to reach a webhook.");
METRIC(delivered, METRIC_COUNTER, "plenum_webhook_delivered_total",
       "Events that a webhook has accepted.");
METRIC(failed, METRIC_COUNTER, "plenum_webhook_failures_total",
       "Failed attempts to post an event.");
METRIC(dropped, METRIC_COUNTER, "plenum_webhook_dropped_total",
       "Events that were given up before they reached a webhook.");

struct message {
	TAILQ_ENTRY(message) in_lane, by_age;
	struct lane *lane;
	const char *type;
	char *id, *body;
	int64_t queued_ms;
	unsigned attempts;
};

/* It is never empty, and is either posting, pausing or ready. */
struct lane {
	struct outbox *outbox;
	char conference[CONFERENCE_ID_SIZE];
	TAILQ_HEAD(, message) messages;
	struct post *post;
	struct timer pause;
	bool ready;
	TAILQ_ENTRY(lane) among_ready;
	struct map_node node;
};

/* How often something has gone wrong, and the latest times. */
struct history {
	int64_t count;
	json_t *latest; /* newest first */
};

struct outbox {
	const struct target *target;
	struct log_scope scope;
	struct map lanes; /* by conference */
	TAILQ_HEAD(, lane) ready;
	TAILQ_HEAD(, message) messages; /* oldest first */
	size_t count, bytes;
	unsigned posts, failures_in_a_row;
	struct timer brake;
	int64_t delivered;
	struct history failures, drops;
};

static void history_add(struct history *history, const struct message *message, const char *reason)
{
	history->count++;
	json_array_insert_new(history->latest, 0,
			      json_pack("{so ss ss ss si so}", "at", json_time(time(NULL)),
					"event_id", message->id, "type", message->type,
					"conference", message->lane->conference, "attempts",
					(int)message->attempts, "reason", json_lenient(reason)));
	json_array_remove(history->latest, HISTORY_LENGTH);
}

static void set_ready(struct lane *lane, bool ready)
{
	if (ready && !lane->ready)
		TAILQ_INSERT_TAIL(&lane->outbox->ready, lane, among_ready);
	else if (!ready && lane->ready)
		TAILQ_REMOVE(&lane->outbox->ready, lane, among_ready);
	lane->ready = ready;
}

static struct lane *lane_for(struct outbox *outbox, const char *conference)
{
	struct lane *lane = map_find(&outbox->lanes, conference);

	if (lane)
		return lane;
	lane = mem_zalloc(sizeof(*lane));
	lane->outbox = outbox;
	text_copy(lane->conference, sizeof(lane->conference), conference);
	TAILQ_INIT(&lane->messages);
	map_insert(&outbox->lanes, &lane->node, lane->conference, lane);
	set_ready(lane, true);
	return lane;
}

static void lane_free(struct lane *lane)
{
	set_ready(lane, false);
	post_cancel(lane->post);
	timer_stop(&lane->pause);
	map_remove(&lane->outbox->lanes, &lane->node);
	free(lane);
}

/* The lane goes with its last message. */
static void message_free(struct message *message)
{
	struct lane *lane = message->lane;
	struct outbox *outbox = lane->outbox;

	TAILQ_REMOVE(&lane->messages, message, in_lane);
	TAILQ_REMOVE(&outbox->messages, message, by_age);
	outbox->count--;
	outbox->bytes -= strlen(message->body);
	queued.value--;
	free(message->id);
	free(message->body);
	free(message);
	if (TAILQ_EMPTY(&lane->messages))
		lane_free(lane);
}

static void drop(struct message *message, const char *reason)
{
	static struct log_limit limit;
	struct outbox *outbox = message->lane->outbox;

	dropped.value++;
	history_add(&outbox->drops, message, reason);
	if (log_admit(&limit))
		log_warning(&outbox->scope, "dropped %s of %s: %s", message->type,
			    message->lane->conference, reason);
	message_free(message);
}

static void on_posted(void *arg, const struct post_result *result);

/* Each attempt is signed anew, since receivers refuse an old timestamp. */
static void post_first(struct lane *lane)
{
	const struct target *target = lane->outbox->target;
	struct message *message = TAILQ_FIRST(&lane->messages);
	time_t now = time(NULL);
	char *signature = signature_of(&target->key, message->id, now, message->body);
	char *headers[] = { mem_printf("webhook-id: %s", message->id),
			    mem_printf("webhook-timestamp: %lld", (long long)now),
			    mem_printf("webhook-signature: %s", signature), NULL };

	set_ready(lane, false);
	message->attempts++;
	lane->outbox->posts++;
	lane->post = post_start(target->url, (const char *const *)headers, message->body, on_posted,
				lane);
	for (char **header = headers; *header; header++)
		free(*header);
	free(signature);
}

static void post_ready(void *arg)
{
	struct outbox *outbox = arg;

	while (!TAILQ_EMPTY(&outbox->ready) && outbox->posts < POSTS_MAX &&
	       !timer_running(&outbox->brake)) {
		post_first(TAILQ_FIRST(&outbox->ready));
		if (outbox->failures_in_a_row >= FAILURES_TO_BRAKE)
			timer_start(&outbox->brake, BRAKE_MS, post_ready, outbox);
	}
}

static void end_pause(void *arg)
{
	struct lane *lane = arg;

	timer_stop(&lane->pause);
	set_ready(lane, true);
	post_ready(lane->outbox);
}

/* Up to a quarter is added by chance, so that lanes that failed together do not return together. */
static int64_t pause_ms(unsigned attempts, int64_t retry_after_s)
{
	int64_t doubled = (int64_t)FIRST_PAUSE_MS << MIN(attempts - 1, 16);
	int64_t asked = MIN(MAX(retry_after_s, 0), LONGEST_PAUSE_S) * 1000;
	int64_t pause = MIN(MAX(doubled, asked), (int64_t)LONGEST_PAUSE_S * 1000);

	return pause + random_between(0, (uint32_t)pause / 4);
}

/* These say that the same event would fare no better later. */
static bool is_final(unsigned status)
{
	return status == 410 || status == 413 || status == 422;
}

static void on_failure(struct message *message, const struct post_result *result)
{
	static struct log_limit limit;
	struct lane *lane = message->lane;
	struct outbox *outbox = lane->outbox;
	struct error reason = result->cause;

	failed.value++;
	history_add(&outbox->failures, message, reason.text);
	if (!outbox->failures_in_a_row++ && log_admit(&limit))
		log_warning(&outbox->scope, "cannot post: %s", reason.text);
	if (is_final(result->status)) {
		drop(message, reason.text);
	} else if (clock_ms() - message->queued_ms >= GIVE_UP_MS) {
		fail_at(&reason, "given up after an hour");
		drop(message, reason.text);
	} else {
		set_ready(lane, false);
		timer_start(&lane->pause, pause_ms(message->attempts, result->retry_after_s),
			    end_pause, lane);
	}
}

static void on_success(struct message *message)
{
	struct outbox *outbox = message->lane->outbox;

	if (outbox->failures_in_a_row >= FAILURES_TO_BRAKE)
		log_info(&outbox->scope, "the receiver accepts events again");
	outbox->failures_in_a_row = 0;
	outbox->delivered++;
	delivered.value++;
	message_free(message);
}

static void on_posted(void *arg, const struct post_result *result)
{
	struct lane *lane = arg;
	struct outbox *outbox = lane->outbox;

	lane->post = NULL;
	outbox->posts--;
	set_ready(lane, true);
	if (result->status / 100 == 2)
		on_success(TAILQ_FIRST(&lane->messages));
	else
		on_failure(TAILQ_FIRST(&lane->messages), result);
	post_ready(outbox);
}

static struct message *oldest_waiting(const struct outbox *outbox)
{
	struct message *message;

	TAILQ_FOREACH(message, &outbox->messages, by_age)
		if (!message->lane->post || message != TAILQ_FIRST(&message->lane->messages))
			break;
	return message;
}

static void make_room(struct outbox *outbox)
{
	for (struct message *oldest;
	     (outbox->count >= QUEUE_EVENTS || outbox->bytes >= QUEUE_BYTES) &&
	     (oldest = oldest_waiting(outbox));)
		drop(oldest, "the queue is full");
}

void outbox_add(struct outbox *outbox, const char *id, const char *type, const char *conference,
		const char *body)
{
	struct message *message = mem_zalloc(sizeof(*message));

	make_room(outbox);
	*message = (struct message){ .lane = lane_for(outbox, conference),
				     .type = type,
				     .id = mem_strdup(id),
				     .body = mem_strdup(body),
				     .queued_ms = clock_ms() };
	TAILQ_INSERT_TAIL(&message->lane->messages, message, in_lane);
	TAILQ_INSERT_TAIL(&outbox->messages, message, by_age);
	outbox->count++;
	outbox->bytes += strlen(body);
	queued.value++;
	post_ready(outbox);
}

void outbox_retry_now(struct outbox *outbox)
{
	for (struct lane *lane = map_after(&outbox->lanes, NULL); lane;
	     lane = map_after(&outbox->lanes, lane->conference))
		if (timer_running(&lane->pause))
			end_pause(lane);
}

bool outbox_idle(const struct outbox *outbox)
{
	return !outbox->posts || outbox->failures_in_a_row >= FAILURES_TO_BRAKE;
}

json_t *outbox_status(const struct outbox *outbox)
{
	return json_pack(
		"{sb sI sI sI sI so so}", "failing", outbox->failures_in_a_row > 0, "queued",
		(json_int_t)outbox->count, "delivered", (json_int_t)outbox->delivered, "failed",
		(json_int_t)outbox->failures.count, "dropped", (json_int_t)outbox->drops.count,
		"last_failed", json_copy(outbox->failures.latest), "last_dropped",
		json_copy(outbox->drops.latest));
}

struct outbox *outbox_new(const char *id, const struct target *target)
{
	struct outbox *outbox = mem_zalloc(sizeof(*outbox));

	*outbox = (struct outbox){ target,
				   { NULL, "webhook", id },
				   .failures.latest = json_array(),
				   .drops.latest = json_array() };
	TAILQ_INIT(&outbox->ready);
	TAILQ_INIT(&outbox->messages);
	return outbox;
}

void outbox_free(struct outbox *outbox, const char *reason)
{
	struct message *message, *next;

	if (outbox->count)
		log_warning(&outbox->scope, "dropped %zu events: %s", outbox->count, reason);
	dropped.value += (int64_t)outbox->count;
	TAILQ_FOREACH_SAFE(message, &outbox->messages, by_age, next)
		message_free(message);
	timer_stop(&outbox->brake);
	json_decref(outbox->failures.latest);
	json_decref(outbox->drops.latest);
	free(outbox);
}
