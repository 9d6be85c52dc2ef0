/*
 * For this folder alone: a dialog, which a session and any number of subscriptions may share
 * (RFC 5057). It lasts for as long as any usage, request or transaction refers to it.
 */
#pragma once

#include "base/format/json.h"
#include "sip/dialog/flow.h"
#include "sip/dialog/request_private.h"
#include "sip/dialog/request_queue.h"

enum {
	DIALOG_USAGES_MAX = 256
};

struct usage {
	TAILQ_ENTRY(usage) link;
	/* Takes over a request that is meant for this usage, and tells whether it was. */
	bool (*receive)(struct usage *usage, struct request *request);
	/* Ends the usage at once, without waiting for the peer. */
	void (*abort)(struct usage *usage);
	/* Returns what would restore it, or NULL. A usage that is never stored has none. */
	json_t *(*save)(struct usage *usage);
};

/* For an owner that relays the peer's requests, and so accepts any method and any extension. */
struct dialog_hooks {
	/* Takes over a request that no usage has, and tells whether it did. */
	bool (*receive)(void *arg, struct request *request);
	/* A raw request of ours has ended, even one that was detached. */
	void (*raw_request_ended)(void *arg);
};

struct dialog {
	TAILQ_ENTRY(dialog) link;
	struct agent *agent;
	nta_leg_t *leg;
	struct call_id *call_id;
	char *local, *remote; /* From and To of our requests, which `leg` does not give back */
	struct charging charging;
	struct log_scope scope, label;

	/* Who uses it. */
	unsigned references, usage_count;
	TAILQ_HEAD(, usage) usages;
	struct session *session; /* while that has an owner */
	void *session_owner;
	bool had_session;
	struct caller *subscriber;	  /* who began it by SUBSCRIBE or REFER, or NULL */
	const struct dialog_hooks *hooks; /* may be NULL */
	void *hooks_arg;
	bool relays, locatable; /* as its local identity says */
	bool matched_by_us;	/* see dialog_match_request() */
	uint32_t remote_cseq;	/* in such a one */

	/* Our requests. */
	TAILQ_HEAD(, outgoing) transactions;
	struct request_queue queue;
	struct {
		bool is_due;
		uint32_t cseq;
		char *branch;
	} deferred_ack;

	/* How we name ourselves: see contact.h. */
	char *user, *contact_parameters;   /* of our local identity */
	char *contact, *asserted_identity; /* as header values */
	char *own_uri; /* if it relays: the <URI> that leads to us, whatever `contact` is */
	char *record_route_uri; /* if it is locatable: the same with our address */
	bool on_route;		/* we are in its route set */

	/* The transport. */
	union plenum_address peer; /* where the responses to our initial request came from */
	bool over_stream;	   /* it began on a transport without a size limit */
	bool over_tls;
	struct flow flow;

	/* The journal: see dialog_page.h. */
	struct page *page; /* once it is stored */
	char *page_key;	   /* if it relays: what it is stored under, in place of its label */
	uint32_t saved_cseq;
	unsigned delayed; /* messages that wait for the journal */
	bool silent;	  /* it is another server's now */
};

/* Makes the dialog that an initial request asks for, held by that request. NULL if it cannot be. */
struct dialog *dialog_accept(struct request *request, const struct local_identity *identity,
			     struct refusal *refusal);

/*
 * Makes what an initial request of ours to `uri` is sent in. Requests from the peer reach it only
 * if it `receives_requests`; for an INVITE, they belong to the dialogs forked from it.
 */
struct dialog *dialog_originate(struct agent *agent, const struct local_identity *identity,
				const char *uri, bool receives_requests);

struct dialog_names {
	const char *call_id, *local, *remote;
	uint32_t cseq, remote_cseq;
	bool relays;
};

/* Makes a dialog that an earlier server had, without its route. NULL if a name is malformed. */
struct dialog *dialog_recreate(struct agent *agent, const struct dialog_names *names,
			       const struct log_scope *label);

/* Returns the dialog with these names, or NULL. The tags may be NULL. */
struct dialog *dialog_find(const struct agent *agent, const char *call_id, const char *our_tag,
			   const char *their_tag);

/* The same for the names in a Replaces, a Join or a Target-Dialog. */
struct dialog *dialog_find_named(const struct agent *agent, const char *call_id,
				 const char *our_tag, const char *their_tag);

/* The same with the tags in either order: senders differ on whose view of them a header gives. */
struct dialog *dialog_find_either_way(const struct agent *agent, const char *call_id,
				      const char *one_tag, const char *other_tag);

/* Makes one more dialog for an INVITE that has one, with another tag of ours. */
struct dialog *dialog_accept_again(struct request *invite, const struct local_identity *identity);

/* Makes a dialog that relays an ordinary one, which is to be stored under this label. */
void dialog_stop_relaying(struct dialog *dialog, const struct log_scope *label);

/* Gives an ordinary dialog another identity's Contact and label, and stores it under that. */
void dialog_move(struct dialog *dialog, const struct local_identity *identity);

/* Makes the dialog that a response to our INVITE establishes. */
struct dialog *dialog_fork(const struct dialog *origin, const sip_t *response);

/* Takes the route set of the 2xx, which replaces that of an early dialog (RFC 3261 13.2.2.4). */
void dialog_confirm(struct dialog *dialog, const sip_t *response);

/* Take and drop a reference. */
struct dialog *dialog_ref(struct dialog *dialog);
void dialog_unref(struct dialog *dialog);

/* Add and remove a usage, which holds a reference meanwhile. */
void dialog_add_usage(struct dialog *dialog, struct usage *usage);
void dialog_remove_usage(struct dialog *dialog, struct usage *usage);

/* Sends later requests to this Contact, if it is a usable one (RFC 3261 12.2). */
void dialog_refresh_target(struct dialog *dialog, const sip_contact_t *contact);

/* Aborts every usage and transaction, and so frees the dialog. */
void dialog_abort(struct dialog *dialog);
