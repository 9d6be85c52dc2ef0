#include "h248/station.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/list.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/map.h"
#include "base/memory.h"
#include "base/metric.h"
#include "base/random.h"
#include "base/text.h"

enum {
	LONG_TIMER_MS =
		30000, /* how long an id is remembered, and the longest that Pending can stall */
	TRIES = 8,     /* within the timeout, once the interval has grown */
	REMEMBERED_MAX = 500000,
	TRANSACTIONS_MAX = 64, /* in a message */
	KEY_SIZE = H248_MID_SIZE + 12,
};

#define NO_ID UINT64_MAX

METRIC(repeats, METRIC_COUNTER, "plenum_h248_retransmissions_total",
       "H.248 requests that were sent again.");

struct h248_outgoing {
	struct map_node node;
	char key[KEY_SIZE];
	struct h248_station *station;
	struct h248_peer peer;
	char *text;
	unsigned interval_ms;
	int64_t sent_ms, deadline_ms, due_ms; /* the last is the timer's */
	struct timer timer;
	h248_reply_fn *done;
	void *arg;
};

struct h248_incoming {
	struct map_node node;
	TAILQ_ENTRY(h248_incoming) link; /* once answered */
	char key[KEY_SIZE];
	struct h248_station *station;
	struct h248_peer peer;
	uint32_t id;
	struct h248_node *transaction; /* NULL once answered */
	char *reply;		       /* NULL again once acknowledged */
	bool pending_sent;
	int64_t forget_at_ms;
};

struct h248_station {
	const struct h248_options *options;
	struct h248_handler handler;
	struct h248_transport *transport;
	char mid[H248_MID_SIZE];
	uint32_t last_id;
	struct map outgoing, incoming;
	TAILQ_HEAD(, h248_incoming) answered;
	struct timer forgetting;
};

/* Zero-padded, so that the ids of one sender sort as numbers. */
static const char *key_of(char key[KEY_SIZE], const char *mid, uint64_t id)
{
	snprintf(key, KEY_SIZE, "%.79s %010" PRIu32, mid, (uint32_t)id);
	return key;
}

static uint64_t id_of(const struct h248_node *transaction)
{
	uint64_t id = h248_number(transaction, NO_ID);

	return id > UINT32_MAX ? NO_ID : id;
}

/* Takes `body` over. */
static char *print(const struct h248_station *station, unsigned version, struct h248_node *body)
{
	struct h248_message message = { MAX(1, MIN(version, H248_VERSION_MAX)), .body = body };

	text_copy(message.mid, sizeof(message.mid), station->mid);

	char *text = h248_print(&message, station->options->compact);
	h248_free(body);
	return text;
}

static void send_body(const struct h248_station *station, const struct h248_peer *to,
		      struct h248_node *body)
{
	char *text = print(station, to->version, body);

	h248_transport_send(station->transport, &to->route, text);
	free(text);
}

/* Moves the children of `from`, which is freed, to the end of `to`. */
static void adopt(struct h248_node *to, struct h248_node *from)
{
	if (from->first) {
		*(to->last ? &to->last->next : &to->first) = from->first;
		to->last = from->last;
	}
	to->braces = true;
	from->first = NULL;
	h248_free(from);
}

/* With NO_ID, the error is the whole message. */
static void send_error(const struct h248_station *station, const struct h248_peer *to, uint64_t id,
		       unsigned code, const char *text)
{
	struct h248_node *body = h248_root();

	h248_add_error(id == NO_ID ? body : h248_add_number(body, H248_REPLY, id), code, text);
	send_body(station, to, body);
}

static void conclude(struct h248_outgoing *outgoing, const struct h248_node *reply)
{
	map_remove(&outgoing->station->outgoing, &outgoing->node);
	timer_stop(&outgoing->timer);
	if (outgoing->done)
		outgoing->done(outgoing->arg, reply);
	free(outgoing->text);
	free(outgoing);
}

static void transmit(struct h248_outgoing *outgoing);

/* The peer must still remember the id when the last repeat comes. */
static void extend_deadline(struct h248_outgoing *outgoing)
{
	unsigned timeout_ms = outgoing->station->options->timeout_ms;

	outgoing->deadline_ms =
		MIN(clock_ms() + timeout_ms, outgoing->sent_ms + LONG_TIMER_MS - timeout_ms);
}

static void on_retry_timer(void *arg)
{
	struct h248_outgoing *outgoing = arg;

	/* If we were stopped or busy, the silence is ours: the reply may be waiting to be read. */
	if (clock_ms() - outgoing->due_ms > outgoing->station->options->timeout_ms / 4)
		extend_deadline(outgoing);
	if (clock_ms() >= outgoing->deadline_ms) {
		conclude(outgoing, NULL);
		return;
	}
	repeats.value++;
	transmit(outgoing);
}

static void retry_in(struct h248_outgoing *outgoing, unsigned ms)
{
	outgoing->due_ms = clock_ms() + ms;
	timer_start(&outgoing->timer, ms, on_retry_timer, outgoing);
}

/* Over TCP too: a connection may have been lost, and the peer runs nothing twice. */
static void transmit(struct h248_outgoing *outgoing)
{
	unsigned interval = outgoing->interval_ms,
		 longest = outgoing->station->options->timeout_ms / TRIES;

	h248_transport_send(outgoing->station->transport, &outgoing->peer.route, outgoing->text);
	retry_in(outgoing, random_between(interval * 3 / 4, interval));
	outgoing->interval_ms = MAX(interval, MIN(2 * interval, longest));
}

struct h248_outgoing *h248_request(struct h248_station *station, const struct h248_peer *to,
				   struct h248_node *actions, h248_reply_fn *done, void *arg)
{
	struct h248_outgoing *outgoing = mem_zalloc(sizeof(*outgoing));
	struct h248_node *body = h248_root();
	unsigned timeout_ms = station->options->timeout_ms;

	station->last_id = station->last_id % UINT32_MAX + 1;
	adopt(h248_add_number(body, H248_TRANSACTION, station->last_id), actions);
	*outgoing = (struct h248_outgoing){
		.station = station,
		.peer = *to,
		.text = print(station, to->version, body),
		.interval_ms = timeout_ms / (to->route.transport == TRANSPORT_UDP ? 2 * TRIES : 4),
		.sent_ms = clock_ms(),
		.deadline_ms = clock_ms() + timeout_ms,
		.done = done,
		.arg = arg,
	};
	map_insert(&station->outgoing, &outgoing->node, key_of(outgoing->key, "", station->last_id),
		   outgoing);
	transmit(outgoing);
	return outgoing;
}

void h248_cancel(struct h248_outgoing **request)
{
	if (!*request)
		return;
	(*request)->done = NULL;
	conclude(*request, NULL);
	*request = NULL;
}

void h248_give_up(struct h248_station *station, const struct h248_peer *peer)
{
	char key[KEY_SIZE] = "";

	for (struct h248_outgoing *outgoing; (outgoing = map_after(&station->outgoing, key));) {
		text_copy(key, sizeof(key), outgoing->key);
		if (!peer || strcmp(outgoing->peer.mid, peer->mid) == 0)
			conclude(outgoing, NULL);
	}
}

static struct h248_outgoing *find_outgoing(const struct h248_station *station,
					   const struct h248_peer *from, uint64_t id)
{
	char key[KEY_SIZE];
	struct h248_outgoing *outgoing =
		id == NO_ID ? NULL : map_find(&station->outgoing, key_of(key, "", id));

	return outgoing && address_same_host(&outgoing->peer.route.address, &from->route.address)
		       ? outgoing
		       : NULL;
}

static void take_reply(struct h248_station *station, const struct h248_peer *from,
		       const struct h248_node *reply)
{
	struct h248_outgoing *outgoing = find_outgoing(station, from, id_of(reply));

	if (h248_child(reply, H248_IMM_ACK_REQUIRED) && id_of(reply) != NO_ID) {
		struct h248_node *body = h248_root();
		h248_add_word(h248_add(body, H248_RESPONSE_ACK, NULL), reply->value, NULL);
		send_body(station, from, body);
	}
	if (outgoing)
		conclude(outgoing, reply);
}

static void take_pending(struct h248_station *station, const struct h248_peer *from,
			 const struct h248_node *pending)
{
	struct h248_outgoing *outgoing = find_outgoing(station, from, id_of(pending));

	if (!outgoing)
		return;
	extend_deadline(outgoing);
	outgoing->interval_ms = station->options->timeout_ms / 4;
	retry_in(outgoing, outgoing->interval_ms);
}

static void forget(struct h248_incoming *incoming)
{
	TAILQ_REMOVE(&incoming->station->answered, incoming, link);
	map_remove(&incoming->station->incoming, &incoming->node);
	free(incoming->reply);
	free(incoming);
}

static void forget_until(struct h248_station *station, int64_t until_ms)
{
	struct h248_incoming *incoming, *next;

	TAILQ_FOREACH_SAFE(incoming, &station->answered, link, next) {
		if (incoming->forget_at_ms > until_ms)
			break;
		forget(incoming);
	}
}

static void on_forgetting(void *arg)
{
	struct h248_station *station = arg;

	forget_until(station, clock_ms());
	if (station->incoming.count)
		timer_start(&station->forgetting, 1000, on_forgetting, station);
}

void h248_forget_replies(struct h248_station *station, const char *mid)
{
	struct h248_incoming *incoming, *next;

	TAILQ_FOREACH_SAFE(incoming, &station->answered, link, next)
		if (strcmp(incoming->peer.mid, mid) == 0)
			forget(incoming);
}

static char *print_reply(const struct h248_incoming *incoming, struct h248_node *actions)
{
	struct h248_node *body = h248_root(),
			 *reply = h248_add_number(body, H248_REPLY, incoming->id);

	if (incoming->pending_sent)
		h248_add(reply, H248_IMM_ACK_REQUIRED, NULL);
	adopt(reply, actions);
	return print(incoming->station, incoming->peer.version, body);
}

static struct h248_node *only_error(unsigned code, const char *text)
{
	struct h248_node *root = h248_root();

	h248_add_error(root, code, text);
	return root;
}

void h248_reply(struct h248_incoming *incoming, struct h248_node *actions)
{
	struct h248_station *station = incoming->station;

	incoming->reply = print_reply(incoming, actions);
	if (strlen(incoming->reply) > H248_MESSAGE_MAX) {
		free(incoming->reply);
		incoming->reply = print_reply(incoming, only_error(533, "the reply is too large"));
	}
	h248_transport_send(station->transport, &incoming->peer.route, incoming->reply);
	h248_free(incoming->transaction);
	incoming->transaction = NULL;
	incoming->forget_at_ms = clock_ms() + LONG_TIMER_MS;
	TAILQ_INSERT_TAIL(&station->answered, incoming, link);
	if (!timer_running(&station->forgetting))
		timer_start(&station->forgetting, LONG_TIMER_MS, on_forgetting, station);
}

void h248_reply_error(struct h248_incoming *incoming, unsigned code, const char *text)
{
	h248_reply(incoming, only_error(code, text));
}

/* H.248.1 D.1.1: a request that was acknowledged is dropped, and still not run again. */
static void take_repeat(struct h248_incoming *incoming, const struct h248_peer *from)
{
	incoming->peer.route = from->route;
	if (incoming->transaction) {
		struct h248_node *body = h248_root();
		h248_add_number(body, H248_PENDING, incoming->id)->braces = true;
		send_body(incoming->station, from, body);
		incoming->pending_sent = true;
	} else if (incoming->reply) {
		h248_transport_send(incoming->station->transport, &from->route, incoming->reply);
	}
}

static void take_request(struct h248_station *station, const struct h248_peer *from,
			 struct h248_node *transaction)
{
	uint64_t id = id_of(transaction);
	char key[KEY_SIZE];
	struct h248_incoming *incoming = map_find(&station->incoming, key_of(key, from->mid, id));

	if (id == NO_ID || !transaction->first) {
		send_error(station, from, id == NO_ID ? 0 : id, 403,
			   "a transaction needs an id and an action");
	} else if (incoming) {
		take_repeat(incoming, from);
	} else if (station->incoming.count >= REMEMBERED_MAX) {
		send_error(station, from, id, 510, "too many transactions");
	} else {
		incoming = mem_zalloc(sizeof(*incoming));
		*incoming = (struct h248_incoming){ .station = station,
						    .peer = *from,
						    .id = (uint32_t)id,
						    .transaction = h248_root() };
		incoming->transaction->first = transaction->first;
		incoming->transaction->last = transaction->last;
		transaction->first = NULL;
		map_insert(&station->incoming, &incoming->node,
			   key_of(incoming->key, from->mid, id), incoming);
		station->handler.request(station->handler.arg, incoming, from,
					 incoming->transaction);
	}
}

static void acknowledge_range(const struct h248_station *station, const char *mid, uint64_t first,
			      uint64_t last)
{
	char key[KEY_SIZE];
	struct h248_incoming *incoming = map_find(&station->incoming, key_of(key, mid, first));

	if (!incoming)
		incoming = map_after(&station->incoming, key);
	for (; incoming && incoming->id <= last && strcmp(incoming->peer.mid, mid) == 0;
	     incoming = map_after(&station->incoming, incoming->key)) {
		free(incoming->reply);
		incoming->reply = NULL;
	}
}

static void take_acknowledgement(const struct h248_station *station, const struct h248_peer *from,
				 const struct h248_node *acknowledgement)
{
	unsigned ranges = 0;

	H248_FOREACH(range, acknowledgement) {
		char text[24], *last = text;
		uint64_t first_id, last_id;
		text_copy(text, sizeof(text), range->name);
		strsep(&last, "-");
		/* An acknowledgement only frees memory early, so too many may be ignored. */
		if (ranges++ < TRANSACTIONS_MAX && text_to_number(text, UINT32_MAX, &first_id) &&
		    text_to_number(last ? last : text, UINT32_MAX, &last_id))
			acknowledge_range(station, from->mid, first_id, last_id);
	}
}

static bool is_known_part(const struct h248_node *part)
{
	static const enum h248_token parts[] = { H248_TRANSACTION, H248_REPLY, H248_PENDING,
						 H248_RESPONSE_ACK, H248_ERROR };

	for (size_t i = 0; i < COUNT_OF(parts); i++)
		if (h248_word_is(part->name, parts[i]))
			return true;
	return false;
}

/* Names the deepest level that is known. An error or a reply is never answered. */
static void refuse_syntax(const struct h248_station *station, const struct h248_peer *from,
			  const struct h248_message *message)
{
	static const unsigned codes[] = { 403, 403, 422, 442 };
	const struct h248_node *broken = message->body->last;

	if (broken && message->error_depth && h248_word_is(broken->name, H248_TRANSACTION))
		send_error(station, from, id_of(broken) == NO_ID ? 0 : id_of(broken),
			   codes[MIN(message->error_depth, 3)], "syntax error");
	else if (!broken || h248_word_is(broken->name, H248_TRANSACTION) || !is_known_part(broken))
		send_error(station, from, NO_ID, 400, "syntax error in the message");
}

static void take_parts(struct h248_station *station, const struct h248_peer *from,
		       const struct h248_message *message)
{
	for (struct h248_node *part = message->body->first; part; part = part->next) {
		if (h248_word_is(part->name, H248_TRANSACTION))
			take_request(station, from, part);
		else if (h248_word_is(part->name, H248_REPLY))
			take_reply(station, from, part);
		else if (h248_word_is(part->name, H248_PENDING))
			take_pending(station, from, part);
		else if (h248_word_is(part->name, H248_RESPONSE_ACK))
			take_acknowledgement(station, from, part);
	}
}

static void on_message(void *arg, const struct listener *route, const char *text, size_t length)
{
	struct h248_station *station = arg;
	struct h248_message message;
	bool whole = h248_parse(&message, text, length);
	struct h248_peer from = { *route, .version = message.version };
	unsigned parts = 0;

	text_copy(from.mid, sizeof(from.mid), message.mid);
	H248_FOREACH(part, message.body) {
		whole &= is_known_part(part);
		parts++;
	}
	if (message.version)
		station->handler.heard(station->handler.arg, &from);
	if (message.version > H248_VERSION_MAX && h248_child(message.body, H248_TRANSACTION))
		send_error(station, &from, NO_ID, 406, "this version is not supported");
	else if (!whole)
		refuse_syntax(station, &from, &message);
	else if (parts > TRANSACTIONS_MAX)
		send_error(station, &from, NO_ID, 413, "too many transactions in one message");
	else
		take_parts(station, &from, &message);
	h248_free(message.body);
}

struct h248_station *h248_station_open(const struct h248_options *options,
				       const struct h248_handler *handler, struct error *error)
{
	struct h248_station *station = mem_zalloc(sizeof(*station));
	const union plenum_address *first = &options->transport.listeners.items[0].address;
	char host[ADDRESS_TEXT_SIZE];

	station->options = options;
	station->handler = *handler;
	/* After a restart the peer still remembers our earlier ids. */
	station->last_id = random_between(1, INT32_MAX);
	TAILQ_INIT(&station->answered);
	snprintf(station->mid, sizeof(station->mid), "[%s]:%u", address_host(first, host),
		 address_port(first));
	if (options->mid[0])
		text_copy(station->mid, sizeof(station->mid), options->mid);
	station->transport = h248_transport_open(&options->transport, handler->dials, on_message,
						 station, error);
	if (station->transport)
		return station;
	free(station);
	return NULL;
}

void h248_station_close(struct h248_station *station)
{
	while (station->outgoing.count)
		h248_give_up(station, NULL);
	forget_until(station, INT64_MAX);
	timer_stop(&station->forgetting);
	h248_transport_close(station->transport);
	free(station);
}
