#include "conference/problem.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/text.h"

bool refuse(struct problem *problem, enum problem_kind kind, const char *field, const char *format,
	    ...)
{
	char sentence[sizeof(problem->detail.text)];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(sentence, sizeof(sentence), format, arguments);
	va_end(arguments);
	problem->kind = kind;
	text_copy_printable(problem->field, sizeof(problem->field), field ? field : "");
	return fail(&problem->detail, "%s%s%s", problem->field, field ? " " : "", sentence);
}
