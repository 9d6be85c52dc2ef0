/* Outgoing call barring, against toll fraud: which numbers and hosts may be called. */
#pragma once

#include "conference/addressing/numbering.h"

/* Tells whether the allowed and barred prefixes let this URI be called. */
bool barring_permits(const struct numbering *plan, const char *uri);

/* Tells whether no next hop can read this URI as an international number, or as a service code. */
bool barring_stays_in_country(const struct numbering *plan, const char *uri);
