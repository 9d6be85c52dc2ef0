/*
 * Media anchoring: the audio of a transferred call passes through the MRFP, as two terminations in
 * one context, where its two phones cannot exchange it directly.
 *
 * The legs stay linked, and every request is still relayed. But of its partner's SDP a party gets
 * only the direction. The rest is its own termination's answer to its own SDP, so each phone keeps
 * its codec, its payload types and its SRTP suite.
 */
#pragma once

#include "centrex/calls/call.h"

/* Both terminations have their addresses, or one has moved, or the anchor has failed. */
typedef void anchor_changed_fn(struct centrex_call *call);

/*
 * Makes one in which nothing flows yet, with a termination for a party whose last usable SDP is
 * `sdp`. Returns NULL if the MRFP cannot serve that. `changed` may free the anchor.
 */
struct anchor *anchor_new(struct call_party *party, const char *sdp, anchor_changed_fn *changed);

/* Frees one. Takes NULL. */
void anchor_free(struct anchor *anchor);

/* Names whom it tells from now on. */
void anchor_set_handler(struct anchor *anchor, anchor_changed_fn *changed);

/* Adds the termination of a second party that has yet to be called, with SRTP or without. */
void anchor_prepare_offer(struct anchor *anchor, struct call_party *party, bool secure);

/* Returns the offer to call that party with, after `changed`. It has every codec of the MRFP. */
const char *anchor_offer(const struct anchor *anchor);

/* Has the second party served as its leg's SDP asks. Fails if the MRFP cannot serve that. */
bool anchor_join(struct anchor *anchor, struct call_party *party);

/* Tells whether it has lost a termination for good. Takes NULL. */
bool anchor_has_failed(const struct anchor *anchor);

/* The `can_serve` of a party's leg. Only an anchored call has offers that it cannot serve. */
bool anchor_can_serve(void *owner, const char *offer);

/* Returns the SDP of `author` as an anchor changes it, for the caller to free; or NULL. */
char *anchor_edit_sdp(const struct call_party *author, const struct call_party *viewer,
		      const char *sdp);

/* Lets the audio flow as the SDP in force on each leg now asks. Takes NULL. */
void anchor_update(struct anchor *anchor);

/* Adds a party's termination to its JSON, if its call is anchored. */
void anchor_save(const struct call_party *party, json_t *saved);

/* Reads that again, into its call's anchor. The audio goes on at the next anchor_update(). */
void anchor_restore(struct call_party *party, const json_t *saved, anchor_changed_fn *changed);
