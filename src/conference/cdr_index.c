#include "conference/cdr_index.h"

#include <stdio.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/cdr.h"

enum {
	PASS_INTERVAL_MS = 10000,
	RETRY_MS = 2000,
	LATE_SECONDS = 30, /* by which another node's record may come after its id was given */
	FILTERS = 4,
};

static const char *or_empty(const char *text)
{
	return text ? text : "";
}

void cdr_index_key(const struct cdr_filter *filter, char key[RECORD_KEY_SIZE])
{
	const char *tenant = or_empty(filter->tenant), *group = or_empty(filter->group);
	const char *uri = or_empty(filter->uri);
	char user[URI_SIZE], printable[URI_SIZE];

	/* An escape in a URI may stand for any byte. */
	text_copy_printable(printable, sizeof(printable), identity_key(uri, user) ? user : uri);
	key[0] = '\0';
	if (*tenant || *group || *uri)
		snprintf(key, RECORD_KEY_SIZE, "%.80s\t%.80s\t%.80s\t%s\t", tenant,
			 or_empty(filter->conference), group, printable);
}

static void keys_of(const char *document, struct rows *keys)
{
	static const char *const names[FILTERS] = { "tenant", "conference", "group", "uri" };
	json_t *record = json_loads(document, 0, NULL);

	for (unsigned chosen = 1; chosen < 1U << FILTERS; chosen++) {
		const char *values[FILTERS] = { 0 };
		char key[RECORD_KEY_SIZE];
		bool has_all = true;

		for (unsigned i = 0; i < FILTERS; i++) {
			if (chosen & 1U << i) {
				values[i] = or_empty(json_text_of(record, names[i]));
				has_all &= values[i][0] != '\0';
			}
		}
		if (!has_all)
			continue;
		cdr_index_key(&(struct cdr_filter){ values[0], values[1], values[2], values[3] },
			      key);
		if (key[0])
			rows_add(keys, (struct row){ mem_strdup(key) });
	}
	json_decref(record);
}

static void step(void *arg);

static void on_stepped(void *arg, const struct error *failure)
{
	struct cdr_index *index = arg;
	bool ended = !failure && !index->sweep.reached[0];
	int64_t pause_ms = ended ? PASS_INTERVAL_MS : 0;

	index->complete |= ended;
	if (!index->closing)
		timer_start(&index->next_step, failure ? RETRY_MS : pause_ms, step, index);
}

static void step(void *arg)
{
	struct cdr_index *index = arg;

	if (!index->sweep.reached[0])
		cdr_id_bound(time(NULL) - LATE_SECONDS, index->sweep.settled);
	store_sweep_records(index->store, &index->sweep, on_stepped, index);
}

void cdr_index_open(struct cdr_index *index, struct store *store)
{
	*index = (struct cdr_index){ store };
	store_key_records_by(store, keys_of);
	timer_start(&index->next_step, 0, step, index);
}

void cdr_index_close(struct cdr_index *index)
{
	index->closing = true;
	timer_stop(&index->next_step);
}
