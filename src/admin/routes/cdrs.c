/* Call detail records (CDRs), a page at a time, as JSON or CSV. */
#include <string.h>

#include "admin/routes/route.h"
#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"

struct search {
	struct http_request *request;
	struct rows rows;
	size_t limit;
	bool csv;
	const struct cdr_index *index; /* if records of an earlier release may match; else NULL */
};

/* New ones go at the end, since programs count columns. Seven are those of `quality`. */
static const char *const columns[] = {
	"id",		"conference",	    "participant",   "direction",
	"uri",		"display_name",	    "anonymous",     "call_id",
	"icid",		"orig_ioi",	    "term_ioi",	     "started_at",
	"answered_at",	"ended_at",	    "duration_ms",   "cause",
	"status",	"reason",	    "codec",	     "encrypted",
	"packets_sent", "packets_received", "packets_lost",  "packets_discarded",
	"loss_percent", "jitter_ms",	    "round_trip_ms", "group",
	"session_case", "dialled",	    "connected",     "tenant",
};

/* RFC 4180. An apostrophe keeps a spreadsheet from taking a caller's name for a formula. */
static void append_text(struct buffer *out, const char *text)
{
	buffer_printf(out, "\"%s", *text && strchr("=+-@", text[strspn(text, " ")]) ? "'" : "");
	for (const char *quote; (quote = strchr(text, '"')); text = quote + 1)
		buffer_printf(out, "%.*s\"\"", (int)(quote - text), text);
	buffer_printf(out, "%s\"", text);
}

static void append_cell(struct buffer *out, const json_t *value)
{
	if (json_is_string(value))
		append_text(out, json_string_value(value));
	else if (json_is_number(value))
		buffer_printf(out, "%.15g", json_number_value(value));
	else if (json_is_boolean(value))
		buffer_printf(out, json_is_true(value) ? "true" : "false");
}

static char *csv_of(const json_t *records)
{
	struct buffer out = { 0 };

	for (size_t i = 0; i < COUNT_OF(columns); i++)
		buffer_printf(&out, "%s%s", columns[i], i + 1 < COUNT_OF(columns) ? "," : "\r\n");
	for (size_t row = 0; row < json_array_size(records); row++) {
		const json_t *record = json_array_get(records, row);
		for (size_t i = 0; i < COUNT_OF(columns); i++) {
			const json_t *value = json_object_get(record, columns[i]);
			append_cell(&out,
				    value ? value
					  : json_object_get(json_object_get(record, "quality"),
							    columns[i]));
			buffer_printf(&out, i + 1 < COUNT_OF(columns) ? "," : "\r\n");
		}
	}
	return buffer_take(&out);
}

static void respond_records(const struct search *search)
{
	const struct rows *rows = &search->rows;
	const char *next = rows->count > search->limit ? rows->items[search->limit - 1].key : NULL;
	json_t *items = json_array();

	for (size_t i = 0; i < rows->count && i < search->limit; i++)
		json_array_append_new(items, json_loads(rows->items[i].document, 0, NULL));
	if (!search->csv) {
		http_respond_json(search->request, 200,
				  json_pack("{so ss?}", "items", items, "next", next));
		return;
	}
	http_respond(search->request, 200, "text/csv; charset=utf-8; header=present",
		     csv_of(items));
	if (next)
		http_add_header(search->request, "Next-Cursor", next);
	json_decref(items);
}

static void refuse_until_indexed(struct http_request *request)
{
	http_respond_problem(request, 503, NULL,
			     "older records are still being indexed by group and uri");
	http_add_header(request, "Retry-After", "2");
}

static void on_found(void *arg, const struct error *failure)
{
	struct search *search = arg;

	if (failure)
		http_respond_problem(search->request, 503, NULL, failure->text);
	else if (search->index && !search->index->complete)
		refuse_until_indexed(search->request);
	else
		respond_records(search);
	rows_clear(&search->rows);
	free(search);
}

/* Leaves the bound alone if the parameter is absent. */
static bool read_time(const struct api_call *call, const char *name, char bound[RECORD_ID_SIZE])
{
	char text[ROUTE_ARGUMENT_SIZE];
	time_t when;

	if (!read_parameter(call, name, text) || (text[0] && !clock_parse(text, &when))) {
		http_respond_problem(call->request, 400, name,
				     "times must be like 2030-01-31T09:00:00Z");
		return false;
	}
	if (text[0])
		cdr_id_bound(when, bound);
	return true;
}

static bool read_format(const struct api_call *call, bool *csv)
{
	const char *format = http_parameter(call->request, "format");
	const char *accept = http_header(call->request, "Accept");

	*csv = format ? text_is(format, "csv") : accept && text_after(accept, "text/csv");
	if (!format || *csv || text_is(format, "json"))
		return true;
	http_respond_problem(call->request, 400, "format", "format must be json or csv");
	return false;
}

/* PostgreSQL refuses a text that is not UTF-8, which one that we had cut short might not be. */
static bool read_text(const struct api_call *call, const char *name, char text[ROUTE_ARGUMENT_SIZE],
		      size_t size, const char *rule)
{
	if (read_parameter(call, name, text) && text_is_printable(text) && strlen(text) < size)
		return true;
	http_respond_problem(call->request, 400, name, rule);
	return false;
}

static bool read_order(const struct api_call *call, bool *descending)
{
	const char *order = http_parameter(call->request, "order");

	*descending = text_is(order, "desc");
	if (!order || *descending || text_is(order, "asc"))
		return true;
	http_respond_problem(call->request, 400, "order", "order must be asc or desc");
	return false;
}

static bool read_range(const struct api_call *call, struct record_query *query)
{
	char cursor[ROUTE_ARGUMENT_SIZE];

	if (!read_order(call, &query->descending) || !read_time(call, "from", query->after) ||
	    !read_time(call, "to", query->before) ||
	    !read_text(call, "cursor", cursor, RECORD_ID_SIZE, "cursor must be a page's next"))
		return false;
	if (!query->descending && strcmp(cursor, query->after) > 0)
		text_copy(query->after, sizeof(query->after), cursor);
	if (query->descending && cursor[0] && strcmp(cursor, query->before) < 0)
		text_copy(query->before, sizeof(query->before), cursor);
	return true;
}

static bool read_uri(const struct api_call *call, char uri[ROUTE_ARGUMENT_SIZE])
{
	static const char rule[] = "uri must be a sip:, sips: or tel: URI";
	char key[URI_SIZE];

	if (!read_text(call, "uri", uri, URI_SIZE, rule))
		return false;
	if (!uri[0] || identity_key(uri, key))
		return true;
	http_respond_problem(call->request, 400, "uri", rule);
	return false;
}

static bool read_tenant(const struct api_call *call, char tenant[ROUTE_ARGUMENT_SIZE])
{
	if (!read_text(call, "tenant", tenant, sizeof(call->tenant),
		       "tenant must be a tenant's name"))
		return false;
	if (!call->tenant[0])
		return true;
	if (tenant[0] && strcmp(tenant, call->tenant) != 0) {
		http_respond_problem(call->request, 403, "tenant",
				     "this token is another tenant's");
		return false;
	}
	return text_copy(tenant, ROUTE_ARGUMENT_SIZE, call->tenant);
}

static bool read_filter(const struct api_call *call, struct record_query *query,
			struct search *search)
{
	char tenant[ROUTE_ARGUMENT_SIZE], conference[ROUTE_ARGUMENT_SIZE];
	char group[ROUTE_ARGUMENT_SIZE], uri[ROUTE_ARGUMENT_SIZE];

	if (!read_tenant(call, tenant) || !read_uri(call, uri) ||
	    !read_text(call, "conference", conference, sizeof(query->conference),
		       "conference must be an id") ||
	    !read_text(call, "group", group, GROUP_ID_SIZE, "group must be an id"))
		return false;
	text_copy(query->conference, sizeof(query->conference), conference);
	cdr_index_key(&(struct cdr_filter){ tenant, conference, group, uri }, query->key);
	if (query->key[0] && !tenant[0])
		search->index = &call->subjects->cdr_writer->index;
	return true;
}

void list_records(const struct api_call *call)
{
	struct search model = { call->request };
	struct record_query query = { .before = "~" };
	char cursor[ROUTE_ARGUMENT_SIZE];

	if (!read_paging(call, cursor, &model.limit) || !read_format(call, &model.csv) ||
	    !read_range(call, &query) || !read_filter(call, &query, &model))
		return;
	query.limit = model.limit + 1;

	struct search *search = memcpy(mem_zalloc(sizeof(model)), &model, sizeof(model));
	cdr_find(call->subjects->cdr_writer, &query, &search->rows, on_found, search);
}
