/*
 * The IVR of an access number. It asks a caller in a lobby for a conference's code, and takes the
 * call to that conference, on whichever node has it.
 */
#pragma once

#include "focus/call/call_part.h"

extern const struct call_part_type code_entry_part;
