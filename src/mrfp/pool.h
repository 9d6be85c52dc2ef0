/* For this folder alone: the MRFPs that have registered with the h248 driver, and what we hold on
 * each. */
#pragma once

#include "base/runtime/log.h"
#include "base/runtime/loop.h"
#include "base/util/list.h"
#include "base/util/map.h"
#include "mrfp/h248.h"

enum {
	POOL_MAX = 64,
	WINDOW = 200,	      /* commands that one MRFP has been sent and has yet to answer */
	FIRST_REQUEST_ID = 2, /* of a termination's events, to which its signal's serial is added */
};

struct pool {
	const struct plenum_mrfp_host *host;
	const struct h248_options *options;
	struct h248_transaction_layer *transactions;
	struct map members; /* by mId */
	TAILQ_HEAD(, job)
	finished; /* commands whose reply is to be given on the loop's next turn */
	struct timer finishing;
	bool closing;
	char *node, *predecessors; /* as succeed() gave them; NULL if empty */
	bool keeps_unknown;	   /* what we do not know may yet be adopted, by us or by another */
	unsigned generation;	   /* counts the changes of those three */
};

/* The packages that an MRFP has, among those that we can do without. */
struct packages {
	bool inactivity_timer, stream_watch, keys, tones, sounds;
	/*
	 * The version of our own, or 0. From 1, a topology with "*" also covers terminations that
	 * are added later. From 2 there are gain, talk events and auxiliary terminations. From
	 * 3 it can serve the nodes of a cluster, from 4 it has video terminations, and from 5 it
	 * can be asked to latch, has AGC, and can be told that a call is restored.
	 */
	unsigned plenum;
};

/* What a termination has been asked to report. */
struct watching {
	struct plenum_events events;
	bool talk, tone, signal, refresh, source;
	uint32_t serial;
};

struct member {
	struct map_node node;
	struct pool *pool;
	struct h248_peer peer; /* without a version until it has registered */
	unsigned index;	       /* below POOL_MAX */
	bool up, draining;
	bool packages_known;	    /* we have learnt its packages since it last registered */
	bool introduced;	    /* and it knows our predecessors, if it needs to */
	bool booted;		    /* since the last succeed(), so it has nothing to adopt */
	struct timer hold_deadline; /* runs while its commands are held for want of those */
	struct h248_outgoing *probe, *introduction;
	unsigned introduction_generation;
	struct packages packages;
	struct map terminations;	      /* by name in lower case */
	struct map contexts;		      /* how many of those each has */
	TAILQ_HEAD(, job) waiting, running;   /* commands, oldest first */
	unsigned running_count, adding_count; /* the second counts the Adds in both */
	uint64_t clock; /* counts our commands, to tell what an audit can have seen */
	struct timer keepalive, next_audit, sweep;
	struct map strays; /* what the last audit found and we do not know */
	uint64_t strays_at;
	struct log_scope scope;
};

struct held {
	struct map_node node;
	char key[PLENUM_NAME_SIZE];
	struct plenum_termination_id id;
	union plenum_address rtp;
	char *local;  /* the Local descriptor that it has, without the address */
	bool adopted; /* and not yet modified, so that we know nothing of its state */
	bool deaf, agc, traced;
	int gain_db;
	struct plenum_video *video; /* the properties that it has, if it is one of video */
	struct watching watching;
	uint64_t changed_at; /* by the member's clock; UINT64_MAX while a command is running */
	uint64_t audited_at;
};

struct job {
	TAILQ_ENTRY(job) link;
	struct pool *pool;
	struct member *member;
	struct h248_outgoing *request;
	uint64_t tried;	     /* a bit for each member */
	uint64_t started_at; /* by the member's clock */
	struct plenum_command command;
	char *local; /* for its termination to keep, if the command succeeds */
	struct plenum_reply reply;
	plenum_reply_fn *done;
	void *arg;
};

/* pool.c: start listening, and stop. */
bool pool_open(struct pool *pool, struct error *error);
void pool_close(struct pool *pool);

/* The least loaded member that takes new conferences and is not among `tried`, or NULL. */
struct member *pool_choose(const struct pool *pool, uint64_t tried);

/* Copies the children of `parent` into the trace, without SRTP keys and pressed keys. */
void member_trace(const struct member *member, bool sent, const struct h248_node *parent);

/* The member has not replied: all that we held there is reported as lost. */
void member_failed(struct member *member);

/* A member that is yet to register, or NULL if the pool is full. */
struct member *member_new(struct pool *pool, const char *mid);

/* Holds its commands until it has been introduced to us. It fails if that takes too long. */
void member_hold(struct member *member);

/* Tells whether it takes commands: it is in service, or is being waited for. */
bool member_is_usable(const struct member *member);

/* h248.c: sends the waiting commands, as far as it may; or fails them if the member has failed. */
void jobs_resume(struct member *member);

/* Fails all of a member's commands, and sends no more of them. */
void jobs_drop(struct member *member);

/* predecessors.c: the driver's succeed(), adopt() and abandon(). */
void predecessors_set(void *instance, const struct plenum_lineage *lineage);
bool predecessors_adopt(void *instance, const struct plenum_termination_id *id,
			const union plenum_address *rtp);
void predecessors_abandon(void *instance);

/*
 * Tells the member our node and its predecessors if it needs that; then audits it, and sends the
 * commands held.
 */
void member_introduce(struct member *member);

/* Tells a member that does not know us yet that we are a cluster, so that it registers at once. */
void member_ask_to_register(struct member *member);

/* request.c: tell whether the job's MRFP can obey its command, and make the actions for that. */
bool request_is_possible(const struct job *job);
struct h248_node *request_build(struct job *job, const struct held *held);

/* The command for a verb, and what a termination reports after an Add, a Modify or a Signal. */
enum h248_token request_verb(enum plenum_verb verb);
struct watching request_watching(const struct job *job, const struct held *held);

/* held.c: find a termination; note a new one; move one to another context; and forget one. */
struct held *held_find(const struct member *member, const char *name);
struct held *held_add(struct member *member, uint32_t context, const char *name);
void held_move(struct member *member, struct held *held, uint32_t context);
void held_remove(struct member *member, struct held *held);

/* Forget a termination, or all of a context (0: of the MRFP), and report PLENUM_MEDIA_LOST. */
void held_lose(struct member *member, struct held *held);
void held_lose_context(struct member *member, uint32_t context);

/* audit.c: compares both sides, and clears what either has forgotten. */
void audit_start(struct member *member);

/* Have an introduction and an audit made after `delay_ms`, and every minute from then; and stop. */
void audit_schedule(struct member *member, unsigned delay_ms);
void audit_stop(struct member *member);
