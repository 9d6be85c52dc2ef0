/* Time: monotonic for deadlines, and the wall clock for what people read. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

enum {
	RFC3339_SIZE = sizeof("2000-01-01T00:00:00Z")
};

/* Monotonic time. */
int64_t clock_ns(void);
int64_t clock_ms(void);

/* Nanoseconds since 1970. */
int64_t clock_wall_ns(void);

/* Writes `when` in UTC by RFC 3339, and returns `text`. */
const char *clock_format(time_t when, char text[RFC3339_SIZE]);

/* Reads an RFC 3339 time from after 1970. A fraction of a second is dropped. */
bool clock_parse(const char *text, time_t *when);
