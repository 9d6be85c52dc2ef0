#include "sip/sofia/repeated_headers.h"

#include <ctype.h>
#include <string.h>

#include "base/runtime/tolerance.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "sip/sofia/head_limits.h"

TOLERANCE(repeated, "header_repeated");

/* When a repeat adds nothing. */
enum sameness {
	SAME_BYTES,
	SAME_WORDS, /* whatever their case, and the blanks between them */
	SAME_TYPE,  /* the same, before any parameters; but a multipart's say how to read it */
	ALWAYS,	    /* it proposes a time, and our response or next request says which holds */
};

/* Not Replaces or Join: they give access to a call, and their RFCs have any repeat refused. */
static const struct kind {
	const char *name, *compact;
	enum sameness sameness;
} kinds[] = {
	{ "Call-ID", "i", SAME_BYTES },
	{ "Contact", "m", SAME_BYTES },
	{ "Content-Disposition", NULL, SAME_WORDS },
	{ "Content-Encoding", "e", SAME_WORDS },
	{ "Content-Length", "l", SAME_BYTES },
	{ "Content-Type", "c", SAME_TYPE },
	{ "CSeq", NULL, SAME_BYTES },
	{ "Event", "o", SAME_WORDS },
	{ "Expires", NULL, ALWAYS },
	{ "From", "f", SAME_BYTES },
	{ "Max-Forwards", NULL, SAME_BYTES },
	{ "Min-SE", NULL, ALWAYS },
	{ "P-Asserted-Identity", NULL, SAME_BYTES },
	{ "Privacy", NULL, SAME_WORDS },
	{ "RAck", NULL, SAME_BYTES },
	{ "Refer-Sub", NULL, SAME_WORDS },
	{ "Refer-To", "r", SAME_BYTES },
	{ "Referred-By", "b", SAME_BYTES },
	{ "RSeq", NULL, SAME_BYTES },
	{ "Session-Expires", "x", ALWAYS },
	{ "Subscription-State", NULL, SAME_WORDS },
	{ "To", "t", SAME_BYTES },
};

struct value {
	const char *start, *end;
};

static const struct kind *kind_of(const struct head_field *field)
{
	char name[HEAD_NAME_SIZE];

	head_field_name(field, name);
	for (const struct kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++)
		if (text_is(name, name[0] && !name[1] ? kind->compact : kind->name))
			return kind;
	return NULL;
}

static void skip_blanks(struct value *value)
{
	while (value->start < value->end && isspace((unsigned char)*value->start))
		value->start++;
}

/* It has no start if the field has no colon. */
static struct value value_of(const struct head_field *field)
{
	struct value value = { memchr(field->start, ':', (size_t)(field->end - field->start)),
			       field->end };

	if (!value.start)
		return value;
	value.start++;
	skip_blanks(&value);
	while (value.end > value.start && isspace((unsigned char)value.end[-1]))
		value.end--;
	return value;
}

static bool has_same_words(struct value one, struct value other)
{
	while (one.start < one.end && other.start < other.end) {
		if (tolower((unsigned char)*one.start++) != tolower((unsigned char)*other.start++))
			return false;
		skip_blanks(&one);
		skip_blanks(&other);
	}
	return one.start == one.end && other.start == other.end;
}

/* What counts of a Content-Type. */
static struct value type_of(struct value value)
{
	size_t length = (size_t)(value.end - value.start), prefix = strlen("multipart");
	const char *parameters = memchr(value.start, ';', length);

	if (parameters && (length < prefix || strncasecmp(value.start, "multipart", prefix) != 0))
		value.end = parameters;
	return value;
}

static bool adds_nothing(enum sameness sameness, struct value first, struct value repeat)
{
	size_t length = (size_t)(first.end - first.start);

	/* The bound keeps many short repeats from each costing the blanks of a long first. */
	if (sameness == SAME_WORDS || sameness == SAME_TYPE)
		return length <= 2 * (size_t)(repeat.end - repeat.start) &&
		       has_same_words(first, repeat);
	return sameness == ALWAYS || (length == (size_t)(repeat.end - repeat.start) &&
				      memcmp(first.start, repeat.start, length) == 0);
}

/* It becomes blanks at the end of the header before, which takes its line end over. */
static void blank(char *start, const char *end)
{
	while (start[-1] == '\r' || start[-1] == '\n')
		start--;
	memset(start, ' ', (size_t)(end - start));
	tolerance_count(&repeated);
}

void head_blank_repeats(char *head, size_t length)
{
	struct value firsts[COUNT_OF(kinds)] = { 0 };
	struct head_field field = { .end = head };

	while (head_next_field(&field, head + length)) {
		const struct kind *kind = field.start == head ? NULL : kind_of(&field);
		const struct value value = kind ? value_of(&field) : (struct value){ 0 };

		if (!value.start || value.start == value.end)
			continue;

		const struct value compared = kind->sameness == SAME_TYPE ? type_of(value) : value;
		if (!firsts[kind - kinds].start)
			firsts[kind - kinds] = compared;
		else if (adds_nothing(kind->sameness, firsts[kind - kinds], compared))
			blank(head + (field.start - head), value.end);
	}
}
