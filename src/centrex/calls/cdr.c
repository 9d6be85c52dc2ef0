#include "centrex/calls/cdr.h"

#include "base/runtime/metric.h"

METRIC(calls, METRIC_COUNTER, "plenum_centrex_calls_total",
       "Calls that Centrex has served. One between two members counts once for each of them.");
METRIC(answered, METRIC_COUNTER, "plenum_centrex_answered_calls_total",
       "Centrex calls that were answered, and have ended.");

static void add_centrex_fields(json_t *record, const struct call_details *details)
{
	bool originating = details->session_case == SESSION_ORIGINATING;

	json_object_set_new(record, "group",
			    details->group[0] ? json_string(details->group) : json_null());
	json_object_set_new(record, "session_case", json_string(originating ? "orig" : "term"));
	json_object_set_new(record, "connected", cdr_text(details->connected));
}

void centrex_cdr_write(struct centrex *centrex, const struct call_details *details,
		       enum departure cause, const struct reply *final_reply)
{
	const struct call_identifiers *names = &details->names;
	const struct cdr_leg leg = { names->call_id,
				     names->icid,
				     names->orig_ioi,
				     names->term_ioi,
				     details->answered_ms ? 200 : final_reply->status,
				     final_reply->reason };
	const struct cdr_user user = { "",
				       details->extension,
				       &details->caller,
				       cause,
				       .started_ms = details->started_ms,
				       .answered_ms = details->answered_ms,
				       .answered_monotonic_ms = details->talking_since_ms,
				       .dialled = details->dialled };
	json_t *record = cdr_draft(centrex->cdr_writer, &user, &leg);

	if (record) {
		add_centrex_fields(record, details);
		cdr_write(centrex->cdr_writer, record, NULL);
	}
	calls.value++;
	answered.value += details->answered_ms != 0;
}
