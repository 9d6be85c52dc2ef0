#include "conference/cdr.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/runtime/metric.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"

enum {
	BATCH_MS = 250, /* a sync for each call would bound the rate of calls */
	RETRY_MS = 2000,
	WAITING_MAX = 100000,
	EXPIRY_INTERVAL_MS = 10000,
	EXPIRY_BATCH = 20000, /* twice what comes meanwhile at 1,000 calls a second */
	DAY_SECONDS = 86400,
};

METRIC(written, METRIC_COUNTER, "plenum_records_total", "Call records stored.");
METRIC(lost, METRIC_COUNTER, "plenum_records_lost_total",
       "Call records dropped because the store could not be written for too long.");

static void write_waiting(void *arg);

static void on_written(void *arg, const struct error *failure)
{
	struct cdr_writer *writer = arg;

	if (failure && !writer->failing)
		log_error(NULL, "call records cannot be written, and wait in memory: %s",
			  failure->text);
	writer->failing = failure;
	if (!failure) {
		written.value += (int64_t)writer->writing.count;
		rows_clear(&writer->writing);
	}
	writer->busy = false;
	if (writer->closing && !failure)
		write_waiting(writer);
	else if (!writer->closing && (failure || writer->waiting.count))
		timer_start(&writer->next_write, failure ? RETRY_MS : BATCH_MS, write_waiting,
			    writer);
}

/* A batch that has failed is tried again before any other. */
static void write_waiting(void *arg)
{
	struct cdr_writer *writer = arg;

	timer_stop(&writer->next_write);
	if (writer->busy)
		return;
	if (!writer->writing.count) {
		writer->writing = writer->waiting;
		writer->waiting = (struct rows){ 0 };
	}
	writer->busy = writer->writing.count;
	if (writer->busy)
		store_add_records(writer->store, &writer->writing, on_written, writer);
}

void cdr_id_bound(time_t when, char id[RECORD_ID_SIZE])
{
	snprintf(id, RECORD_ID_SIZE, "%012" PRId64, (int64_t)when);
}

static void expire(void *arg);

static void on_expired(void *arg, const struct error *failure)
{
	struct cdr_writer *writer = arg;

	if (!writer->closing)
		timer_start(&writer->next_expiry, EXPIRY_INTERVAL_MS, expire, writer);
}

static void expire(void *arg)
{
	struct cdr_writer *writer = arg;
	struct record_query old = { .limit = EXPIRY_BATCH };

	/* Turning records off does not remove those that there are. */
	if (!writer->options->keep_days) {
		on_expired(writer, NULL);
		return;
	}
	cdr_id_bound(time(NULL) - (time_t)writer->options->keep_days * DAY_SECONDS, old.before);
	store_remove_records(writer->store, &old, on_expired, writer);
}

void cdr_writer_open(struct cdr_writer *writer, const struct cdr_options *options,
		     struct store *store)
{
	*writer = (struct cdr_writer){ options, store };
	if (store_is_shared(store))
		random_token(writer->mark, sizeof(writer->mark));
	timer_start(&writer->next_expiry, 0, expire, writer);
	cdr_index_open(&writer->index, store);
}

void cdr_writer_close(struct cdr_writer *writer)
{
	writer->closing = true;
	timer_stop(&writer->next_expiry);
	cdr_index_close(&writer->index);
	write_waiting(writer);
}

void cdr_writer_clear(struct cdr_writer *writer)
{
	if (writer->waiting.count + writer->writing.count)
		log_error(NULL, "%zu call records are lost",
			  writer->waiting.count + writer->writing.count);
	rows_clear(&writer->waiting);
	rows_clear(&writer->writing);
}

static json_t *json_moment(int64_t wall_ms)
{
	char text[RFC3339_MS_SIZE];

	return wall_ms ? json_string(clock_format_ms(wall_ms, text)) : json_null();
}

json_t *cdr_text(const char *text)
{
	char printable[2 * URI_SIZE];

	if (!text)
		return json_null();
	text_copy_printable(printable, sizeof(printable), text);
	return json_string(printable);
}

static void set_times(json_t *record, const struct cdr_user *user)
{
	int64_t now_ms = clock_wall_ms(), answered_ms = user->answered_ms;
	int64_t lasted_ms = user->answered_monotonic_ms ? clock_ms() - user->answered_monotonic_ms
							: now_ms - answered_ms;

	json_object_set_new(record, "started_at", json_moment(user->started_ms));
	json_object_set_new(record, "answered_at", json_moment(answered_ms));
	json_object_set_new(record, "ended_at", json_moment(now_ms));
	json_object_set_new(record, "duration_ms",
			    json_integer(answered_ms && lasted_ms > 0 ? lasted_ms : 0));
}

json_t *cdr_draft(const struct cdr_writer *writer, const struct cdr_user *user,
		  const struct cdr_leg *leg)
{
	static const char *const causes[] = {
		[DEPARTED] = "departed", [BOOTED] = "booted", [FAILED] = "failed", [BUSY] = "busy"
	};
	const struct identity *identity = user->identity;
	const struct line *line = user->line;

	if (!writer->options->keep_days)
		return NULL;

	json_t *record = must(json_pack(
		"{sn ss ss ss so so sb so so so so ss si so ss? sb}", "id", "conference",
		user->conference, "participant", user->participant, "direction",
		user->dialed_out ? "out" : "in", "uri", cdr_text(identity->uris[0]), "display_name",
		cdr_text(identity->display_name), "anonymous", identity->withheld, "call_id",
		cdr_text(leg->call_id), "icid", cdr_text(leg->icid), "orig_ioi",
		cdr_text(leg->orig_ioi), "term_ioi", cdr_text(leg->term_ioi), "cause",
		causes[user->cause], "status", leg->status, "reason", cdr_text(leg->reason),
		"codec", line && line->codec[0] ? line->codec : NULL, "encrypted",
		line && line->encrypted));
	json_object_set_new(record, "dialled", cdr_text(user->dialled));
	json_object_set_new(record, "tenant", cdr_text(user->tenant));
	set_times(record, user);
	return record;
}

/* An id is given last, so that whoever reads on from the latest one misses none. */
void cdr_write(struct cdr_writer *writer, json_t *draft, const struct plenum_statistics *quality)
{
	char id[RECORD_ID_SIZE];

	snprintf(id, sizeof(id), "%018" PRIu64 "%s",
		 (uint64_t)clock_unique_us() % UINT64_C(1000000000000000000), writer->mark);
	json_object_set_new(draft, "id", json_string(id));
	json_object_set_new(draft, "quality", json_quality(quality));

	if (writer->waiting.count + writer->writing.count < WAITING_MAX)
		rows_add(&writer->waiting,
			 (struct row){
				 mem_strdup(id),
				 must(json_dumps(draft, JSON_COMPACT | JSON_REAL_PRECISION(12))),
				 mem_strdup(json_string_value(
					 json_object_get(draft, "conference"))) });
	else
		lost.value++;
	json_decref(draft);
	if (!writer->busy && !timer_running(&writer->next_write))
		timer_start(&writer->next_write, BATCH_MS, write_waiting, writer);
}

void cdr_find(struct cdr_writer *writer, const struct record_query *query, struct rows *rows,
	      store_done_fn *done, void *arg)
{
	if (!writer->failing)
		write_waiting(writer);
	store_find_records(writer->store, query, rows, done, arg);
}
