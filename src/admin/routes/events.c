#include "admin/routes/events.h"

#include <inttypes.h>
#include <string.h>

#include "admin/http/stream.h"
#include "admin/routes/route.h"
#include "admin/webhooks/webhooks.h"
#include "base/runtime/metric.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"

enum {
	BACKLOG_EVENTS = 20000,
	BACKLOG_BYTES = 16 << 20,
	READERS_MAX = 100,
	READERS_OF_A_TENANT_MAX = 10,
	READERS_OF_TENANTS_MAX = 80, /* the rest are kept for the operator */
	KEEPALIVE_MS = 10000,	     /* also how a reader that has gone is found out */
};

METRIC(reader_count, METRIC_CENSUS, "plenum_event_readers", "Open event streams.");
METRIC(resets, METRIC_COUNTER, "plenum_event_resets_total",
       "Times that a reader of the event stream had missed events.");

struct event {
	char conference[CONFERENCE_ID_SIZE];
	char tenant[TENANT_LENGTH_MAX + 1]; /* whose the conference was then */
	size_t length;
	char *text;
};

struct reader {
	LIST_ENTRY(reader) link;
	struct stream stream;
	uint64_t next;
	char conference[CONFERENCE_ID_SIZE]; /* empty: all */
	char tenant[TENANT_LENGTH_MAX + 1];  /* empty: the operator */
};

static struct {
	const struct admin_subjects *subjects;
	struct observer observer;
	struct event *events[BACKLOG_EVENTS]; /* a ring, by id */
	uint64_t first, next;
	size_t bytes;
	LIST_HEAD(, reader) readers;
	struct timer keepalive;
} backlog;

static void forget_oldest(void)
{
	struct event *oldest = backlog.events[backlog.first++ % BACKLOG_EVENTS];

	backlog.bytes -= oldest->length;
	free(oldest->text);
	free(oldest);
}

static bool wants(const struct reader *reader, const struct event *event)
{
	return (!reader->tenant[0] || strcmp(reader->tenant, event->tenant) == 0) &&
	       (!reader->conference[0] || strcmp(reader->conference, event->conference) == 0);
}

static void publish(const char *type, const char *conference, const char *tenant, const char *data)
{
	struct event *event = mem_zalloc(sizeof(*event));
	struct reader *reader;

	text_copy(event->conference, sizeof(event->conference), conference);
	text_copy(event->tenant, sizeof(event->tenant), tenant ? tenant : "");
	event->text =
		mem_printf("id: %" PRIu64 "\nevent: %s\ndata: %s\n\n", backlog.next, type, data);
	event->length = strlen(event->text);
	while (backlog.next - backlog.first == BACKLOG_EVENTS || backlog.bytes > BACKLOG_BYTES)
		forget_oldest();
	backlog.events[backlog.next++ % BACKLOG_EVENTS] = event;
	backlog.bytes += event->length;
	LIST_FOREACH(reader, &backlog.readers, link) {
		if (wants(reader, event))
			stream_wake(&reader->stream);
		else if (reader->next == backlog.next - 1)
			reader->next++;
	}
}

/* A node of the release before names no tenant, and knows of none but in stored conferences. */
static const char *tenant_in(const json_t *message, const char *id)
{
	const json_t *named = json_array_get(message, 3);
	const struct conference *conference = directory_find(backlog.subjects->directory, id);

	return named || !conference ? json_string_value(named) : conference->policy.tenant;
}

static void receive_event(void *arg, json_t *body, struct question *question)
{
	const char *type, *conference, *data;

	if (json_unpack(body, "[sss]", &type, &conference, &data) == 0)
		publish(type, conference, tenant_in(body, conference), data);
	question_answer(question, NULL);
}

/* Each node learns from the store of a change to a stored conference, and tells its own readers. */
static bool reaches_every_node(const struct change *change)
{
	return change->conference->kind != KIND_AD_HOC &&
	       (change->type == CONFERENCE_CHANGED || change->type == CONFERENCE_ENDED);
}

static json_t *encode_details(const struct change *change)
{
	switch (change->type) {
	case RECORDING_CHANGED:
		return json_pack("{so}", "recording",
				 encode_recording(change->conference->recording));
	case RECORDING_FINISHED:
		return json_pack("{so}", "file", json_lenient(change->file));
	case PLAYBACK_FINISHED:
		return json_pack("{so ss?}", "file", json_lenient(change->file), "participant_id",
				 change->listener);
	case KEY_PRESSED:
		return json_pack("{ss#}", "key", &change->key, 1);
	default:
		return json_object();
	}
}

static char *encode_change(const struct change *change)
{
	json_t *data = json_pack("{ss ss* so ss*}", "conference", change->conference->id, "tenant",
				 change->conference->policy.tenant, "at", json_time(time(NULL)),
				 "reason", change->reason);

	if (change->participant)
		json_object_set_new(data, "participant",
				    encode_participant(backlog.subjects, change->participant));
	json_object_update_new(data, encode_details(change));
	return json_finish(data);
}

static void on_change(void *arg, const struct change *change)
{
	const struct admin_subjects *subjects = backlog.subjects;
	const char *type = change_event_type(change);

	if (!type || change->conference->kind == KIND_FACTORY ||
	    conference_is_lobby(change->conference) || subjects->directory->quiet)
		return;

	const char *id = change->conference->id, *tenant = change->conference->policy.tenant;
	char *text = encode_change(change);

	publish(type, id, tenant, text);
	if (!reaches_every_node(change) && cluster_next(subjects->cluster, NULL))
		cluster_broadcast(subjects->cluster, "event",
				  json_pack("[ssss?]", type, id, text, tenant));
	/* Only the node on which it began posts it. */
	if (!reaches_every_node(change) || !subjects->directory->following)
		webhooks_post(type, id, text);
	free(text);
}

static void refill(struct stream *stream, size_t wanted)
{
	struct reader *reader = CONTAINER_OF(stream, struct reader, stream);

	if (reader->next < backlog.first || reader->next > backlog.next) {
		reader->next = backlog.next;
		buffer_printf(&stream->waiting, "id: %" PRIu64 "\nevent: reset\ndata: {}\n\n",
			      backlog.next - 1);
		resets.value++;
	}
	while (reader->next < backlog.next && stream->waiting.length < wanted) {
		const struct event *event = backlog.events[reader->next++ % BACKLOG_EVENTS];
		if (wants(reader, event))
			buffer_append(&stream->waiting, event->text, event->length);
	}
}

static void on_closed(struct stream *stream)
{
	struct reader *reader = CONTAINER_OF(stream, struct reader, stream);

	LIST_REMOVE(reader, link);
	free(reader);
	reader_count.value--;
}

static void keep_alive(void *arg)
{
	struct reader *reader;

	LIST_FOREACH(reader, &backlog.readers, link) {
		if (!reader->stream.waiting.length && !reader->stream.ending)
			buffer_printf(&reader->stream.waiting, ":\n\n");
		stream_wake(&reader->stream);
	}
	if (!LIST_EMPTY(&backlog.readers))
		timer_start(&backlog.keepalive, KEEPALIVE_MS, keep_alive, NULL);
}

/* Responds, and fails, if the tenant may have no more streams. */
static bool check_tenant_share(const struct api_call *call)
{
	const struct reader *reader;
	unsigned own = 0, of_tenants = 0;

	LIST_FOREACH(reader, &backlog.readers, link) {
		own += strcmp(reader->tenant, call->tenant) == 0;
		of_tenants += reader->tenant[0] != '\0';
	}
	if (own >= READERS_OF_A_TENANT_MAX)
		http_respond_problem(call->request, 429, NULL,
				     "this tenant has 10 event streams already");
	else if (of_tenants >= READERS_OF_TENANTS_MAX)
		http_respond_problem(call->request, 503, NULL,
				     "tenants have 80 event streams already");
	else
		return true;
	return false;
}

void read_events(const struct api_call *call)
{
	const char *last = http_header(call->request, "Last-Event-ID");
	struct reader model = { .stream = { refill, on_closed }, .next = backlog.next - 1 };

	if (!read_conference_parameter(call, model.conference) ||
	    (call->tenant[0] && !check_tenant_share(call)))
		return;
	if (reader_count.value == READERS_MAX) {
		http_respond_problem(call->request, 503, NULL,
				     "there are 100 event streams already");
		return;
	}
	if (call->request->client && call->request->client->on_reserve) {
		http_respond_problem(call->request, 503, NULL,
				     "the server is out of file descriptors");
		return;
	}
	/* An id that is none of ours leads to a reset, like one that is too old. */
	if (last && *last && !text_to_number(last, INT64_MAX, &model.next))
		model.next = 0;
	model.next++;
	text_copy(model.tenant, sizeof(model.tenant), call->tenant);

	struct reader *reader = memcpy(mem_zalloc(sizeof(model)), &model, sizeof(model));
	LIST_INSERT_HEAD(&backlog.readers, reader, link);
	reader_count.value++;
	buffer_printf(&reader->stream.waiting, "retry: 2000\n\n");
	stream_respond(&reader->stream, call->request, "text/event-stream");
	if (!timer_running(&backlog.keepalive))
		timer_start(&backlog.keepalive, KEEPALIVE_MS, keep_alive, NULL);
}

/* Counting on from the time of day makes an id from before a restart one that is too old. */
void events_open(const struct admin_subjects *subjects)
{
	backlog.subjects = subjects;
	backlog.first = backlog.next = (uint64_t)clock_wall_ns() / 1000;
	backlog.observer.changed = on_change;
	cluster_listen(subjects->cluster, "event", receive_event, NULL);
	directory_add_observer(subjects->directory, &backlog.observer);
}

void events_end_streams(void)
{
	struct reader *reader;

	LIST_FOREACH(reader, &backlog.readers, link)
		stream_end(&reader->stream);
}

void events_close(void)
{
	struct reader *reader;

	directory_remove_observer(backlog.subjects->directory, &backlog.observer);
	timer_stop(&backlog.keepalive);
	LIST_FOREACH(reader, &backlog.readers, link)
		refill(&reader->stream, BACKLOG_BYTES);
	events_end_streams();
	while (backlog.first < backlog.next)
		forget_oldest();
}
