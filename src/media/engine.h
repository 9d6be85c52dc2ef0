/*
 * The media engine: an MRFP on threads of its own. It obeys the commands of plenum/mrfp.h, under
 * the contract written there. Every function and callback here belongs to the control thread.
 */
#pragma once

#include "base/error.h"
#include "media/earpiece.h"
#include "media/options.h"
#include "plenum/mrfp.h"

struct engine;

/* Starts the threads. Returns NULL if the options cannot be served. */
struct engine *engine_open(const struct media_options *options, const struct plenum_mrfp_host *host,
			   struct error *error);

/* Replies to the commands still running, ends every termination and frees the engine. */
void engine_close(struct engine *engine);

/* Tells whether there is room for another termination. */
bool engine_has_room(const struct engine *engine);

/* Counts what it holds. */
void engine_count(const struct engine *engine, size_t *context_count, size_t *termination_count);

/* Starts a command. `unheard`, which may be NULL, belongs to the stream of an Add or Modify. */
void engine_submit(struct engine *engine, const struct plenum_command *command,
		   const struct unheard *unheard, plenum_reply_fn *done, void *arg);
