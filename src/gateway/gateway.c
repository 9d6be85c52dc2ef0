/* The gateway as a whole, and which controllers it serves: one in turn, or a whole cluster. */
#include "base/util/memory.h"
#include "base/util/text.h"
#include "gateway/private.h"

/* A controller need not send from the port that it listens on, unless only that tells it apart. */
static struct association *association_of(struct gateway *gateway, const struct h248_peer *peer)
{
	struct association *on_host = NULL;
	unsigned count = 0;

	for (struct association *at = gateway->associations; at < gateway->associations_end; at++) {
		const struct listener *route = &at->controller.route;
		if (route->transport == peer->route.transport &&
		    address_equal(&route->address, &peer->route.address))
			return at;
		if ((!gateway->only || gateway->only == at) &&
		    address_same_host(&route->address, &peer->route.address)) {
			on_host = at;
			count++;
		}
	}
	return count == 1 ? on_host : NULL;
}

static void serve_all(struct gateway *gateway)
{
	const struct association *first = gateway->only;

	if (!first)
		return;
	log_info(NULL, "the controllers are a cluster; registering with all of them");
	gateway->only = NULL;
	for (struct association *at = gateway->associations; at < gateway->associations_end; at++)
		if (at != first && at->service.state == REGISTERING && !gateway->closing)
			association_register(at);
}

void gateway_receive_introduction(struct association *from,
				  const struct h248_introduction *introduction)
{
	size_t count = terminations_take_over(from->gateway, introduction);

	if (count)
		log_info(NULL, "node %s takes over %zu terminations", introduction->node, count);
	text_copy(from->node, sizeof(from->node), introduction->node);
	serve_all(from->gateway);
}

static bool is_introduction(const struct h248_node *transaction)
{
	const struct h248_node *command = h248_child(transaction->first, H248_MODIFY);

	return command && text_is(command->value, "ROOT") &&
	       !h248_read_introduction(h248_child(command, H248_MEDIA),
				       &(struct h248_introduction){ 0 });
}

static void on_heard(void *arg, const struct h248_peer *from)
{
	struct association *association = association_of(arg, from);

	if (association)
		association_await_silence(association);
}

static void on_request(void *arg, struct h248_incoming *incoming, const struct h248_peer *from,
		       const struct h248_node *transaction)
{
	struct gateway *gateway = arg;
	struct association *association = association_of(gateway, from);

	/* After our restart, a node need not wait for its turn behind those that are dead. */
	if (association && association->service.state == REGISTERING &&
	    is_introduction(transaction))
		serve_all(gateway);
	if (!association || (gateway->only && gateway->only != association))
		h248_reply_error(incoming, 504, "this is not our controller");
	else if (association->service.state == REGISTERING)
		h248_reply_error(incoming, 505, "not registered yet");
	else if (association->service.state != IN_SERVICE)
		h248_reply_error(incoming, 503, "out of service");
	else
		execute(association, incoming, transaction);
}

struct gateway *gateway_open(const struct gateway_options *options, struct error *error)
{
	struct gateway *gateway = mem_zalloc(sizeof(*gateway));

	gateway->options = options;
	gateway->host = (struct plenum_mrfp_host){ loop_base(), termination_report, gateway };
	for (unsigned i = 0; i < options->controllers.count; i++)
		association_init(gateway, i);
	gateway->associations_end = gateway->associations + options->controllers.count;
	gateway->only = gateway->associations;
	TAILQ_INIT(&gateway->executions);
	gateway->engine = engine_open(&options->media, &gateway->host, error);
	if (gateway->engine)
		gateway->transactions = h248_transaction_layer_open(
			&options->h248,
			&(struct h248_handler){ on_request, on_heard, gateway, true }, error);
	if (!gateway->transactions) {
		gateway_close(gateway);
		return NULL;
	}
	association_register(gateway->only);
	return gateway;
}

void gateway_close(struct gateway *gateway)
{
	gateway->closing = true;
	if (gateway->engine)
		engine_close(gateway->engine);
	if (gateway->transactions)
		h248_transaction_layer_close(gateway->transactions);
	for (struct termination *first; (first = map_after(&gateway->by_name, NULL));)
		termination_free(first);
	for (struct association *at = gateway->associations; at < gateway->associations_end; at++) {
		timer_stop(&at->retry);
		timer_stop(&at->silence);
	}
	free(gateway);
}

void gateway_drain(struct gateway *gateway)
{
	gateway->draining = true;
	for (struct association *at = gateway->associations; at < gateway->associations_end; at++)
		association_drain(at);
}

void gateway_leave(struct gateway *gateway)
{
	for (struct association *at = gateway->associations; at < gateway->associations_end; at++)
		association_leave(at);
}

const char *gateway_unready_reason(const struct gateway *gateway)
{
	if (gateway->draining)
		return "the server is draining";
	for (const struct association *at = gateway->associations; at < gateway->associations_end;
	     at++)
		if (at->service.state == IN_SERVICE)
			return NULL;
	return "the server is not registered with a controller";
}

bool gateway_is_empty(const struct gateway *gateway)
{
	return !gateway->by_name.count && !gateway->execution_count;
}

bool gateway_has_left(const struct gateway *gateway)
{
	for (const struct association *at = gateway->associations; at < gateway->associations_end;
	     at++)
		if (at->service.state != LEFT)
			return false;
	return true;
}
