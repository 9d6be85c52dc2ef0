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

static struct log_options options = { LOG_INFO, LOG_TEXT };

void log_configure(const struct log_options *wanted)
{
	options = *wanted;
}

/* Printable text needs no other escapes than these, in JSON either. */
static void append_quoted(struct buffer *line, const char *printable)
{
	buffer_append(line, "\"", 1);
	for (const char *at = printable; *at; at++) {
		if (*at == '"' || *at == '\\')
			buffer_append(line, "\\", 1);
		buffer_append(line, at, 1);
	}
	buffer_append(line, "\"", 1);
}

static void append_scope(struct buffer *line, const struct log_scope *scope)
{
	char value[VALUE_MAX];

	text_copy_printable(value, sizeof(value), scope->value);
	buffer_printf(line, options.format == LOG_JSON ? ",\"%s\":" : " %s=", scope->key);
	append_quoted(line, value);
}

void log_write(enum log_level level, const struct log_scope *scope, const char *format, ...)
{
	static const char *const names[] = { "error", "warning", "info", "debug" };
	char raw[MESSAGE_MAX], message[MESSAGE_MAX], stamp[RFC3339_MS_SIZE];
	struct buffer line = { 0 };
	va_list arguments;

	if (level > options.level)
		return;
	va_start(arguments, format);
	vsnprintf(raw, sizeof(raw), format, arguments);
	va_end(arguments);
	text_copy_printable(message, sizeof(message), raw);

	clock_format_ms(clock_wall_ns() / 1000000, stamp);
	if (options.format == LOG_JSON) {
		buffer_printf(&line, "{\"time\":\"%s\",\"level\":\"%s\",\"message\":", stamp,
			      names[level]);
		append_quoted(&line, message);
	} else {
		buffer_printf(&line, "%s %-7s %s", stamp, names[level], message);
	}
	for (; scope; scope = scope->parent)
		if (scope->value)
			append_scope(&line, scope);
	buffer_printf(&line, options.format == LOG_JSON ? "}\n" : "\n");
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
