/* The recordings and the sounds, in the folders that the media has. */
#pragma once

#include "admin/http/http.h"
#include "media/options.h"

struct file_options {
	const struct media_options *media; /* for its folders. It outlives the API */
	unsigned keep_days;		   /* of a recording; 0: for ever */
};

/* Starts the disk's threads, and the expiry of recordings. */
void files_open(const struct file_options *options);

/* Completes what the disk has been asked, and stops. */
void files_close(void);

/* Has the body of a request, whose headers have just come, written beside the sounds. */
void files_expect_sound(struct http_request *request);
