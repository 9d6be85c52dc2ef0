/* The association with a controller: registration, its loss, and leaving. */
#include <stdio.h>

#include "base/memory.h"
#include "base/random.h"
#include "gateway/private.h"

enum {
	RETRY_MOST_MS = 500
};

/* Each wait ends with the transaction that it waits for. */
static const struct fsm_state service_states[] = {
	[REGISTERING] = { "registering", FSM_BIT(IN_SERVICE) | FSM_BIT(LEFT) },
	[IN_SERVICE] = { "in service", FSM_BIT(REGISTERING) | FSM_BIT(LEAVING) },
	[LEAVING] = { "leaving", FSM_BIT(LEFT) },
	[LEFT] = { "left", 0 },
};

static void service_change(struct gateway *gateway, enum h248_token method, const char *reason,
			   h248_reply_fn *done)
{
	struct h248_node *action, *actions = h248_actions_in("-", &action);
	struct h248_node *command = h248_add(action, H248_SERVICE_CHANGE, "ROOT");
	struct h248_node *services = h248_add(command, H248_SERVICES, NULL);

	h248_add_choice(services, H248_METHOD, method);
	h248_add(services, H248_REASON, reason);
	if (gateway->service.state == REGISTERING) {
		h248_add_number(services, H248_VERSION, H248_VERSION_SPOKEN);
		h248_add(services, H248_PROFILE, gateway->options->profile);
		h248_add_stamped(services, "");
	}
	h248_request(gateway->station, &gateway->controller, actions, done, gateway);
}

static void announce_draining(struct gateway *gateway)
{
	service_change(gateway, H248_GRACEFUL, "\"905 Termination taken out of service\"", NULL);
}

static void send_registration(void *arg);

static void on_registered(void *arg, const struct h248_node *reply)
{
	struct gateway *gateway = arg;
	const struct h248_node *services = h248_child(
		h248_child(h248_child(reply, H248_CONTEXT), H248_SERVICE_CHANGE), H248_SERVICES);
	uint64_t version = h248_number(h248_child(services, H248_VERSION), H248_VERSION_SPOKEN);
	char text[ADDRESS_TEXT_SIZE];

	if (gateway->closing || gateway->service.state != REGISTERING)
		return;
	/* MgcIdToTry is a refusal. We go only to the controllers that our operator has named. */
	if (!reply || h248_error_in(reply) || h248_child(services, H248_MGC_ID_TO_TRY) ||
	    !version || version > H248_VERSION_SPOKEN) {
		gateway->controller_index =
			(gateway->controller_index + 1) % gateway->options->controllers.count;
		timer_start(&gateway->retry,
			    reply ? RETRY_MOST_MS : random_between(0, RETRY_MOST_MS),
			    send_registration, gateway);
		return;
	}
	log_info(NULL, "registered with the controller at %s",
		 address_text(&gateway->controller.route.address, text));
	gateway->controller.version = (unsigned)version;
	gateway->served_before = true;
	fsm_enter(&gateway->service, IN_SERVICE);
	gateway_await_silence(gateway);
	if (gateway->draining)
		announce_draining(gateway);
}

/* H.248.1 11.3: this one message is always of version 1. */
static void send_registration(void *arg)
{
	struct gateway *gateway = arg;

	gateway->controller =
		(struct h248_peer){ gateway->options->controllers.items[gateway->controller_index],
				    .version = 1 };
	if (gateway->served_before)
		service_change(gateway, H248_DISCONNECTED, "\"900 Service Restored\"",
			       on_registered);
	else
		service_change(gateway, H248_RESTART, "\"901 Cold Boot\"", on_registered);
}

/* Media goes on meanwhile. 504 and 505 come from a controller that has restarted. */
static void on_notified(void *arg, const struct h248_node *reply)
{
	struct gateway *gateway = arg;
	unsigned error = h248_error_in(reply);

	if ((reply && error != 504 && error != 505) || gateway->closing ||
	    gateway->service.state != IN_SERVICE)
		return;
	log_warning(NULL, "lost the controller; registering again");
	fsm_enter(&gateway->service, REGISTERING);
	timer_stop(&gateway->silence);
	send_registration(gateway);
}

struct h248_node *notify_new(const char *context, const char *termination, uint32_t request_id,
			     const char *event, struct h248_node **observed)
{
	struct h248_node *action, *actions = h248_actions_in(context, &action);
	struct h248_node *command = h248_add(action, H248_NOTIFY, termination);
	char suffix[32];

	snprintf(suffix, sizeof(suffix), ":%s", event);
	*observed = h248_add_stamped(h248_add_number(command, H248_OBSERVED_EVENTS, request_id),
				     suffix);
	return actions;
}

void gateway_notify(struct gateway *gateway, struct h248_node *actions)
{
	if (gateway->service.state == IN_SERVICE && !gateway->closing)
		h248_request(gateway->station, &gateway->controller, actions, on_notified, gateway);
	else
		h248_free(actions);
}

static void on_silence(void *arg)
{
	struct gateway *gateway = arg;
	struct h248_node *observed;

	gateway_notify(gateway,
		       notify_new("-", "ROOT", gateway->silence_request_id, "it/ito", &observed));
}

void gateway_await_silence(struct gateway *gateway)
{
	if (gateway->silence_ms && gateway->service.state == IN_SERVICE)
		timer_start(&gateway->silence, gateway->silence_ms, on_silence, gateway);
	else
		timer_stop(&gateway->silence);
}

static bool is_controller(const struct gateway *gateway, const struct h248_peer *peer)
{
	return address_same_host(&peer->route.address, &gateway->controller.route.address);
}

static void on_heard(void *arg, const struct h248_peer *from)
{
	if (is_controller(arg, from))
		gateway_await_silence(arg);
}

static void on_request(void *arg, struct h248_incoming *incoming, const struct h248_peer *from,
		       const struct h248_node *transaction)
{
	struct gateway *gateway = arg;

	if (!is_controller(gateway, from))
		h248_reply_error(incoming, 504, "this is not our controller");
	else if (gateway->service.state == REGISTERING)
		h248_reply_error(incoming, 505, "not registered yet");
	else if (gateway->service.state != IN_SERVICE)
		h248_reply_error(incoming, 503, "out of service");
	else
		execute(gateway, incoming, transaction);
}

struct gateway *gateway_open(const struct gateway_options *options, struct error *error)
{
	struct gateway *gateway = mem_zalloc(sizeof(*gateway));

	gateway->options = options;
	gateway->host = (struct plenum_mrfp_host){ loop_base(), termination_report, gateway };
	gateway->service = (struct fsm){ "service", service_states, NULL, gateway };
	fsm_start(&gateway->service);
	TAILQ_INIT(&gateway->executions);
	gateway->engine = engine_open(&options->media, &gateway->host, error);
	if (gateway->engine)
		gateway->station = h248_station_open(
			&options->h248,
			&(struct h248_handler){ on_request, on_heard, gateway, true }, error);
	if (!gateway->station) {
		gateway_close(gateway);
		return NULL;
	}
	send_registration(gateway);
	return gateway;
}

void gateway_close(struct gateway *gateway)
{
	gateway->closing = true;
	if (gateway->engine)
		engine_close(gateway->engine);
	if (gateway->station)
		h248_station_close(gateway->station);
	for (struct termination *first; (first = termination_next(gateway, 0, NULL));)
		termination_free(first);
	timer_stop(&gateway->retry);
	timer_stop(&gateway->silence);
	free(gateway);
}

void gateway_drain(struct gateway *gateway)
{
	gateway->draining = true;
	if (gateway->service.state == IN_SERVICE)
		announce_draining(gateway);
}

static void on_left(void *arg, const struct h248_node *reply)
{
	fsm_enter(&((struct gateway *)arg)->service, LEFT);
}

void gateway_leave(struct gateway *gateway)
{
	timer_stop(&gateway->retry);
	if (gateway->service.state == REGISTERING) {
		fsm_enter(&gateway->service, LEFT);
	} else if (gateway->service.state == IN_SERVICE) {
		fsm_enter(&gateway->service, LEAVING);
		service_change(gateway, H248_FORCED, "\"905 Termination taken out of service\"",
			       on_left);
	}
}

bool gateway_is_empty(const struct gateway *gateway)
{
	return !gateway->by_name.count && !gateway->execution_count;
}

bool gateway_has_left(const struct gateway *gateway)
{
	return gateway->service.state == LEFT;
}
