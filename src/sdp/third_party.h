/* What a third party that connects two peers (RFC 3725) needs to know of their descriptions. */
#pragma once

#include "sdp/sdp.h"

/* Parses a description, which may be NULL. Returns NULL if it cannot be understood. */
struct sdp *sdp_try_text(const char *text);

/* The first open audio line of a description, which may be NULL; or NULL. */
const struct sdp_media *sdp_audio(const struct sdp *sdp);

/* The directions of that line, from its writer's side. Nobody receives at the address "any". */
enum plenum_mode sdp_audio_direction(const char *text);

/* Tells whether its writer receives neither on that line nor on any video line (IR.94 2.3.2). */
bool sdp_holds_call(const char *text);

/* Tells whether a description, which may be NULL, has an open video line. */
bool sdp_has_video(const char *text);

/* Tells whether a peer that has one of the descriptions would act as it would on the other. */
bool sdp_equivalent(const char *one, const char *other);

/*
 * Returns an answer by which nothing flows, for the caller to free; or NULL for a bad offer. Some
 * phones never take a second SRTP key, so it has those of the description `keys`, unless that is
 * NULL.
 */
char *sdp_black_hole(const char *offer, const char *keys);
