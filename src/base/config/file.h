/* Small files that the operator names. */
#pragma once

#include <stddef.h>

#include "base/util/buffer.h"
#include "base/util/error.h"

/*
 * Reads a file of at most `most` bytes into an empty buffer, which the caller frees in either case.
 * A pipe that nobody writes to is empty.
 */
bool file_read(const char *path, size_t most, struct buffer *bytes, struct error *error);

/*
 * Returns the first line of a file of at most 1 MiB, in UTF-8 and without the blanks around it, for
 * the caller to free. If the file cannot be read it returns NULL, with an error that quotes
 * nothing.
 */
char *file_first_line(const char *path, struct error *error);
