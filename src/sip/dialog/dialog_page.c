#include "sip/dialog/dialog_page.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/random.h"

/* A gap in CSeq is allowed, so a dialog need not be stored for each NOTIFY. */
enum {
	CSEQ_MARGIN = 1000
};

static json_t *json_header(const void *header)
{
	char *text = header ? message_header_text(header) : NULL;
	json_t *string = json_lenient(text);

	free(text);
	return string;
}

static json_t *save_charging(const struct charging *charging)
{
	return json_pack("{so so so so}", "icid", json_lenient(charging->icid), "orig_ioi",
			 json_lenient(charging->orig_ioi), "term_ioi",
			 json_lenient(charging->term_ioi), "addresses",
			 json_lenient(charging->addresses));
}

static void save_route(const struct dialog *dialog, json_t *saved)
{
	const sip_route_t *route = NULL;
	const sip_contact_t *target = NULL;
	json_t *routes = json_array();

	nta_leg_get_route(dialog->leg, &route, &target);
	for (; route; route = route->r_next)
		json_array_append_new(routes, json_header(route));
	json_object_set_new(saved, "routes", routes);
	json_object_set_new(saved, "target", json_header(target));
}

static json_t *save_relaying(const struct dialog *dialog)
{
	if (!dialog->relays)
		return NULL;
	return json_pack("{so so sb}", "label", json_lenient(dialog->label.value), "anchor",
			 json_lenient(dialog->own_uri), "on_route", dialog->on_route);
}

static uint32_t remote_cseq_of(const struct dialog *dialog)
{
	return dialog->matched_by_us ? dialog->remote_cseq : nta_leg_get_rseq(dialog->leg);
}

json_t *dialog_save(struct dialog *dialog)
{
	json_t *usages = json_array();
	struct usage *usage;

	TAILQ_FOREACH(usage, &dialog->usages, link)
		if (usage->save)
			json_array_append_new(usages, usage->save(usage));
	if (!json_array_size(usages)) {
		json_decref(usages);
		return NULL;
	}
	dialog->saved_cseq = nta_leg_get_seq(dialog->leg);

	json_t *saved = must(json_pack(
		"{so so so sI sI so so so sb sb so so* so* so* so}", "call_id",
		json_lenient(dialog->scope.value), "local", json_lenient(dialog->local), "remote",
		json_lenient(dialog->remote), "cseq", (json_int_t)dialog->saved_cseq + CSEQ_MARGIN,
		"remote_cseq", (json_int_t)remote_cseq_of(dialog), "contact",
		json_lenient(dialog->contact), "identity", json_lenient(dialog->asserted_identity),
		"peer", json_address(&dialog->peer), "stream", dialog->over_stream, "tls",
		dialog->over_tls, "charging", save_charging(&dialog->charging), "subscriber",
		caller_save(dialog->subscriber), "leg", save_relaying(dialog), "flow",
		flow_save(dialog), "usages", usages));

	save_route(dialog, saved);
	return saved;
}

static char *render(void *owner)
{
	json_t *saved = dialog_save(owner);

	return saved ? json_finish(saved) : NULL;
}

void dialog_store(struct dialog *dialog)
{
	const char *owner = dialog->relays ? dialog->page_key : dialog->label.value;
	char random[5];

	if (dialog->page || dialog->silent || !owner) {
		page_touch(dialog->page);
		return;
	}

	char *key = mem_printf("%s %016" PRId64 "%s", owner, clock_unique_us(),
			       random_token(random, sizeof(random)));

	dialog->page = page_open(dialog->agent->journal, key, render, dialog);
	free(key);
}

void dialog_set_page_key(struct dialog *dialog, const char *key)
{
	if (text_is(dialog->page_key, key))
		return;
	text_replace(&dialog->page_key, mem_strdup(key));
	page_close(dialog->page);
	dialog->page = NULL;
}

void dialog_check_cseq_margin(struct dialog *dialog)
{
	if (nta_leg_get_seq(dialog->leg) - dialog->saved_cseq >= CSEQ_MARGIN / 2)
		page_touch(dialog->page);
}

static void on_stored(void *arg)
{
	struct store_wait *store_wait = arg;

	store_wait->dialog->delayed--;
	store_wait->send(store_wait->arg);
}

/*
 * In a dialog that relays, the BYE goes before the row does: after that, a crash would leave the
 * peer without one.
 */
static bool awaits_store(const struct dialog *dialog)
{
	return page_is_pending(dialog->page) && (!dialog->relays || dialog->session);
}

bool dialog_wait_for_store(struct dialog *dialog, struct store_wait *store_wait, loop_fn *send,
			   void *arg)
{
	if (!dialog->delayed && !awaits_store(dialog))
		return false;
	*store_wait = (struct store_wait){ .dialog = dialog, .send = send, .arg = arg };
	if (!journal_wait(dialog->agent->journal, &store_wait->waiter, on_stored, store_wait))
		return false;
	dialog->delayed++;
	return true;
}

void store_wait_cancel(struct store_wait *store_wait)
{
	if (store_wait->waiter.list)
		store_wait->dialog->delayed--;
	waiter_cancel(&store_wait->waiter);
}

static bool restore_route(struct dialog *dialog, const json_t *saved)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	const json_t *routes = json_object_get(saved, "routes");
	const char *target = json_text_of(saved, "target");
	sip_record_route_t *first = NULL, **next = &first;
	bool ok = true;

	for (size_t i = 0; ok && i < json_array_size(routes); i++) {
		const char *route = json_string_value(json_array_get(routes, i));

		*next = route ? sip_record_route_make(home, route) : NULL;
		ok = *next;
		next = ok ? &(*next)->r_next : NULL;
	}
	ok = ok && nta_leg_server_route(dialog->leg, first,
					target ? sip_contact_make(home, target) : NULL) == 0;
	su_home_deinit(home);
	return ok;
}

static void restore_texts(struct dialog *dialog, const json_t *saved)
{
	const json_t *charging = json_object_get(saved, "charging");

	dialog->contact = mem_strdup(json_text_of(saved, "contact"));
	dialog->asserted_identity = mem_strdup(json_text_of(saved, "identity"));
	dialog->charging = (struct charging){ mem_strdup(json_text_of(charging, "icid")),
					      mem_strdup(json_text_of(charging, "orig_ioi")),
					      mem_strdup(json_text_of(charging, "term_ioi")),
					      mem_strdup(json_text_of(charging, "addresses")) };
}

struct dialog *dialog_read(struct agent *agent, const json_t *saved, const struct log_scope *scope)
{
	const json_t *relaying = json_object_get(saved, "leg");
	const char *label = json_text_of(relaying, "label");
	const struct log_scope own_scope = { NULL, scope->key, label ? label : scope->value };
	const struct dialog_names names = { json_text_of(saved, "call_id"),
					    json_text_of(saved, "local"),
					    json_text_of(saved, "remote"),
					    (uint32_t)json_integer_of(saved, "cseq"),
					    (uint32_t)json_integer_of(saved, "remote_cseq"),
					    relaying };
	struct dialog *dialog = names.call_id && names.local && names.remote
					? dialog_recreate(agent, &names, &own_scope)
					: NULL;

	if (!dialog)
		return NULL;
	restore_texts(dialog, saved);
	dialog->subscriber = caller_restore(json_object_get(saved, "subscriber"));
	dialog->peer = json_address_of(saved, "peer");
	flow_restore(dialog, json_object_get(saved, "flow"));
	dialog->over_stream = json_flag_of(saved, "stream");
	dialog->over_tls = json_flag_of(saved, "tls");
	dialog->own_uri = mem_strdup(json_text_of(relaying, "anchor"));
	dialog->on_route = json_flag_of(relaying, "on_route");
	if (dialog->contact && dialog->asserted_identity && dialog->charging.icid &&
	    (!relaying || dialog->own_uri) && restore_route(dialog, saved))
		return dialog;
	dialog_unref(dialog);
	return NULL;
}

struct dialog *dialog_restore(struct agent *agent, const char *key, const json_t *saved,
			      const struct log_scope *scope)
{
	struct dialog *dialog = dialog_read(agent, saved, scope);
	struct page *page = page_reopen(agent->journal, key, render, dialog);

	if (!dialog) {
		log_warning(scope, "a stored dialog is damaged, and is dropped");
		page_close(page);
		return NULL;
	}
	dialog->page = page;
	if (dialog->relays)
		dialog->page_key = mem_strndup(key, strcspn(key, " "));
	return dialog;
}
