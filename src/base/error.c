#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/text.h"

static void set_text(struct error *error, const char *format, va_list arguments)
{
	char raw[sizeof(error->text)];

	vsnprintf(raw, sizeof(raw), format, arguments);
	text_copy_printable(error->text, sizeof(error->text), raw);
}

bool fail(struct error *error, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	set_text(error, format, arguments);
	va_end(arguments);
	return false;
}

bool fail_at(struct error *error, const char *format, ...)
{
	struct error place;
	va_list arguments;

	va_start(arguments, format);
	set_text(&place, format, arguments);
	va_end(arguments);
	return fail(error, "%s: %s", place.text, error->text);
}
