/* Keys by INFO, as older equipment sends them outside any package (RFC 6086 2). */
#pragma once

#include "focus/sender.h"

#define INFO_TYPES "application/dtmf-relay, application/dtmf"

/* Answers an INFO, and presses its key on the sender's keypad. */
void info_receive(struct request *info, const struct sender *sender);
