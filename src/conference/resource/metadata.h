/* A field for the client's own data: a JSON object that we keep, and never look into. */
#pragma once

#include "conference/resource/fields.h"

/* char *: compact JSON of at most `most` bytes, or NULL for an empty object. */
extern const struct field_type field_metadata;
