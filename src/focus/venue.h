/* What the focus keeps for a conference while anyone is in it or watches it. */
#pragma once

#include "focus/focus.h"
#include "focus/roster.h"
#include "sip/request.h"

struct venue {
	struct focus *focus;
	struct conference *conference;
	struct mrfp_context *context;
	struct roster roster;
	TAILQ_HEAD(, watcher) watchers;
	unsigned watcher_count;
	unsigned references;
	struct map_node node;
};

/* Takes a reference to the conference's venue, making it if need be; and drops one. */
struct venue *venue_hold(struct focus *focus, struct conference *conference);
void venue_release(struct venue *venue);

/* How the focus of a conference presents itself. */
struct persona persona_of(const struct conference *conference);
