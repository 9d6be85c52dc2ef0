/* Letting a caller into a conference of this node, from a lobby on another. */
#pragma once

#include "focus/common/focus_state.h"

/* Starts answering the other nodes. */
void node_move_listen(struct focus *focus);

/*
 * Asks a node to admit a participant to a conference, and to go on with its call, which this takes
 * over as call_export() gave it.
 */
void node_move_ask(struct node *node, const char *id, const struct participant *participant,
		   json_t *call, answer_fn *answered, void *arg);

/* Reads the answer, which may be NULL. The status is 200 if that node now has the call. */
struct reply node_move_outcome(const json_t *answer);
