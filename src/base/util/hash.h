/* Telling whether a text has changed, without keeping it. It is no defence against forgery. */
#pragma once

#include <stdint.h>

/* Returns the FNV-1a hash of a text, which is the same on every machine. */
uint64_t hash_text(const char *text);
