/*
 * Runs transactions, one at a time. Each command becomes a step for every termination that it
 * names; a step that needs the engine suspends the transaction until the engine has replied.
 */
#include <fnmatch.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/clock.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "gateway/topology.h"
#include "h248/descriptor.h"

enum {
	WAITING_MAX = 20000
};

struct execution {
	TAILQ_ENTRY(execution) link;
	struct gateway *gateway;
	struct association *from;
	struct h248_incoming *incoming;
	struct h248_node *replies;
	bool failed, suspended;

	const struct h248_node *next_action, *action, *next_command;
	uint32_t context; /* 0 for "-" and "*", and for "$" until it is made */
	const struct h248_node *topology;
	bool chosen_placed; /* the topology's "$" has found its Add */

	const struct h248_node *command;
	enum h248_token verb; /* H248_TOPOLOGY for the steps of that descriptor */
	bool optional, merged;
	struct termination **targets;
	size_t target_count, target_room, next_target;

	struct termination *target; /* NULL in an Add */
	struct settings settings;   /* what it has if the engine agrees */
};

static bool in_context(const struct execution *run, const char *which)
{
	return text_is(run->action->value, which);
}

/* Replies in a row for one context share an action. */
static struct h248_node *action_reply(const struct execution *run, uint32_t context)
{
	struct h248_node *last = run->replies->last;

	if (last &&
	    (context ? h248_number(last, 0) == context : text_is(last->value, run->action->value)))
		return last;
	return context ? h248_add_number(run->replies, H248_CONTEXT, context)
		       : h248_add(run->replies, H248_CONTEXT, run->action->value);
}

static void report_fault(struct execution *run, struct fault fault)
{
	struct h248_node *action = action_reply(run, run->context);

	h248_add_error(run->optional ? h248_add(action, run->verb, run->command->value) : action,
		       fault.code, fault.text);
	run->failed = !run->optional;
	run->next_target = run->target_count;
}

static bool wants_statistics(const struct execution *run)
{
	const struct h248_node *audit = h248_child(run->command, H248_AUDIT);

	return run->verb != H248_TOPOLOGY &&
	       (audit ? h248_child(audit, H248_STATISTICS) != NULL : run->verb == H248_SUBTRACT);
}

static void describe(const struct execution *run, const struct settings *settings,
		     const struct plenum_statistics *statistics)
{
	const struct plenum_termination_id *id = &settings->command.id;
	bool whole = h248_child(h248_child(run->command, H248_AUDIT), H248_MEDIA);

	if (run->merged || run->verb == H248_TOPOLOGY)
		return;

	struct h248_node *reply =
		h248_add(action_reply(run, id->context.number), run->verb, id->name);
	if (!settings->command.auxiliary &&
	    (whole || run->verb == H248_ADD || h248_find_sdp(run->command, H248_LOCAL)))
		settings_describe(settings, whole, reply);
	if (statistics && wants_statistics(run))
		h248_add_statistics(reply, statistics);
}

static void resume(struct gateway *gateway);

static void submit(struct execution *run, enum plenum_verb verb);

static void apply_result(struct execution *run, const struct plenum_reply *reply)
{
	struct plenum_command *command = &run->settings.command;

	command->id = reply->id;
	if (command->verb <= PLENUM_MODIFY)
		command->audio.local.rtp = reply->rtp;
	if (in_context(run, "$"))
		run->context = reply->id.context.number;
	if (command->verb == PLENUM_SUBTRACT)
		termination_free(run->target);
	else if (command->verb != PLENUM_AUDIT)
		run->target = termination_store(run->from, run->target, &run->settings);
	/* The engine's Move keeps the stream, so the descriptors that came with it follow. */
	if (command->verb == PLENUM_MOVE)
		submit(run, PLENUM_MODIFY);
	else
		describe(run, &run->settings, &reply->statistics);
}

static void on_engine_reply(void *arg, const struct plenum_reply *reply)
{
	static const struct fault faults[] = {
		[PLENUM_UNKNOWN_CONTEXT] = { 411, "there is no such context" },
		[PLENUM_UNKNOWN_TERMINATION] = { 430, "there is no such termination" },
		[PLENUM_UNSUPPORTED] = { 449, "this address or format cannot be served" },
		[PLENUM_NO_RESOURCES] = { 510, "no port or capacity is left" },
		[PLENUM_UNAVAILABLE] = { 503, "out of service" },
		[PLENUM_NO_SUCH_FILE] = { H248_NO_SUCH_FILE, "there is no such file" },
		[PLENUM_FILE_EXISTS] = { H248_FILE_EXISTS, "that file exists" },
		[PLENUM_BAD_FILE] = { H248_BAD_FILE, "that file cannot be read or written" },
	};
	struct execution *run = arg;

	run->suspended = false;
	if (reply->status == PLENUM_OK)
		apply_result(run, reply);
	else
		report_fault(run, faults[reply->status]);
	resume(run->gateway);
}

static void submit(struct execution *run, enum plenum_verb verb)
{
	run->settings.command.verb = verb;

	struct plenum_command command = run->settings.command;
	/* A topology is about who hears whom. */
	if (command.video.present)
		command.audio.deaf = false;
	else if (run->settings.muted)
		command.audio.mode &= PLENUM_SEND_ONLY;
	command.destination.number = run->context;
	run->suspended = true;
	engine_submit(run->gateway->engine, &command,
		      command.video.present ? NULL : &run->settings.extras, on_engine_reply, run);
}

static void load(struct execution *run, struct termination *target)
{
	struct plenum_command *command = &run->settings.command;

	run->target = target;
	run->settings = target->settings;
	run->settings.extras.signals = false;
	/* A tone goes on for the rest of its time, unless the command has a Signals descriptor. */
	command->tone_ms = (unsigned)MAX(0, target->tone_ends_ms - clock_ms());
	if (!command->tone_ms)
		command->tone = PLENUM_NO_TONE;
}

static struct fault step(struct execution *run, struct termination *target)
{
	struct fault fault = NO_FAULT;

	load(run, target);
	if (run->verb == H248_MODIFY || run->verb == H248_MOVE)
		fault = settings_apply(&run->settings, run->command);
	if (fault.code ||
	    (run->verb == H248_TOPOLOGY &&
	     !topology_apply(run->topology, target->settings.command.id.name, &run->settings)))
		return fault;
	if (run->verb == H248_MODIFY || run->verb == H248_TOPOLOGY)
		submit(run, PLENUM_MODIFY);
	else if (run->verb != H248_AUDIT_VALUE)
		submit(run, run->verb == H248_MOVE ? PLENUM_MOVE : PLENUM_SUBTRACT);
	else if (wants_statistics(run))
		submit(run, PLENUM_AUDIT);
	else
		describe(run, &target->settings, NULL);
	return fault;
}

static void add_target(struct execution *run, struct termination *target)
{
	if (run->target_count == run->target_room) {
		run->target_room = MAX(8, 2 * run->target_room);
		run->targets =
			mem_resize(run->targets, run->target_room, sizeof(struct termination *));
	}
	run->targets[run->target_count++] = target;
}

static struct fault find_targets(struct execution *run, const char *name)
{
	struct termination *at = termination_find(run->from, name);
	bool anywhere = in_context(run, "*"), moving = run->verb == H248_MOVE;

	if (in_context(run, "-") || (moving ? anywhere : !anywhere && !run->context))
		return (struct fault){ at ? 421 : 430,
				       "every termination is in a context with a number" };
	if (at && !moving && !anywhere && at->settings.command.id.context.number != run->context)
		return (struct fault){ 435, "that termination is in another context" };
	if (at)
		add_target(run, at);
	if (at || !strchr(name, '*') || moving)
		return at ? NO_FAULT : (struct fault){ 430, "there is no such termination" };
	while ((at = termination_next(run->from, run->context, at)))
		if (fnmatch(name, at->settings.command.id.name, FNM_CASEFOLD) == 0)
			add_target(run, at);
	if (run->target_count && run->merged)
		h248_add(action_reply(run, run->context), run->verb, name);
	return run->target_count ? NO_FAULT : (struct fault){ 431, "no termination matches" };
}

static struct fault start_add(struct execution *run, const char *name)
{
	if (in_context(run, "-") || in_context(run, "*"))
		return (struct fault){ 421, "an Add needs a context, or $" };
	if (!strchr(name, '$'))
		return termination_find(run->from, name)
			       ? (struct fault){ 433, "that termination is in a context already" }
			       : (struct fault){ 430, "terminations are made by Add = $" };
	if (!run->context && run->gateway->draining)
		return (struct fault){ 503, "the gateway is draining" };
	run->target = NULL;
	run->settings = (struct settings){ .command.id.context.number = run->context,
					   .command.auxiliary = text_is(name, "aux/$") };
	if (!run->chosen_placed)
		run->chosen_placed = topology_apply(run->topology, "$", &run->settings);

	struct fault fault = settings_apply(&run->settings, run->command);
	if (!fault.code)
		submit(run, PLENUM_ADD);
	return fault;
}

static struct fault run_on_root(struct execution *run)
{
	struct fault fault =
		run->verb == H248_MODIFY ? root_apply(run->from, run->command) : NO_FAULT;
	const struct termination *at = NULL;

	if (run->verb == H248_AUDIT_VALUE && in_context(run, "*")) {
		while ((at = termination_next(run->from, 0, at))) {
			struct h248_node *action =
				action_reply(run, at->settings.command.id.context.number);
			if (!action->first)
				h248_add(action, run->verb, "ROOT");
		}
		return termination_next(run->from, 0, NULL)
			       ? NO_FAULT
			       : (struct fault){ 431, "there is no context" };
	}
	if (!in_context(run, "-") || (run->verb != H248_MODIFY && run->verb != H248_AUDIT_VALUE))
		return (struct fault){ 421,
				       "ROOT is only audited or modified, in the null context" };
	if (!fault.code)
		root_describe(h248_child(run->command, H248_AUDIT),
			      h248_add(action_reply(run, 0), run->verb, "ROOT"));
	return fault;
}

static struct fault start_topology(struct execution *run)
{
	struct fault fault = topology_check(run->from, run->context, run->command);
	struct termination *at;

	run->verb = H248_TOPOLOGY;
	run->topology = run->command;
	if (fault.code)
		return fault;
	/* Only those that it names are changed. */
	H248_FOREACH(word, run->topology)
		if ((at = termination_find(run->from, word->name)))
			add_target(run, at);
	/* An action may not have an empty reply. */
	if (!run->next_command) {
		struct h248_node *echo =
			h248_add(action_reply(run, run->context), H248_TOPOLOGY, NULL);
		H248_FOREACH(word, run->topology)
			h248_add_word(echo, word->name, word->value);
	}
	return fault;
}

static struct fault start_command(struct execution *run)
{
	static const enum h248_token verbs[] = { H248_ADD, H248_MODIFY, H248_SUBTRACT, H248_MOVE,
						 H248_AUDIT_VALUE };
	const char *word = run->command->name, *name = run->command->value;
	bool optional = text_after(word, "O-");

	word += optional ? 2 : 0;
	run->merged = text_after(word, "W-") && name && strchr(name, '*');
	word += text_after(word, "W-") ? 2 : 0;
	run->verb = H248_NO_TOKEN;
	run->optional = false;
	run->target_count = run->next_target = 0;
	for (size_t i = 0; i < COUNT_OF(verbs); i++)
		run->verb = h248_word_is(word, verbs[i]) ? verbs[i] : run->verb;
	if (h248_word_is(word, H248_TOPOLOGY))
		return start_topology(run);
	if (run->next_command &&
	    (h248_word_is(word, H248_PRIORITY) || h248_word_is(word, H248_EMERGENCY)))
		return NO_FAULT;
	if (!run->verb)
		return (struct fault){ 443, "this command is not supported" };
	if (!name || strlen(name) >= PLENUM_NAME_SIZE || !text_has_only(name, "_/*$"))
		return (struct fault){ 410, "the termination id is malformed" };
	run->optional = optional;
	if (text_is(name, "ROOT"))
		return run_on_root(run);
	return run->verb == H248_ADD ? start_add(run, name) : find_targets(run, name);
}

static struct fault start_action(struct execution *run)
{
	const struct h248_node *action = run->action = run->next_action;
	uint64_t number = h248_number(action, 0);

	run->next_action = action->next;
	run->next_command = action->first;
	run->context = (uint32_t)number;
	run->topology = NULL;
	run->optional = run->chosen_placed = false;
	if (number && !termination_next(run->from, run->context, NULL))
		return (struct fault){ 411, "there is no such context" };
	return NO_FAULT;
}

/* Does the next thing, and tells whether there was one. */
static bool advance(struct execution *run)
{
	struct fault fault;

	if (run->failed)
		return false;
	if (run->next_target < run->target_count) {
		fault = step(run, run->targets[run->next_target++]);
	} else if (run->next_command) {
		run->command = run->next_command;
		run->next_command = run->command->next;
		fault = start_command(run);
	} else if (run->next_action) {
		fault = start_action(run);
	} else {
		return false;
	}
	if (fault.code)
		report_fault(run, fault);
	return true;
}

static void resume(struct gateway *gateway)
{
	struct execution *run, *next;

	TAILQ_FOREACH_SAFE(run, &gateway->executions, link, next) {
		while (!run->suspended && advance(run))
			continue;
		if (run->suspended)
			return;
		TAILQ_REMOVE(&gateway->executions, run, link);
		gateway->execution_count--;
		h248_reply(run->incoming, run->replies);
		free(run->targets);
		free(run);
	}
}

static bool is_well_formed(const struct h248_node *transaction)
{
	H248_FOREACH(action, transaction) {
		uint64_t number = h248_number(action, 0);
		bool special = action->value && strlen(action->value) == 1 &&
			       strchr("-$*", *action->value);
		if (!h248_word_is(action->name, H248_CONTEXT) || !action->first ||
		    (!special && (!number || number > UINT32_MAX)))
			return false;
	}
	return true;
}

void execute(struct association *from, struct h248_incoming *incoming,
	     const struct h248_node *transaction)
{
	struct gateway *gateway = from->gateway;

	if (!is_well_formed(transaction)) {
		h248_reply_error(incoming, 422, "an action needs a context id and a command");
	} else if (gateway->execution_count == WAITING_MAX) {
		h248_reply_error(incoming, 511, "too many transactions wait");
	} else {
		struct execution *run = mem_zalloc(sizeof(*run));
		run->gateway = gateway;
		run->from = from;
		run->incoming = incoming;
		run->replies = h248_root();
		run->next_action = transaction->first;
		TAILQ_INSERT_TAIL(&gateway->executions, run, link);
		gateway->execution_count++;
		resume(gateway);
	}
}
