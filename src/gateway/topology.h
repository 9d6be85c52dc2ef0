/* Who hears whom in a context (H.248.1 7.1.18). */
#pragma once

#include "gateway/private.h"

/* Checks a Topology descriptor for a context, which is 0 if the action is yet to make it. */
struct fault topology_check(const struct association *viewer, uint32_t context,
			    const struct h248_node *topology);

/* Applies to a termination the triples that name it ("$" while being added). False if none does. */
bool topology_apply(const struct h248_node *topology, const char *name, struct settings *settings);
