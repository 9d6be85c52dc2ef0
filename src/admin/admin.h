/* The REST API and the web console's server: tokens, the rate limit on wrong ones, and routing. */
#pragma once

#include "admin/http/http.h"
#include "admin/http/token.h"
#include "admin/routes/files.h"
#include "admin/routes/subjects.h"

struct admin;

struct admin_options {
	struct http_options http;
	struct file_options files;
	struct tokens tokens;
};

/* Starts serving. Returns NULL if the address cannot be bound, or TLS cannot be set up. */
struct admin *admin_open(const struct admin_options *options, const struct admin_subjects *subjects,
			 struct error *error);

/* Takes these tokens in place of the old ones, from the next request on. */
void admin_set_tokens(struct admin *admin, const struct tokens *tokens);

/* Refuses further requests, so that the store can finish the orders that it has. */
void admin_quiesce(struct admin *admin);

/* Stops serving. No order may still be with the store. */
void admin_close(struct admin *admin);
