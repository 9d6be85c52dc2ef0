/* The document of the pending-additions package (RFC 5362). */
#pragma once

#include "conference/conference.h"

/* Returns the list of those whom the conference is about to add, for the caller to free. */
char *additions_render(const struct conference *conference);
