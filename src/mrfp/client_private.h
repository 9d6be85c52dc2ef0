/* What the files of the MRFP client share. */
#pragma once

#include "base/runtime/loop.h"
#include "base/util/list.h"
#include "base/util/map.h"
#include "mrfp/client.h"

enum {
	KEY_SIZE = 2 * PLENUM_NAME_SIZE
};

struct mrfp {
	const struct plenum_mrfp_driver *driver;
	void *instance;
	struct plenum_mrfp_host host;
	enum plenum_latch latch;
	struct map added;    /* terminations, by MRFP and name */
	struct map contexts; /* those that have any, by MRFP and number */
	LIST_HEAD(, mrfp_termination) terminations;
	LIST_HEAD(, mrfp_termination) movers; /* that have a destination */
};

/*
 * The MRFP's context comes and goes with its terminations. So that no Add names a context which is
 * not yet made or just gone, Adds, Subtracts and Moves take turns. Modifies need not wait for them.
 */
struct mrfp_context {
	struct mrfp *mrfp;
	struct plenum_context_id id;
	unsigned references, added;
	struct mrfp_termination *changing; /* whose turn it is */
	bool traced;
	char key[KEY_SIZE];
	struct map_node node;
	TAILQ_HEAD(, mrfp_termination) waiting;
};

struct auditor {
	SLIST_ENTRY(auditor) link;
	mrfp_statistics_fn *done;
	void *arg;
};

struct mrfp_termination {
	struct mrfp_context *context;
	const struct mrfp_handler *handler; /* NULL once released */
	void *owner;
	struct plenum_command *wanted; /* not yet sent */
	struct timer deadline;	       /* runs while the owner waits */
	struct plenum_signal *signal;  /* these two likewise */
	struct timer signal_deadline;
	struct timer refusal; /* runs in place of `deadline`, for what the driver cannot do */
	uint32_t serial;      /* of the latest signal */
	SLIST_HEAD(, auditor) auditors;
	struct auditor on_end; /* who is told of its end, if `done` is set */
	bool queued, running, added, traced;
	bool has_agc;	       /* by the latest reply */
	bool abandoned;	       /* nothing more is sent for it */
	bool resuming;	       /* it is adopted, and its first command has had no reply */
	uint16_t port;	       /* wished for, until it has been added */
	enum plenum_verb verb; /* of the running command */
	struct mrfp_context *destination; /* a reference, until it is there; else NULL */
	struct mrfp_context *entering;	  /* likewise, while a Move to it is running */
	bool unmovable;			  /* a Move to `destination` has failed */
	struct plenum_termination_id id;
	char key[KEY_SIZE];
	struct map_node node;
	TAILQ_ENTRY(mrfp_termination) link;
	LIST_ENTRY(mrfp_termination) among_all, among_movers;
};

/* Return what we hold on an MRFP under this id, or NULL. */
struct mrfp_termination *client_find_termination(const struct mrfp *mrfp,
						 const struct plenum_termination_id *id);
struct mrfp_context *client_find_context(const struct mrfp *mrfp,
					 const struct plenum_context_id *id);

/* Notes that a termination is on an MRFP, as `id`, and so its context too. */
void client_note_added(struct mrfp_termination *termination,
		       const struct plenum_termination_id *id);

/* Notes that it is on none, if it was. A context loses its id with its last termination. */
void client_note_gone(struct mrfp_termination *termination);

/* Tells whether a command for it is running, or waits for its turn. */
bool client_is_busy(const struct mrfp_termination *termination);

/* client_move.c */

/* Sets or, with NULL, forgets where a termination is to go. */
void client_set_destination(struct mrfp_termination *termination, struct mrfp_context *destination);

/* Ends the move of one that is not busy, if it is there already or on no MRFP. */
void client_settle_move(struct mrfp_termination *termination);

/* Tells whether the MRFP can be asked to move it to its destination. */
bool client_is_movable(const struct mrfp_termination *termination);

/* Takes the turn in both contexts for a Move, or fails if either is being changed. */
bool client_begin_move(struct mrfp_termination *termination);

/* Notes a Move's reply. Returns a reference to the one of the two contexts that it is not in. */
struct mrfp_context *client_end_move(struct mrfp_termination *termination,
				     const struct plenum_reply *reply);
