#include "sip/dialog/outgoing.h"

#include "base/runtime/metric.h"
#include "base/util/memory.h"
#include "sip/dialog/dialog_page.h"
#include "sip/dialog/digest.h"
#include "sip/dialog/retry.h"
#include "sip/message/headers.h"
#include "sip/message/mmtel.h"
#include "sip/stack/network.h"
#include "sip/stack/proxies.h"
#include "sip/stack/trust_domain.h"

METRIC(running, METRIC_CENSUS, "plenum_sip_client_transactions",
       "SIP requests of ours that wait for a final response.");

struct outgoing {
	TAILQ_ENTRY(outgoing) link;
	struct dialog *dialog;
	char *method, *headers, *content_type, *body, *target;
	char *route, *next_hop; /* NULL unless it has a route of its own */
	struct raw_message *raw;
	struct contact contact;
	response_fn *progress, *done;
	void *arg;
	bool probe, cancelled, repeats;
	bool outdated; /* what it was to change has ended, so it is not sent from now on */
	bool flow_failed;
	unsigned failures;
	struct digest digest;
	unsigned proxies_tried;
	struct store_wait store_wait;
	struct queued_request queued;

	/* The current attempt. */
	struct proxy *proxy;
	nta_outgoing_t *transaction; /* NULL if the request could not be made */
	bool on_flow;		     /* it took the connection of the dialog's flow */
	struct timer flow_check;
	bool reached;	       /* something has come back */
	struct timer deadline; /* the library's does not cover a silent DNS server */
};

static bool has_method(const struct outgoing *outgoing, const char *method)
{
	return strcmp(outgoing->method, method) == 0;
}

static bool is_initial_invite(const struct outgoing *outgoing)
{
	return outgoing->target && has_method(outgoing, "INVITE");
}

/* For a destroyed INVITE that is answered after all, the library sends ACK and BYE. */
static void drop_attempt(struct outgoing *outgoing)
{
	timer_stop(&outgoing->deadline);
	timer_stop(&outgoing->flow_check);
	if (outgoing->transaction && is_initial_invite(outgoing) && !outgoing->cancelled &&
	    nta_outgoing_status(outgoing->transaction) < 200)
		nta_outgoing_cancel(outgoing->transaction);
	nta_outgoing_destroy(outgoing->transaction);
	outgoing->transaction = NULL;
}

static void complete(struct outgoing *outgoing, int status, const sip_t *response)
{
	if (outgoing->done)
		outgoing->done(outgoing->arg, status, response);
	store_wait_cancel(&outgoing->store_wait);
	drop_attempt(outgoing);
	request_queue_remove(&outgoing->queued);
	TAILQ_REMOVE(&outgoing->dialog->transactions, outgoing, link);
	if (outgoing->raw && outgoing->dialog->hooks)
		outgoing->dialog->hooks->raw_request_ended(outgoing->dialog->hooks_arg);
	dialog_unref(outgoing->dialog);
	digest_clear(&outgoing->digest);
	free(outgoing->method);
	free(outgoing->headers);
	free(outgoing->content_type);
	free(outgoing->body);
	free(outgoing->target);
	free(outgoing->route);
	free(outgoing->next_hop);
	raw_message_free(outgoing->raw);
	contact_clear(&outgoing->contact);
	free(outgoing);
	running.value--;
}

bool outgoing_has_invite(const struct dialog *dialog)
{
	const struct outgoing *outgoing;

	TAILQ_FOREACH(outgoing, &dialog->transactions, link)
		if (has_method(outgoing, "INVITE"))
			return true;
	return false;
}

void outgoing_abort(struct outgoing *outgoing)
{
	complete(outgoing, 503, NULL);
}

void outgoing_acknowledge(const struct outgoing *outgoing, struct dialog *dialog,
			  const sip_t *response)
{
	ack_send(dialog, response, outgoing->digest.headers);
}

static void acknowledge_success(const struct outgoing *outgoing, const sip_t *response)
{
	if (outgoing->raw && outgoing->done)
		return;
	if (!outgoing->target) {
		outgoing_acknowledge(outgoing, outgoing->dialog, response);
	} else if (outgoing->cancelled) {
		struct dialog *unwanted = dialog_fork(outgoing->dialog, response);
		outgoing_acknowledge(outgoing, unwanted, response);
		outgoing_send(unwanted, &(struct message){ "BYE", .repeats = true }, NULL, NULL);
		dialog_unref(unwanted);
	}
}

static void attempt(void *arg);

/* A raw request is paced by its author, unless it is a NOTIFY or a BYE, which may end a usage. */
static void enqueue(void *arg)
{
	struct outgoing *outgoing = arg;
	bool is_notify = has_method(outgoing, "NOTIFY");
	bool urgent =
		outgoing->target || (outgoing->raw && !is_notify && !has_method(outgoing, "BYE"));

	outgoing->queued =
		(struct queued_request){ .is_notify = is_notify, .send = attempt, .arg = arg };
	request_queue_add(&outgoing->dialog->queue, &outgoing->queued, urgent);
}

static void retry_or_complete(struct outgoing *outgoing, int status, const sip_t *response)
{
	static struct log_limit limit;
	const struct dialog *dialog = outgoing->dialog;
	bool wanted = outgoing->repeats && retry_may_help(status) && !dialog->silent;
	int64_t wait_ms = wanted ? retry_wait_ms(dialog, ++outgoing->failures, response) : -1;

	if (wait_ms >= 0) {
		drop_attempt(outgoing);
		request_queue_remove(&outgoing->queued);
		timer_start(&outgoing->deadline, wait_ms, enqueue, outgoing);
		return;
	}
	if (wanted && log_admit(&limit))
		log_info(&dialog->scope, "a last %s is given up: it got %d each time",
			 outgoing->method, status);
	complete(outgoing, status, response);
}

static bool can_fail_over(const struct outgoing *outgoing)
{
	return outgoing->proxy && !outgoing->probe && !outgoing->cancelled &&
	       proxies_remain(outgoing->dialog->agent, outgoing->proxies_tried);
}

/* The library closes a broken connection only after it has told us, so the attempt waits a turn. */
static bool retry_after_broken_flow(struct outgoing *outgoing)
{
	if (!outgoing->on_flow || outgoing->flow_failed || outgoing->reached || outgoing->cancelled)
		return false;
	outgoing->flow_failed = true;
	drop_attempt(outgoing);
	timer_start(&outgoing->deadline, 0, attempt, outgoing);
	return true;
}

/*
 * The library reports a reset, but not a connection that the peer closes as our request crosses.
 * Looking after each T1 leaves a peer that has read it the time to respond on a new one.
 */
static void check_flow(void *arg)
{
	struct outgoing *outgoing = arg;
	tport_t *connection = nta_outgoing_transport(outgoing->transaction);
	bool closed = connection && tport_is_closed(connection);

	tport_unref(connection);
	if (closed)
		retry_after_broken_flow(outgoing);
	else if (!outgoing->reached)
		timer_start(&outgoing->flow_check, outgoing->dialog->agent->options->t1_ms,
			    check_flow, outgoing);
}

/* A proxy does not pass a 503 on (RFC 3261 16.7), so one that comes is the proxy's own. */
static void on_unavailable(struct outgoing *outgoing, int status, const sip_t *response)
{
	bool proxy_failed = response || !outgoing->reached;

	if (proxy_failed)
		proxy_report(outgoing->proxy, false);
	if (proxy_failed && can_fail_over(outgoing)) {
		outgoing->proxy = proxies_next(outgoing->dialog->agent, &outgoing->proxies_tried);
		attempt(outgoing);
	} else {
		retry_or_complete(outgoing, status, response);
	}
}

static void on_deadline(void *arg)
{
	struct outgoing *outgoing = arg;

	on_unavailable(outgoing, outgoing->transaction ? 408 : 503, NULL);
}

/* A little more than the library's own timer, which should be the one to fire. */
static unsigned full_deadline_ms(const struct outgoing *outgoing)
{
	return agent_transaction_ms(outgoing->dialog->agent) * 9 / 8;
}

/* A connection has its peer's address, and a datagram its destination. */
static union plenum_address destination_of(nta_outgoing_t *transaction)
{
	tport_t *transport = nta_outgoing_transport(transaction);
	msg_t *request = nta_outgoing_getrequest(transaction);
	union plenum_address destination;

	address_from_socket(&destination, tport_is_secondary(transport)
						  ? tport_get_address(transport)->ai_addr
						  : msg_addrinfo(request)->ai_addr);
	msg_destroy(request);
	tport_unref(transport);
	return destination;
}

/* A fork that is yet to be made takes both from the dialog of the initial request. */
static void note_peer(const struct outgoing *outgoing, msg_t *response)
{
	struct dialog *origin = outgoing->dialog;
	const sip_t *sip = sip_object(response);
	struct dialog *fork = dialog_find(origin->agent, sip->sip_call_id->i_id,
					  nta_leg_get_tag(origin->leg), sip->sip_to->a_tag);
	tport_t *transport = nta_outgoing_transport(outgoing->transaction);

	origin->peer = message_source(response);
	flow_follow_response(origin, response, transport);
	if (fork)
		flow_follow_response(fork, response, transport);
	tport_unref(transport);
}

static void check_source(const struct outgoing *outgoing)
{
	msg_t *response = nta_outgoing_getresponse(outgoing->transaction);
	union plenum_address hop = { 0 };

	if (!response)
		return;
	if (outgoing->target)
		note_peer(outgoing, response);
	if (outgoing->proxy || outgoing->next_hop)
		hop = destination_of(outgoing->transaction);
	response_apply_trust(outgoing->dialog->agent, response, &hop);
	msg_destroy(response);
}

static void mark_reached(struct outgoing *outgoing)
{
	proxy_report(outgoing->proxy, true);
	/* How long a call may ring is for its owner to say. */
	if (has_method(outgoing, "INVITE") && (outgoing->target || outgoing->raw) &&
	    !outgoing->cancelled)
		timer_stop(&outgoing->deadline);
	else if (!outgoing->reached)
		timer_start(&outgoing->deadline, full_deadline_ms(outgoing), on_deadline, outgoing);
	outgoing->reached = true;
}

/* Only behind a proxy: a host that is called directly could be anyone's, and gets no digest. */
static bool answer_challenge(struct outgoing *outgoing, const sip_t *response)
{
	const struct sip_options *options = outgoing->dialog->agent->options;
	msg_t *request = nta_outgoing_getrequest(outgoing->transaction);
	bool met = options->proxies.count && !outgoing->cancelled && !outgoing->probe &&
		   !outgoing->raw &&
		   digest_answer(&outgoing->digest, &options->credentials, sip_object(request),
				 response);

	msg_destroy(request);
	return met;
}

static int on_response(struct outgoing *outgoing, nta_outgoing_t *transaction,
		       const sip_t *response)
{
	if (!response || nta_sip_is_internal(response)) {
		bool timed_out = nta_outgoing_status(transaction) == 408;

		if (timed_out || !retry_after_broken_flow(outgoing))
			on_unavailable(outgoing, timed_out ? 408 : 503, NULL);
		return 0;
	}

	int status = response->sip_status->st_status;

	check_source(outgoing);
	if (status == 503) {
		on_unavailable(outgoing, status, response);
		return 0;
	}
	mark_reached(outgoing);
	if (status == 100)
		return 0;
	if (status < 200) {
		/* Unlike a 100, this is the peer's own. */
		request_queue_remove(&outgoing->queued);
		if (outgoing->progress)
			outgoing->progress(outgoing->arg, status, response);
	} else if ((status == 401 || status == 407) && answer_challenge(outgoing, response)) {
		attempt(outgoing);
	} else {
		if (status < 300 && response->sip_cseq->cs_method == sip_method_invite)
			acknowledge_success(outgoing, response);
		retry_or_complete(outgoing, status, response);
	}
	return 0;
}

static const char *next_hop_of(const struct outgoing *outgoing)
{
	return outgoing->proxy ? outgoing->proxy->uri : outgoing->next_hop;
}

static void add_initial_headers(const struct outgoing *outgoing, struct buffer *headers)
{
	struct dialog *dialog = outgoing->dialog;
	const char *route = outgoing->proxy ? outgoing->proxy->route : outgoing->route;

	dialog_choose_contact(dialog, route ? next_hop_of(outgoing) : outgoing->target);
	if (route && !outgoing->probe)
		header_add(headers, "Route: %s", route);
	if (outgoing->raw)
		return;
	if (route && !outgoing->probe)
		charging_add_addresses(&dialog->charging, &dialog->agent->options->charging,
				       headers);
	header_add(headers, "P-Asserted-Identity: %s", dialog->asserted_identity);
}

static char *headers_for(const struct outgoing *outgoing)
{
	static const char *const with_contact[] = { "INVITE", "UPDATE", "NOTIFY", "REFER",
						    "SUBSCRIBE" };
	const struct raw_message *raw = outgoing->raw;
	struct dialog *dialog = outgoing->dialog;
	struct buffer headers = { 0 };

	if (outgoing->target)
		add_initial_headers(outgoing, &headers);
	if (text_index(outgoing->method, with_contact, COUNT_OF(with_contact)) >= 0 ||
	    (has_method(outgoing, "OPTIONS") && (!raw || outgoing->contact.parameters))) {
		dialog_set_contact(dialog, &outgoing->contact, outgoing->target);
		dialog_add_contact(dialog, outgoing->target, &headers);
	}
	if (!raw || !header_is_present(raw->headers, "P-Charging-Vector"))
		charging_add_to_request(&dialog->charging, agent_ioi(dialog->agent), &headers);
	if (raw && raw->headers)
		buffer_printf(&headers, "%s", raw->headers);
	buffer_printf(&headers, "%s%s", outgoing->headers ? outgoing->headers : "",
		      outgoing->digest.headers ? outgoing->digest.headers : "");

	char *fitted = network_fit_headers(dialog->agent->options, headers.data, "User-Agent");

	buffer_free(&headers);
	return fitted;
}

static nta_outgoing_t *transmit(struct outgoing *outgoing)
{
	const char *next_hop = next_hop_of(outgoing);
	sip_payload_t payload;

	if (!next_hop && outgoing->target && !text_after(outgoing->target, "sip:")) {
		log_warning(&outgoing->dialog->scope,
			    "a tel: URI cannot be called without sip.outbound_proxy");
		return NULL;
	}

	char *headers = headers_for(outgoing);
	const struct flow_hop hop =
		outgoing->target ? (struct flow_hop){ 0 } : flow_next_hop(outgoing->dialog);
	nta_outgoing_t *transaction = nta_outgoing_tcreate(
		outgoing->dialog->leg, on_response, outgoing, URL_STRING_MAKE(next_hop),
		sip_method_code(outgoing->method), outgoing->method,
		URL_STRING_MAKE(outgoing->target), NTATAG_PASS_100(1), SIPTAG_HEADER_STR(headers),
		TAG_IF(outgoing->body, SIPTAG_CONTENT_TYPE_STR(outgoing->content_type)),
		FLOW_HOP_TAGS(hop), SIPTAG_PAYLOAD_STR(outgoing->body),
		SIPTAG_PAYLOAD(raw_message_payload(outgoing->raw, &payload)), TAG_END());
	free(headers);
	outgoing->on_flow = hop.connection;
	return transaction;
}

/* A proxy answers an INVITE at once, with 100; other requests may take the far end's time. */
static void attempt(void *arg)
{
	struct outgoing *outgoing = arg;
	bool fails_over =
		outgoing->probe || (is_initial_invite(outgoing) && can_fail_over(outgoing));
	unsigned limit_ms = fails_over ? outgoing->dialog->agent->options->failover_ms
				       : full_deadline_ms(outgoing);

	drop_attempt(outgoing);
	dialog_check_cseq_margin(outgoing->dialog);
	outgoing->reached = false;
	outgoing->transaction =
		outgoing->dialog->silent || outgoing->outdated ? NULL : transmit(outgoing);
	timer_start(&outgoing->deadline, outgoing->transaction ? limit_ms : 0, on_deadline,
		    outgoing);
	if (outgoing->transaction && outgoing->on_flow)
		timer_start(&outgoing->flow_check, outgoing->dialog->agent->options->t1_ms,
			    check_flow, outgoing);
}

static char *first_hop_in(const char *route)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	const sip_route_t *first = route ? sip_route_make(home, route) : NULL;
	char *uri = first ? mem_strdup(url_as_string(home, first->r_url)) : NULL;

	su_home_deinit(home);
	return uri;
}

struct outgoing *outgoing_send(struct dialog *dialog, const struct message *message,
			       response_fn *done, void *arg)
{
	struct outgoing *outgoing = mem_zalloc(sizeof(*outgoing));

	*outgoing = (struct outgoing){
		.dialog = dialog_ref(dialog),
		.method = mem_strdup(message->method),
		.headers = mem_strdup(message->headers),
		.content_type = mem_strdup(message->content_type),
		.body = mem_strdup(message->body),
		.target = mem_strdup(message->target),
		.next_hop = first_hop_in(message->route),
		.raw = raw_message_copy(message->raw),
		.progress = message->progress,
		.done = done,
		.arg = arg,
		.probe = message->only_proxy,
		.repeats = message->repeats,
		.proxy = message->only_proxy,
	};
	if (message->contact)
		outgoing->contact = contact_copy(message->contact);
	if (outgoing->next_hop)
		outgoing->route = mem_strdup(message->route);
	else if (outgoing->target && !outgoing->proxy)
		outgoing->proxy = proxies_next(dialog->agent, &outgoing->proxies_tried);
	TAILQ_INSERT_TAIL(&dialog->transactions, outgoing, link);
	running.value++;
	if (!dialog_wait_for_store(dialog, &outgoing->store_wait, enqueue, outgoing))
		enqueue(outgoing);
	return outgoing;
}

void outgoing_probe(struct proxy *proxy)
{
	const struct local_identity identity = { "plenum", "Plenum", MMTEL_AUDIO,
						 &(struct log_scope){ NULL, "proxy", proxy->uri } };
	struct dialog *dialog = dialog_originate(proxy->agent, &identity, proxy->uri, false);

	outgoing_send(dialog,
		      &(struct message){ "OPTIONS", .target = proxy->uri, .only_proxy = proxy },
		      NULL, NULL);
	dialog_unref(dialog);
}

void outgoing_cancel(struct outgoing *outgoing, const char *reason)
{
	if (outgoing->cancelled)
		return;
	outgoing->cancelled = true;
	if (outgoing->transaction) {
		nta_outgoing_tcancel(
			outgoing->transaction, NULL, NULL, SIPTAG_REASON_STR(reason),
			SIPTAG_USER_AGENT_STR(network_product(outgoing->dialog->agent->options)),
			TAG_END());
		timer_start(&outgoing->deadline, full_deadline_ms(outgoing), on_deadline, outgoing);
	}
}

void outgoing_detach(struct outgoing *outgoing)
{
	static const char *const of_session[] = { "INVITE", "UPDATE", "INFO" };

	if (!outgoing)
		return;
	outgoing->done = outgoing->progress = NULL;
	outgoing->outdated = !outgoing->target && !outgoing->raw &&
			     text_index(outgoing->method, of_session, COUNT_OF(of_session)) >= 0;
	if (is_initial_invite(outgoing))
		outgoing_cancel(outgoing, NULL);
}
