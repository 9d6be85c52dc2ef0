/* The keywords of H.248's text encoding (H.248.1 annex B) that Plenum reads or writes. */
#pragma once

#include <stdbool.h>

#define H248_TOKENS(X)                                                                             \
	X(ADD, "Add", "A")                                                                         \
	X(AUDIT, "Audit", "AT")                                                                    \
	X(AUDIT_CAPABILITY, "AuditCapability", "AC")                                               \
	X(AUDIT_VALUE, "AuditValue", "AV")                                                         \
	X(BOTHWAY, "Bothway", "BW")                                                                \
	X(CONTEXT, "Context", "C")                                                                 \
	X(DIGIT_MAP, "DigitMap", "DM")                                                             \
	X(DISCONNECTED, "Disconnected", "DC")                                                      \
	X(DURATION, "Duration", "DR")                                                              \
	X(EMERGENCY, "Emergency", "EG")                                                            \
	X(ERROR, "Error", "ER")                                                                    \
	X(EVENTS, "Events", "E")                                                                   \
	X(FAILOVER, "Failover", "FL")                                                              \
	X(FORCED, "Forced", "FO")                                                                  \
	X(GRACEFUL, "Graceful", "GR")                                                              \
	X(IMM_ACK_REQUIRED, "ImmAckRequired", "IA")                                                \
	X(INACTIVE, "Inactive", "IN")                                                              \
	X(ISOLATE, "Isolate", "IS")                                                                \
	X(KEEP_ACTIVE, "KeepActive", "KA")                                                         \
	X(LOCAL, "Local", "L")                                                                     \
	X(LOCAL_CONTROL, "LocalControl", "O")                                                      \
	X(MEDIA, "Media", "M")                                                                     \
	X(METHOD, "Method", "MT")                                                                  \
	X(MGC_ID_TO_TRY, "MgcIdToTry", "MG")                                                       \
	X(MODE, "Mode", "MO")                                                                      \
	X(MODIFY, "Modify", "MF")                                                                  \
	X(MOVE, "Move", "MV")                                                                      \
	X(NOTIFY, "Notify", "N")                                                                   \
	X(NOTIFY_COMPLETION, "NotifyCompletion", "NC")                                             \
	X(OBSERVED_EVENTS, "ObservedEvents", "OE")                                                 \
	X(ONEWAY, "Oneway", "OW")                                                                  \
	X(PACKAGES, "Packages", "PG")                                                              \
	X(PENDING, "Pending", "PN")                                                                \
	X(PRIORITY, "Priority", "PR")                                                              \
	X(PROFILE, "Profile", "PF")                                                                \
	X(REASON, "Reason", "RE")                                                                  \
	X(RECEIVE_ONLY, "ReceiveOnly", "RC")                                                       \
	X(REMOTE, "Remote", "R")                                                                   \
	X(REPLY, "Reply", "P")                                                                     \
	X(RESERVED_GROUP, "ReservedGroup", "RG")                                                   \
	X(RESERVED_VALUE, "ReservedValue", "RV")                                                   \
	X(RESPONSE_ACK, "TransactionResponseAck", "K")                                             \
	X(RESTART, "Restart", "RS")                                                                \
	X(SEND_ONLY, "SendOnly", "SO")                                                             \
	X(SEND_RECEIVE, "SendReceive", "SR")                                                       \
	X(SERVICES, "Services", "SV")                                                              \
	X(SERVICE_CHANGE, "ServiceChange", "SC")                                                   \
	X(SIGNALS, "Signals", "SG")                                                                \
	X(STATISTICS, "Statistics", "SA")                                                          \
	X(STREAM, "Stream", "ST")                                                                  \
	X(SUBTRACT, "Subtract", "S")                                                               \
	X(TERMINATION_STATE, "TerminationState", "TS")                                             \
	X(TIME_OUT, "TimeOut", "TO")                                                               \
	X(TOPOLOGY, "Topology", "TP")                                                              \
	X(TRANSACTION, "Transaction", "T")                                                         \
	X(VERSION, "Version", "V")

#define H248_ENUMERATE(name, long_form, short_form) H248_##name,
enum h248_token {
	H248_NO_TOKEN,
	H248_TOKENS(H248_ENUMERATE)
};

/* The long or the short spelling. */
const char *h248_spelling(enum h248_token token, bool compact);

/* Tells whether a word, which may be NULL, is either spelling, in any case. */
bool h248_word_is(const char *word, enum h248_token token);
