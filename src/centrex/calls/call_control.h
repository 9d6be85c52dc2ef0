/* Call control: making the parties of a Centrex call, connecting them, and releasing the call. */
#pragma once

#include "centrex/calls/call.h"

/* Makes a party that has no leg yet, and no position in the call. */
struct call_party *party_new(struct centrex_call *call, const struct identity *identity);

/* The same for one that is to be called at this URI, which the CDR then names as connected. */
struct call_party *party_for_uri(struct centrex_call *call, const char *uri);

/* Ends its leg, if it has one, with this reply or with BYE; and frees it. Takes NULL. */
void party_hang_up(struct call_party *party, const struct reply *reply);

/*
 * After a change: links the two legs, and offers each the other's SDP until they agree. If a leg
 * is gone it ends the call instead, for this cause. It does nothing during a transfer or a merge.
 */
void centrex_call_connect(struct centrex_call *call, enum departure cause, const char *reason);

/* The same after the MRFP has changed what a party is to be offered. */
void centrex_call_reconnect(struct centrex_call *call);

/* Has its music and its anchor follow the SDP that is now in force. */
void centrex_call_update_media(struct centrex_call *call);

/* As centrex_call_connect(), after a party has refused our offer. The call ends if it was needed.
 */
void centrex_call_offer_refused(struct centrex_call *call, const struct call_party *party);

/* Keeps a transferor that was replaced for a moment, so that its phone can hang up by itself. */
void centrex_call_await_bye(struct centrex_call *call, struct call_party *transferor);

/*
 * Ends and frees a call that is in no transfer or merge. `final_reply` is for a caller who is
 * still waiting, and for the CDR.
 */
void centrex_call_end(struct centrex_call *call, enum departure cause,
		      const struct reply *final_reply);
