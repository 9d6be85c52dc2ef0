/* The conference that a participant is to be moved to. A call cannot leave its node. */
#pragma once

#include "admin/routes/route.h"

typedef void destination_fn(const struct api_call *call, struct conference *destination);

/*
 * Has this node own the conference that the body's `conference` names, and gives it to `proceed`,
 * now or later. Or responds: if the token may not see it, or another node has it.
 */
void claim_destination(const struct api_call *call, destination_fn *proceed);
