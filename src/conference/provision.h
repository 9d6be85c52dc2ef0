/*
 * Lasting changes to the directory. Each is checked, written to the store, and only then applied,
 * one at a time: so what the server acts on is always what a restart would find.
 */
#pragma once

#include "conference/directory.h"
#include "store/store.h"

struct provision {
	struct directory *directory;
	struct store *store;
	TAILQ_HEAD(, order) orders; /* the first is with the store */
	bool store_failing;	    /* the latest write failed */
};

enum order_type {
	ORDER_CREATE,
	ORDER_CHANGE,
	ORDER_DELETE
};

/* Gets a problem, or else the conference, which is NULL after a deletion. */
typedef void provision_done_fn(void *arg, struct conference *conference,
			       const struct problem *problem);

/* Fills the directory from the store. */
bool provision_open(struct provision *provision, struct directory *directory, struct store *store,
		    struct error *error);

/*
 * Creates a conference from `fields` (`id` is NULL), changes the fields given, or deletes it
 * (`fields` is NULL). `done` is called once, from within this call if the order is refused at once.
 */
void provision_order(struct provision *provision, enum order_type type, const char *id,
		     json_t *fields, provision_done_fn *done, void *arg);
