#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/text.h"

enum {
	MESSAGE_MAX = 1024,
	VALUE_MAX = 256,
	LIMITED_LINES_A_SECOND = 20
};

static enum log_level threshold = LOG_INFO;

void log_set_level(enum log_level level)
{
	threshold = level;
}

static void append_scope(struct buffer *line, const struct log_scope *scope)
{
	char value[VALUE_MAX];

	text_copy_printable(value, sizeof(value), scope->value);
	buffer_printf(line, " %s=\"", scope->key);
	for (const char *at = value; *at; at++) {
		if (*at == '"' || *at == '\\')
			buffer_append(line, "\\", 1);
		buffer_append(line, at, 1);
	}
	buffer_append(line, "\"", 1);
}

void log_write(enum log_level level, const struct log_scope *scope, const char *format, ...)
{
	static const char *const names[] = { "error", "warning", "info", "debug" };
	char raw[MESSAGE_MAX], message[MESSAGE_MAX], stamp[RFC3339_SIZE];
	struct buffer line = { 0 };
	va_list arguments;

	if (level > threshold)
		return;
	va_start(arguments, format);
	vsnprintf(raw, sizeof(raw), format, arguments);
	va_end(arguments);
	text_copy_printable(message, sizeof(message), raw);

	int64_t ms = clock_wall_ns() / 1000000;
	buffer_printf(&line, "%.19s.%03dZ %-7s %s", clock_format(ms / 1000, stamp),
		      (int)(ms % 1000), names[level], message);
	for (; scope; scope = scope->parent)
		if (scope->value)
			append_scope(&line, scope);
	buffer_append(&line, "\n", 1);
	fwrite(line.data, 1, line.length, stderr);
	buffer_free(&line);
}

bool log_admit(struct log_limit *limit)
{
	int64_t second = clock_ms() / 1000;

	if (second != limit->second) {
		if (limit->dropped)
			log_info(NULL, "%u lines like the next were not logged", limit->dropped);
		*limit = (struct log_limit){ .second = second };
	}
	if (limit->written == LIMITED_LINES_A_SECOND) {
		limit->dropped++;
		return false;
	}
	limit->written++;
	return true;
}
