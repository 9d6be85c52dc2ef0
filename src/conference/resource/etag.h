/*
 * Entity tags (RFC 9110 8.8.3). A tag is made from what a resource holds, so every node gives the
 * same one, before and after a restart.
 */
#pragma once

#include <jansson.h>

#include "conference/resource/problem.h"

/* With its quotes. That of a resource that does not exist is empty. */
struct etag {
	char text[sizeof("\"0123456789abcdef\"")];
};

/* Returns the tag of a state, which is taken over. A secret in it could be guessed from the tag. */
struct etag etag_of(json_t *state);

/* Tells whether an If-Match header, or NULL for none, allows a write. Else it is PROBLEM_CHANGED.
 */
bool etag_check(const char *if_match, struct etag current, struct problem *problem);
