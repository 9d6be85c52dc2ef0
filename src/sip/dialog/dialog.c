#include "sip/dialog/dialog.h"

#include "base/runtime/metric.h"
#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"
#include "journal/journal.h"
#include "sip/dialog/contact.h"
#include "sip/dialog/dialog_page.h"
#include "sip/dialog/dialog_server.h"
#include "sip/dialog/outgoing.h"
#include "sip/message/headers.h"

#include <inttypes.h>
#include <sofia-sip/url_tag.h>

/* The library searches the dialogs of one Call-ID in turn. */
enum {
	DIALOGS_PER_CALL_ID = 64,
	DIALOGS_MAX = 500000,
	TAG_SIZE = 13,
	CALL_ID_SIZE = 25
};

/* An nta_leg_t with a URI matches only the requests that are sent to that. */
#define MATCH_NOTHING URLTAG_URL("sip:nobody@nowhere.invalid")

METRIC(dialogs, METRIC_CENSUS, "plenum_sip_dialogs",
       "SIP dialogs, early and closing ones included.");

struct call_id {
	struct map_node node;
	char *text;
	unsigned dialogs;
};

static struct call_id *call_id_ref(struct agent *agent, const char *text)
{
	struct call_id *call_id = map_find(&agent->call_ids, text);

	if (!call_id) {
		call_id = mem_zalloc(sizeof(*call_id));
		call_id->text = mem_strdup(text);
		map_insert(&agent->call_ids, &call_id->node, call_id->text, call_id);
	}
	call_id->dialogs++;
	return call_id;
}

static void call_id_unref(struct agent *agent, struct call_id *call_id)
{
	if (--call_id->dialogs)
		return;
	map_remove(&agent->call_ids, &call_id->node);
	free(call_id->text);
	free(call_id);
}

struct dialog *dialog_find(const struct agent *agent, const char *call_id, const char *our_tag,
			   const char *their_tag)
{
	sip_replaces_t name = { .rp_call_id = call_id,
				.rp_to_tag = our_tag,
				.rp_from_tag = their_tag };
	/* The library would take an empty tag for any. */
	bool tagged = our_tag && *our_tag && their_tag && *their_tag;
	nta_leg_t *leg = tagged ? nta_leg_by_replaces(agent->nta, &name) : NULL;

	return leg ? nta_leg_magic(leg, NULL) : NULL;
}

/* What follows a semicolon is part of the Call-ID, or else a parameter that we do not know. */
struct dialog *dialog_find_named(const struct agent *agent, const char *call_id,
				 const char *our_tag, const char *their_tag)
{
	struct dialog *dialog = dialog_find(agent, call_id, our_tag, their_tag);

	if (dialog || !strchr(call_id, ';'))
		return dialog;

	char *bare = mem_strndup(call_id, strcspn(call_id, ";"));

	dialog = dialog_find(agent, text_trim(bare), our_tag, their_tag);
	free(bare);
	return dialog;
}

struct dialog *dialog_find_either_way(const struct agent *agent, const char *call_id,
				      const char *one_tag, const char *other_tag)
{
	struct dialog *dialog = dialog_find_named(agent, call_id, one_tag, other_tag);

	return dialog ? dialog : dialog_find_named(agent, call_id, other_tag, one_tag);
}

static struct dialog *dialog_new(struct agent *agent, const char *call_id,
				 const struct log_scope *label)
{
	struct dialog *dialog = mem_zalloc(sizeof(*dialog));

	dialog->agent = agent;
	dialog->references = 1;
	TAILQ_INIT(&dialog->usages);
	TAILQ_INIT(&dialog->transactions);
	request_queue_init(&dialog->queue, agent->options->t1_ms);
	dialog->call_id = call_id_ref(agent, call_id);
	dialog->label = (struct log_scope){ NULL, label->key, mem_strdup(label->value) };
	dialog->scope = (struct log_scope){ &dialog->label, "call_id", dialog->call_id->text };
	TAILQ_INSERT_TAIL(&agent->dialogs, dialog, link);
	dialogs.value++;
	return dialog;
}

static bool is_usable(const sip_contact_t *contact, bool over_tls)
{
	return contact && !contact->m_next && contact->m_url->url_host &&
	       (text_is(contact->m_url->url_scheme, "sip") ||
		(over_tls && text_is(contact->m_url->url_scheme, "sips")));
}

static bool may_accept(const struct request *request, struct refusal *refusal)
{
	const struct call_id *call_id =
		map_find(&request->agent->call_ids, request->sip->sip_call_id->i_id);

	if (!is_usable(request->sip->sip_contact, request_is_over_tls(request)))
		return refusal_set(refusal, 400,
				   "there must be one Contact, with a sip: URI, or sips: over TLS");
	if (call_id && call_id->dialogs >= DIALOGS_PER_CALL_ID)
		return refusal_set(refusal, 403, "this Call-ID has %d dialogs already",
				   DIALOGS_PER_CALL_ID);
	return dialogs.value < DIALOGS_MAX ||
	       refusal_set(refusal, 503, "there are too many dialogs");
}

/* Given its tag at once, an nta_leg_t does not also catch requests that have no To tag. */
static nta_leg_t *create_nta_leg(struct dialog *dialog, struct request *request)
{
	const sip_t *sip = request->sip;
	su_home_t *home = msg_home(request->message);
	sip_to_t *local = must(sip_to_dup(home, sip->sip_to));
	char tag[TAG_SIZE];

	sip_to_tag(home, local, random_token(tag, sizeof(tag)));
	nta_incoming_tag(request->transaction, tag);
	dialog->local = message_header_text(local);
	dialog->remote = message_header_text(sip->sip_from);
	return must(nta_leg_tcreate(dialog->agent->nta, dialog_on_request, dialog,
				    SIPTAG_CALL_ID(sip->sip_call_id), SIPTAG_FROM(local),
				    SIPTAG_TO(sip->sip_from),
				    NTATAG_REMOTE_CSEQ(sip->sip_cseq->cs_seq),
				    TAG_IF(dialog->relays, MATCH_NOTHING), TAG_END()));
}

static void clean_route(const sip_t *sip)
{
	for (const sip_record_route_t *route = sip->sip_record_route; route; route = route->r_next)
		message_clean_uri(route->r_url);
	if (sip->sip_contact)
		message_clean_uri(sip->sip_contact->m_url);
}

static struct dialog *new_server_dialog(struct request *request,
					const struct local_identity *identity)
{
	const sip_t *sip = request->sip;
	struct dialog *dialog = dialog_new(request->agent, sip->sip_call_id->i_id, identity->scope);

	dialog->asserted_identity = local_identity_name_addr(request->agent, identity);
	dialog->relays = dialog->matched_by_us = identity->relays;
	dialog->remote_cseq = sip->sip_cseq->cs_seq;
	dialog->leg = create_nta_leg(dialog, request);
	clean_route(sip);
	nta_leg_server_route(dialog->leg, sip->sip_record_route, sip->sip_contact);
	if (dialog->relays) {
		dialog->user = mem_strdup(identity->user);
		dialog->locatable = identity->locatable;
		dialog->page_key = mem_strdup(identity->call);
	}
	dialog_init_contact(dialog, request, identity);
	dialog->over_stream = msg_addrinfo(request->message)->ai_socktype == SOCK_STREAM;
	dialog->over_tls = request_is_over_tls(request);
	flow_follow_request(dialog, request);
	return dialog;
}

struct dialog *dialog_accept(struct request *request, const struct local_identity *identity,
			     struct refusal *refusal)
{
	if (!may_accept(request, refusal))
		return NULL;

	struct dialog *dialog = new_server_dialog(request, identity);
	dialog->charging = request->charging;
	request->charging = (struct charging){ 0 };
	request->dialog = dialog;
	if (!request_is(request, "INVITE")) {
		dialog->subscriber = mem_zalloc(sizeof(*dialog->subscriber));
		request_caller(request, dialog->subscriber, refusal);
	}
	return dialog;
}

struct dialog *dialog_accept_again(struct request *invite, const struct local_identity *identity)
{
	const struct dialog *first = invite->dialog;
	struct dialog *dialog = new_server_dialog(invite, identity);

	dialog->charging.icid = mem_strdup(first->charging.icid);
	dialog->charging.orig_ioi = mem_strdup(first->charging.orig_ioi);
	return dialog;
}

static void relabel(struct dialog *dialog, const struct log_scope *label)
{
	free((char *)dialog->label.value);
	dialog->label = (struct log_scope){ NULL, label->key, mem_strdup(label->value) };
	page_close(dialog->page);
	dialog->page = NULL;
}

void dialog_stop_relaying(struct dialog *dialog, const struct log_scope *label)
{
	dialog->relays = false;
	relabel(dialog, label);
}

void dialog_move(struct dialog *dialog, const struct local_identity *identity)
{
	if (strcmp(dialog->label.value, identity->scope->value) == 0)
		return;
	dialog_rename_contact(dialog, identity);
	relabel(dialog, identity->scope);
	dialog_store(dialog);
}

static bool is_address(const char *value)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	bool parsed = value && sip_from_make(home, value);

	su_home_deinit(home);
	return parsed;
}

/* What a peer has written need not survive being printed and parsed again. */
static const char *first_parsable(const char *first, const char *second)
{
	if (is_address(first))
		return first;
	return is_address(second) ? second : "<" UNAVAILABLE_URI ">";
}

struct dialog *dialog_originate(struct agent *agent, const struct local_identity *identity,
				const char *uri, bool receives_requests)
{
	char call_id[CALL_ID_SIZE], tag[TAG_SIZE];
	struct dialog *dialog =
		dialog_new(agent, random_token(call_id, sizeof(call_id)), identity->scope);

	dialog->user = mem_strdup(identity->user);
	dialog->contact_parameters = mem_strdup(identity->contact_parameters);
	dialog->relays = identity->relays;
	dialog->locatable = identity->locatable;
	dialog->page_key = mem_strdup(identity->call);
	dialog->asserted_identity = local_identity_name_addr(agent, identity);
	charging_init(&dialog->charging, NULL, NULL);

	/* An nta_leg_t without a remote tag would match every fork's requests. */
	char *from =
		mem_printf("%s;tag=%s", first_parsable(identity->from, dialog->asserted_identity),
			   random_token(tag, sizeof(tag)));
	char *own_to = mem_printf("<%s>", uri);
	const char *to = first_parsable(identity->to, own_to);
	dialog->leg = must(nta_leg_tcreate(agent->nta, dialog_on_request, dialog,
					   SIPTAG_CALL_ID_STR(call_id), SIPTAG_FROM_STR(from),
					   SIPTAG_TO_STR(to),
					   TAG_IF(!receives_requests, MATCH_NOTHING), TAG_END()));
	free(from);
	free(own_to);
	return dialog;
}

/* The entry that is nearest to us is our own. */
static const sip_record_route_t *route_beyond_us(const struct dialog *dialog, su_home_t *home,
						 const sip_t *response)
{
	if (!dialog->on_route || !response->sip_record_route)
		return response->sip_record_route;

	sip_record_route_t *first = must(sip_record_route_dup(home, response->sip_record_route));
	sip_record_route_t **last = &first;

	while ((*last)->r_next)
		last = &(*last)->r_next;
	if (text_is((*last)->r_url->url_user, dialog->user))
		*last = NULL;
	return first;
}

void dialog_confirm(struct dialog *dialog, const sip_t *response)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	charging_read_response(&dialog->charging,
			       message_header(response, "P-Charging-Vector", NULL));
	clean_route(response);
	nta_leg_client_reroute(
		dialog->leg, route_beyond_us(dialog, home, response),
		is_usable(response->sip_contact, dialog->over_tls) ? response->sip_contact : NULL,
		true);
	su_home_deinit(home);
}

struct dialog *dialog_fork(const struct dialog *origin, const sip_t *response)
{
	struct dialog *dialog = dialog_new(origin->agent, origin->call_id->text, &origin->label);

	dialog->leg = must(nta_leg_tcreate(
		origin->agent->nta, dialog_on_request, dialog,
		SIPTAG_CALL_ID(response->sip_call_id), SIPTAG_FROM(response->sip_from),
		SIPTAG_TO(response->sip_to), SIPTAG_CSEQ(response->sip_cseq),
		TAG_IF(origin->relays, MATCH_NOTHING), TAG_END()));
	dialog->local = message_header_text(response->sip_from);
	dialog->remote = message_header_text(response->sip_to);
	dialog->over_tls = origin->over_tls;
	dialog->relays = dialog->matched_by_us = origin->relays;
	dialog->page_key = mem_strdup(origin->page_key);
	dialog->on_route = origin->on_route;
	dialog->own_uri = mem_strdup(origin->own_uri);
	dialog->user = origin->relays ? mem_strdup(origin->user) : NULL;
	dialog_confirm(dialog, response);
	dialog->contact = mem_strdup(origin->contact);
	dialog->asserted_identity = mem_strdup(origin->asserted_identity);
	dialog->charging.icid = mem_strdup(origin->charging.icid);
	dialog->over_stream = origin->over_stream;
	dialog->peer = origin->peer;
	flow_copy(&dialog->flow, &origin->flow);
	return dialog;
}

struct dialog *dialog_recreate(struct agent *agent, const struct dialog_names *names,
			       const struct log_scope *label)
{
	struct dialog *dialog = dialog_new(agent, names->call_id, label);
	char *cseq = mem_printf("%" PRIu32 " INVITE", names->cseq);

	dialog->local = mem_strdup(names->local);
	dialog->remote = mem_strdup(names->remote);
	dialog->relays = dialog->matched_by_us = names->relays;
	dialog->remote_cseq = names->remote_cseq;
	dialog->leg = nta_leg_tcreate(agent->nta, dialog_on_request, dialog,
				      SIPTAG_CALL_ID_STR(names->call_id),
				      SIPTAG_FROM_STR(names->local), SIPTAG_TO_STR(names->remote),
				      SIPTAG_CSEQ_STR(cseq), NTATAG_REMOTE_CSEQ(names->remote_cseq),
				      TAG_IF(names->relays, MATCH_NOTHING), TAG_END());
	free(cseq);
	if (dialog->leg)
		return dialog;
	dialog_unref(dialog);
	return NULL;
}

struct dialog *dialog_ref(struct dialog *dialog)
{
	dialog->references++;
	return dialog;
}

void dialog_unref(struct dialog *dialog)
{
	if (--dialog->references)
		return;
	TAILQ_REMOVE(&dialog->agent->dialogs, dialog, link);
	page_close(dialog->page);
	nta_leg_destroy(dialog->leg);
	flow_clear(&dialog->flow);
	call_id_unref(dialog->agent, dialog->call_id);
	charging_clear(&dialog->charging);
	free((char *)dialog->label.value);
	free(dialog->subscriber);
	free(dialog->deferred_ack.branch);
	free(dialog->contact);
	free(dialog->own_uri);
	free(dialog->record_route_uri);
	free(dialog->page_key);
	free(dialog->asserted_identity);
	free(dialog->local);
	free(dialog->remote);
	free(dialog->user);
	free(dialog->contact_parameters);
	free(dialog);
	dialogs.value--;
}

void dialog_add_usage(struct dialog *dialog, struct usage *usage)
{
	dialog_ref(dialog);
	TAILQ_INSERT_TAIL(&dialog->usages, usage, link);
	dialog->usage_count++;
}

void dialog_remove_usage(struct dialog *dialog, struct usage *usage)
{
	TAILQ_REMOVE(&dialog->usages, usage, link);
	dialog->usage_count--;
	page_touch(dialog->page);
	dialog_unref(dialog);
}

void dialog_refresh_target(struct dialog *dialog, const sip_contact_t *contact)
{
	if (!is_usable(contact, dialog->over_tls))
		return;
	message_clean_uri(contact->m_url);
	nta_leg_server_route(dialog->leg, NULL, contact);
}

void dialog_abort(struct dialog *dialog)
{
	dialog_ref(dialog);
	while (!TAILQ_EMPTY(&dialog->usages))
		TAILQ_FIRST(&dialog->usages)->abort(TAILQ_FIRST(&dialog->usages));
	while (!TAILQ_EMPTY(&dialog->transactions))
		outgoing_abort(TAILQ_FIRST(&dialog->transactions));
	dialog_unref(dialog);
}
