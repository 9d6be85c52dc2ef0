/* HTTP POSTs that never block, by libcurl's multi interface on the event loop. */
#pragma once

#include <stdint.h>

#include "base/util/error.h"

struct post;

struct post_result {
	unsigned status; /* 0 if there was no response */
	int64_t retry_after_s;
	struct error cause; /* in words, whatever the status */
};

/* The post is gone by now. */
typedef void post_done_fn(void *arg, const struct post_result *result);

/* Start libcurl; and stop it, once every post is done or cancelled. */
bool posts_open(struct error *error);
void posts_close(void);

/*
 * Returns a URL without its password, for the caller to free; or NULL if nothing can be posted
 * to it. The error does not quote it.
 */
char *post_url_to_show(const char *url, struct error *error);

/*
 * Posts JSON, with further header lines that end with NULL. All are copied. `done` is called once,
 * and never from within this call.
 */
struct post *post_start(const char *url, const char *const *headers, const char *body,
			post_done_fn *done, void *arg);

/* Gives up a post that is not done, without calling back. It takes NULL. */
void post_cancel(struct post *post);
