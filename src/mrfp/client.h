/*
 * The MRFC's side of the driver interface. Its users say what a termination should be; this module
 * turns that into commands in an order that the driver can rely on, gives up on a slow MRFP, and
 * sees to it that whatever was added is subtracted, however early its user lets go.
 */
#pragma once

#include "base/runtime/log.h"
#include "base/util/error.h"
#include "plenum/mrfp.h"

struct mrfp;
struct mrfp_context;
struct mrfp_termination;

/* Never called from within a call to this module, nor after mrfp_termination_release(). */
struct mrfp_handler {
	/* The latest mrfp_termination_configure() is in effect, at `rtp`, or has failed. */
	void (*configured)(void *owner, enum plenum_status status, const union plenum_address *rtp);
	/* After PLENUM_MEDIA_LOST, the next configuration adds it afresh, at a new address. */
	void (*event)(void *owner, const struct plenum_event *event);
	/* The latest mrfp_termination_signal() is in effect, or has failed. */
	void (*signalled)(void *owner, enum plenum_status status);
};

/* Gets NULL if the MRFP has given none. */
typedef void mrfp_statistics_fn(void *arg, const struct plenum_statistics *statistics);

/* Opens a driver. Returns NULL if it cannot start. */
struct mrfp *mrfp_open(const struct plenum_mrfp_driver *driver, const void *options,
		       struct error *error);

/* Has every stream asked to latch so. */
void mrfp_set_latch(struct mrfp *mrfp, enum plenum_latch latch);

/* Closes the driver. Every context and termination must have been released. */
void mrfp_close(struct mrfp *mrfp);

/* Tell whether a new termination could be served, and whether none is left to be subtracted. */
bool mrfp_ready(const struct mrfp *mrfp);
bool mrfp_idle(const struct mrfp *mrfp);

/* What the driver has of enum plenum_feature. */
unsigned mrfp_features(const struct mrfp *mrfp);

/* Calls `each` for every MRFP. */
void mrfp_list(const struct mrfp *mrfp, plenum_mrfp_fn *each, void *arg);

/* A place where terminations hear one another. It costs the MRFP nothing while it is empty. */
struct mrfp_context *mrfp_context_new(struct mrfp *mrfp);
void mrfp_context_release(struct mrfp_context *context);

/* A termination, which is added to the MRFP by its first configuration. */
struct mrfp_termination *mrfp_termination_new(struct mrfp_context *context,
					      const struct mrfp_handler *handler, void *owner);

/* An auxiliary termination, which is asked for at once: `configured` tells how that went. */
struct mrfp_termination *mrfp_auxiliary_new(struct mrfp_context *context,
					    const struct mrfp_handler *handler, void *owner);

/* Asks for what an Add or a Modify can say. A request that has not been sent yet is replaced. */
void mrfp_termination_configure(struct mrfp_termination *termination,
				const struct plenum_command *wanted);

/*
 * Takes a termination to another context, before anything else that is asked of it. A configuration
 * must follow: where the MRFP cannot move it, as to a context on another, it is subtracted, and
 * that adds it afresh at a new address.
 */
void mrfp_termination_move(struct mrfp_termination *termination, struct mrfp_context *destination);

/*
 * Asks for a signal in the same way as for a configuration, once the termination is added. Its
 * serial is chosen here, and only the latest signal's end is reported.
 */
void mrfp_termination_signal(struct mrfp_termination *termination,
			     const struct plenum_signal *signal);

/*
 * Asks for the statistics, or returns false if the termination is not on an MRFP. `done` is called
 * once, though the termination is released, and never from within this call.
 */
bool mrfp_termination_audit(struct mrfp_termination *termination, mrfp_statistics_fn *done,
			    void *arg);

/*
 * Has `done` called once, when the termination has been released and is gone, with the statistics
 * of its Subtract. That may be from within mrfp_termination_release().
 */
void mrfp_termination_await_end(struct mrfp_termination *termination, mrfp_statistics_fn *done,
				void *arg);

/* Tells whether the configuration in effect has AGC. An MRFP that lacks it serves the rest. */
bool mrfp_termination_has_agc(const struct mrfp_termination *termination);

/* Where a termination is on its MRFP, or NULL if it is on none. */
const struct plenum_termination_id *mrfp_termination_id(const struct mrfp_termination *termination);

/*
 * The same, but one that was lost stays where it last was until it is added again. This is for the
 * next focus to adopt: it may reach an MRFP that we do not.
 */
const struct plenum_termination_id *
mrfp_termination_last_id(const struct mrfp_termination *termination);

/*
 * Makes a new termination the one that an earlier focus had at `rtp`. If that cannot be, or `id` is
 * NULL, its first configuration adds it, at the same port if possible.
 */
void mrfp_termination_adopt(struct mrfp_termination *termination,
			    const struct plenum_termination_id *id,
			    const union plenum_address *rtp);

/* As the driver's functions of these names, if it has them. The terminations are still released. */
void mrfp_succeed(struct mrfp *mrfp, const struct plenum_lineage *lineage);
void mrfp_abandon(struct mrfp *mrfp);

/* Have the commands for a termination traced or not, and those for all in a context. */
void mrfp_termination_trace(struct mrfp_termination *termination, bool traced);
void mrfp_context_trace(struct mrfp_context *context, bool traced);

/* Lets go of a termination, which may be NULL. */
void mrfp_termination_release(struct mrfp_termination *termination);

/* A few words for the log. */
const char *mrfp_status_text(enum plenum_status status);
