/*
 * Provisioning: creating, changing and deleting conferences and factories. The requests take their
 * turns in a write queue.
 */
#pragma once

#include "conference/directory.h"
#include "conference/resource/write_queue.h"

struct provision {
	struct directory *directory;
	struct write_queue writes;
	struct map locks; /* that are not stored yet, by the conference's id */
};

enum provision_action {
	PROVISION_CREATE,
	PROVISION_CHANGE,
	PROVISION_DELETE
};

struct provision_request {
	enum provision_action type;
	/* KIND_STORED finds ad-hoc conferences too; they are not written. */
	enum conference_kind kind;
	const char *id;	      /* of what is to be changed or deleted */
	json_t *fields;	      /* of what is to be created; or those to be changed */
	const char *tenant;   /* who asks, and is kept to its own; NULL or empty: the operator */
	const char *if_match; /* the header, or NULL. It must last until `done` is called */
};

/*
 * Gets a problem, or else the conference, which is NULL after a deletion. It gets both for a change
 * of `locked` alone that is in effect, but has yet to be stored.
 */
typedef void provision_done_fn(void *arg, struct conference *conference,
			       const struct problem *problem);

/* Fills the directory from the store. */
bool provision_open(struct provision *provision, struct directory *directory, struct store *store,
		    struct error *error);

/* Submits the last writes, before the store is closed. */
void provision_close(struct provision *provision);

/* Submits a request to lock or unlock a conference. */
void provision_lock(struct provision *provision, struct conference *conference, bool locked,
		    provision_done_fn *done, void *arg);

/* Submits a request. `done` is called once, from within this call if the store is not needed. */
void provision_submit(struct provision *provision, const struct provision_request *request,
		      provision_done_fn *done, void *arg);
