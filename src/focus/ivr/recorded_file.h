/* Tells the observers of a recording's file once the MRFP has completed it. */
#pragma once

#include "conference/conference.h"
#include "mrfp/client.h"

struct recorded_file;

/* A termination has begun the conference's file. The result lasts until that is released. */
struct recorded_file *recorded_file_watch(struct conference *conference,
					  struct mrfp_termination *termination);

/* The file has failed or is lost, and so is never reported. `*file` may be NULL, and becomes so. */
void recorded_file_disown(struct recorded_file **file);
