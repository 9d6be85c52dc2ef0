/* What the files of the gateway share. */
#pragma once

#include "base/fsm.h"
#include "base/list.h"
#include "base/map.h"
#include "gateway/gateway.h"
#include "media/engine.h"

enum service_state {
	REGISTERING,
	IN_SERVICE,
	LEAVING,
	LEFT
};

/* The events that a controller has asked for, beyond those in the engine's command. */
struct requested_events {
	uint32_t request_id;
	bool completion;
	bool end_of_key; /* dd/etd, for any key */
	char keys[17];	 /* those asked for one by one, as dd/d1 and the like */
	unsigned heartbeat_s;
};

/* All that the controller has said about a termination: a descriptor that is left out keeps its
 * value. */
struct settings {
	struct plenum_command command;
	struct engine_extras extras;
	bool muted; /* by topology */
	uint16_t stream_id;
	struct requested_events events;
};

struct termination {
	struct map_node by_name, by_context;
	char context_key[12 + PLENUM_NAME_SIZE];
	struct gateway *gateway;
	struct settings settings;
	int64_t tone_ends_ms;
	struct timer heartbeat;
};

struct gateway {
	const struct gateway_options *options;
	struct plenum_mrfp_host host;
	struct engine *engine;
	struct h248_station *station;
	struct fsm service;
	struct h248_peer controller;
	unsigned controller_index;
	bool served_before, draining, closing;
	struct timer retry, silence;
	uint32_t silence_request_id;
	unsigned silence_ms; /* 0: it/ito is not asked for */
	struct map by_name, by_context;
	TAILQ_HEAD(, execution) executions; /* the first is running */
	unsigned execution_count;
};

/* An error code of H.248.8, and its text. 0: none. */
struct fault {
	unsigned code;
	const char *text;
};

#define NO_FAULT ((struct fault){ 0 })

/* execute.c: runs a transaction after those before it, and replies. */
void execute(struct gateway *gateway, struct h248_incoming *incoming,
	     const struct h248_node *transaction);

/* settings.c: applies the descriptors of an Add, Modify or Move. */
struct fault settings_apply(struct settings *settings, const struct h248_node *command);

/* Applies the descriptors of a Modify of ROOT, and answers an audit of ROOT. */
struct fault root_apply(struct gateway *gateway, const struct h248_node *command);
void root_describe(const struct h248_node *audit, struct h248_node *reply);

/* Appends a Media descriptor: all of it, or only Local. */
void settings_describe(const struct settings *settings, bool whole, struct h248_node *reply);

/* termination.c: file a termination under its id, new or changed, and free one. */
struct termination *termination_store(struct gateway *gateway, struct termination *termination,
				      const struct settings *settings);
void termination_free(struct termination *termination);

/* The termination with this name, in any case, or NULL. */
struct termination *termination_find(const struct gateway *gateway, const char *name);

/* The termination after `previous`, or the first, in a context (0: in any, context by context). */
struct termination *termination_next(const struct gateway *gateway, uint32_t context,
				     const struct termination *previous);

/* Tells the controller of an event of the engine. */
void termination_report(void *gateway, const struct plenum_event *event);

/* gateway.c: make the actions of a Notify, with its event in `*observed`; and send them. */
struct h248_node *notify_new(const char *context, const char *termination, uint32_t request_id,
			     const char *event, struct h248_node **observed);
void gateway_notify(struct gateway *gateway, struct h248_node *actions);

/* Restarts the wait for the controller's next message. */
void gateway_await_silence(struct gateway *gateway);
