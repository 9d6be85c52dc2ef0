#include "conference/addressing/numbering.h"

#include <stdio.h>
#include <string.h>

#include "base/util/text.h"

#define DIGITS "0123456789"

enum {
	NORTH_AMERICAN_DIGITS = 10
};

static const char *after_prefix(const char *digits, const char *prefix)
{
	return *prefix ? text_after(digits, prefix) : NULL;
}

static bool is_north_american(const struct numbering *plan)
{
	return text_is(plan->country_code, "1");
}

/* North American numbers have one length, so these forms need no prefix to be set. */
static const char *north_american(const struct numbering *plan, const char *digits)
{
	const char *rest = digits + (digits[0] == '1');

	return is_north_american(plan) && rest[0] >= '2' &&
			       strspn(rest, DIGITS) == NORTH_AMERICAN_DIGITS &&
			       !rest[NORTH_AMERICAN_DIGITS]
		       ? rest
		       : NULL;
}

/* These two return what follows the prefix of such a number, or NULL if it is none. */
static const char *international(const struct numbering *plan, const char *digits)
{
	const char *rest = after_prefix(digits, plan->international_prefix);

	return !rest && is_north_american(plan) ? text_after(digits, "011") : rest;
}

static const char *national(const struct numbering *plan, const char *digits)
{
	const char *rest = north_american(plan, digits);

	return rest ? rest : after_prefix(digits, plan->national_prefix);
}

bool number_normalise(const struct numbering *plan, const char *text, char number[NUMBER_SIZE])
{
	char digits[URI_SIZE];
	const char *rest, *country = plan->country_code;

	if (!text_copy(digits, sizeof(digits), text))
		return false;

	/* "+49 (0)30 …" is how people write both forms at once. */
	char *both = digits[0] == '+' ? strstr(digits, "(0)") : NULL;
	if (both)
		both[1] = ' ';
	if (!number_compact(digits))
		return false;
	if ((rest = international(plan, digits)))
		return snprintf(number, NUMBER_SIZE, "+%s", rest) < NUMBER_SIZE;
	rest = national(plan, digits);
	if (!rest && !plan->national_prefix[0] && strspn(digits, DIGITS) >= NATIONAL_DIGITS_LEAST)
		rest = digits;
	if (rest && *country)
		return snprintf(number, NUMBER_SIZE, "+%s%s", country, rest) < NUMBER_SIZE;
	return text_copy(number, NUMBER_SIZE, digits);
}

bool number_to_global(const struct numbering *plan, const char *text, char number[NUMBER_SIZE])
{
	return number_normalise(plan, text, number) && number[0] == '+' && !strpbrk(number, "*#");
}

bool number_is_international(const struct numbering *plan, const char *number)
{
	return number[0] == '+' && !after_prefix(number + 1, plan->country_code);
}

bool number_has_prefix(const struct numbering *plan, const char *number, const char *text)
{
	char prefix[NUMBER_SIZE];

	if (!number_normalise(plan, text, prefix))
		return false;
	/* North America's 011 needs no setting, and by itself stands for the other countries. */
	if (text_is(prefix, "+") && !text_is(text, plan->international_prefix))
		return number_is_international(plan, number);

	/* A prefix such as 1900 is too short to be given a global form. */
	return text_after(number, prefix) || (is_north_american(plan) && prefix[0] == '1' &&
					      number[0] == '+' && text_after(number + 1, prefix));
}

/*
 * A global context goes before a local number (RFC 3966 5.1.5). But phones also put the context of
 * their own country or area on a number that is dialled in full.
 */
static void join_context(const struct numbering *plan, const char *digits, const char *context,
			 char user[2 * URI_SIZE])
{
	char prefix[URI_SIZE];
	bool is_global = context[0] == '+' && text_copy(prefix, sizeof(prefix), context) &&
			 number_compact(prefix);
	bool is_whole =
		digits[0] == '+' || (is_global && after_prefix(prefix + 1, plan->country_code) &&
				     (international(plan, digits) || national(plan, digits)));

	snprintf(user, (size_t)2 * URI_SIZE, "%s%s", is_global && !is_whole ? prefix : "", digits);
}

bool numbering_split_uri(const struct numbering *plan, const char *uri, char user[2 * URI_SIZE],
			 char host[URI_SIZE])
{
	char key[URI_SIZE], *at = identity_key(uri, key) ? strrchr(key, '@') : NULL;

	if (!at)
		return false;
	text_copy(host, URI_SIZE, at);
	*at = '\0';
	key[strcspn(key, ";")] = '\0';
	join_context(plan, key, host + 1, user);
	return true;
}

bool number_of_uri(const struct numbering *plan, const char *uri, char number[NUMBER_SIZE])
{
	char user[2 * URI_SIZE], host[URI_SIZE];

	return numbering_split_uri(plan, uri, user, host) && number_normalise(plan, user, number);
}

static void add_reading(struct number_readings *readings, const char *first, const char *second,
			const char *third)
{
	if (snprintf(readings->items[readings->count], NUMBER_SIZE, "%s%s%s", first, second,
		     third) < NUMBER_SIZE)
		readings->count++;
}

static void add_untidy_readings(const struct numbering *plan, const char *digits,
				struct number_readings *readings)
{
	const char *country = plan->country_code, *abroad = international(plan, digits);
	const char *global = abroad ? abroad : digits + (digits[0] == '+');
	const char *at_home = after_prefix(global, country);
	const char *after_both = at_home ? after_prefix(at_home, plan->national_prefix) : NULL;

	/* Without its plus. */
	if (global == digits)
		add_reading(readings, "+", "", digits);
	/* Without its trunk prefix; or, as in Italy, with a zero that is none. */
	if (global == digits && *country)
		add_reading(readings, "+", country, digits);
	/* With both the country code and the trunk prefix. */
	if (after_both)
		add_reading(readings, "+", country, after_both);
}

void number_read_dialled(const struct numbering *plan, const char *user,
			 struct number_readings *readings)
{
	char digits[URI_SIZE], whole[2 * URI_SIZE], plain[NUMBER_SIZE];

	readings->count = readings->exact = 0;
	text_copy(digits, sizeof(digits), user);

	const char *context = number_split_context(digits, "");

	if (!number_normalise(plan, digits, plain))
		return;
	join_context(plan, number_strip(digits), context, whole);
	readings->count +=
		strcmp(whole, digits) != 0 && number_normalise(plan, whole, readings->items[0]);
	add_reading(readings, plain, "", "");
	readings->exact = readings->count;
	add_untidy_readings(plan, digits, readings);
}
