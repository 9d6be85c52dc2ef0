/*
 * A participant's call: it keeps a SIP session, its negotiation and an MRFP termination in step
 * (TS 24.147 5.3.2.4, annex A.4.2).
 */
#pragma once

#include "focus/venue.h"

struct call;

/* Takes an initial INVITE over, and lets the caller in if the conference allows. */
void call_receive(struct venue *venue, struct request *invite, const struct identity *identity);

/* The participant has left the model: ends what is left of the call, and frees it. */
void call_close(struct call *call, const char *reason);

/* Whose call it is. */
struct participant *call_participant(const struct call *call);
