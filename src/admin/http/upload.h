/*
 * A request's body that goes to a temporary file, a block at a time. The client is made to wait
 * for the disk, so a body takes little memory, however large it is.
 */
#pragma once

#include "admin/http/http.h"

/* Starts on a request that has an `upload_folder`. */
struct upload *upload_new(struct http_request *request);

/*
 * Passes the request's `body` on to the disk, if it is large enough. Fails if the disk is still
 * busy: the request must then be suspended, and will be resumed.
 */
bool upload_make_room(struct upload *upload);

/* For the handler: takes the upload from its request, with the rest of the body. */
struct upload *upload_take(struct http_request *request);

/*
 * On the thread of DISK_FILES, once it is taken: returns the path of the file, complete and
 * synced, which may be renamed. Or sets errno, and returns NULL.
 */
const char *upload_complete(struct upload *upload);

/* Frees it, and removes its file if that is still there. It may be NULL. */
void upload_free(struct upload *upload);

/* On a disk thread: removes the files that uploads have left in a folder because of a crash. */
void upload_remove_stale(const char *folder);
