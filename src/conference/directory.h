/* Every conference, by id, and those who observe them. */
#pragma once

#include "conference/conference.h"

struct observer {
	void (*changed)(void *arg, const struct change *change);
	void *arg;
	TAILQ_ENTRY(observer) link;
};

struct directory {
	struct map conferences;
	TAILQ_HEAD(, observer) observers;
};

/* Prepare an empty directory, and end everything in one. What is stored stays stored. */
void directory_init(struct directory *directory);
void directory_clear(struct directory *directory);

/* Start and stop telling an observer of each change, as it happens. */
void directory_observe(struct directory *directory, struct observer *observer);
void directory_ignore(struct directory *directory, struct observer *observer);

/* For the model alone. */
void directory_tell(const struct directory *directory, const struct change *change);

/* Returns the conference, or NULL. */
struct conference *directory_find(const struct directory *directory, const char *id);

/* Returns the conference whose id follows `id`, or the first for NULL; NULL at the end. */
struct conference *directory_after(const struct directory *directory, const char *id);

/* Adds a conference, or gives the one with this id a new policy. The policy is taken over. */
struct conference *directory_put(struct directory *directory, const char *id, time_t created_at,
				 struct policy *policy);

/* Ends a conference: everyone leaves, and its id is free again. */
void directory_remove(struct conference *conference, const char *reason);
