/*
 * Explicit call transfer (ECT; Q.3612 7.2.8, TS 24.629), blind and consultative (attended). We
 * serve the transferor's REFER by third-party call control. Until the transferee has accepted the
 * target's SDP, every call can go on as it was. Phones that cannot agree on media get an anchor. If
 * a blind transfer fails and the transferor has hung up, the transferor is called back (recall).
 */
#pragma once

#include "centrex/calls/call.h"

/* As `intercept` of struct b2bua_handler, for a party: takes over a member's REFER. */
bool transfer_receive_refer(void *owner, struct request *request);

/* A party of either call has accepted or refused an offer of ours. */
void transfer_offer_answered(struct transfer *transfer, struct call_party *party, bool accepted);

/* The leg of a party of either call has ended. This may end both calls. */
void transfer_leg_ended(struct transfer *transfer, struct call_party *party);

/* A party that is in no transfer has hung up. Calls it back if that is owed, and tells whether. */
bool transfer_recall(struct call_party *party);

/* Reports this status to the transferor, and frees the transfer. The calls are left as they are. */
void transfer_free(struct transfer *transfer, int status);
