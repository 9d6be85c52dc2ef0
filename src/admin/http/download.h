/* A file as a response, read a block at a time as the client takes it. */
#pragma once

#include "admin/http/http.h"

/* An open file, as it was when it was opened. */
struct download_source {
	int file;
	uint64_t size;
	const char *type, *etag;
};

/*
 * Takes the file over, and responds with it, or with the one range that the request asks for
 * (RFC 9110 14). `request` may be NULL, which only has the file closed.
 */
void download_respond(struct http_request *request, const struct download_source *source);
