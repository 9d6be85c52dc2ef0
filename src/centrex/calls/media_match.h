/* Whether two phones could exchange audio directly, as far as their SDP shows. */
#pragma once

#include <stdbool.h>

enum media_match {
	MEDIA_MISMATCH,	     /* no speech codec in common, or only one of them has SRTP */
	MEDIA_SUITES_DIFFER, /* only their SRTP suites do, which another offer may mend */
	MEDIA_MATCH,
};

/* Compares the audio of two descriptions. */
enum media_match media_match(const char *one, const char *other);

/* Tells whether a description's audio is SRTP, under a secure profile or a plain one. */
bool media_has_keys(const char *sdp);
