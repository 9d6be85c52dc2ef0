#include "conference/addressing/barring.h"

#include <stdio.h>
#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/addressing/request_uri.h"

struct rules {
	const struct numbering *plan;
	const char *allowed, *barred; /* as in the plan */
	bool bars_international;
};

/* A dot at the end of a name leads to the same host. */
static bool same_host(const char *one, const char *other)
{
	const char *rest = text_after(one, other) ? text_after(one, other) : text_after(other, one);

	return rest && (!*rest || text_is(rest, "."));
}

static bool list_has(const struct numbering *plan, const char *list, const char *number,
		     const char *host)
{
	char *copy = mem_strdup(list), *rest = copy;
	bool found = false;

	for (const char *entry; !found && (entry = text_field(&rest, ","));) {
		if (entry[0] == '@')
			found = host && same_host(entry, host);
		else if (number && text_is(entry, "+"))
			found = number[0] == '+';
		else if (number)
			found = number_has_prefix(plan, number, entry);
	}
	free(copy);
	return found;
}

static bool bars(const struct rules *rules, const char *number, const char *host)
{
	return list_has(rules->plan, rules->barred, number, host) ||
	       (rules->bars_international && number &&
		number_is_international(rules->plan, number));
}

/* In North America, 976 bars the digits that start so, though they are read as +1976. */
static bool is_barred_as_dialled(const struct rules *rules, const char *user)
{
	char digits[2 * URI_SIZE];

	text_copy(digits, sizeof(digits), user);
	return text_is(rules->plan->country_code, "1") &&
	       list_has(rules->plan, rules->barred, number_strip(digits), NULL);
}

static bool is_barred(const struct rules *rules, const char *user, const char *number,
		      const char *host)
{
	char global[NUMBER_SIZE + 1];

	/* Many gateways take bare digits for an international number. */
	snprintf(global, sizeof(global), "+%s", number);
	return bars(rules, number, host) || is_barred_as_dialled(rules, user) ||
	       (user[0] != '+' && number[0] != '+' && strlen(number) > NATIONAL_DIGITS_LEAST &&
		bars(rules, global, host));
}

static bool permits_user(const struct rules *rules, char *user, const char *host,
			 bool host_may_be_barred)
{
	char number[NUMBER_SIZE];
	const char *barrable = host_may_be_barred ? host : NULL;

	/* A gateway may dial the digits that a user part starts with, and obey a service code. */
	user[strspn(user, NUMBER_CHARACTERS)] = '\0';
	if (!strpbrk(user, "+0123456789*#"))
		return !bars(rules, NULL, barrable) &&
		       (!rules->allowed[0] || list_has(rules->plan, rules->allowed, NULL, host));
	if (strpbrk(user, "*#") || !number_normalise(rules->plan, user, number) ||
	    is_barred(rules, user, number, barrable))
		return false;
	return !rules->allowed[0] || list_has(rules->plan, rules->allowed, number, NULL);
}

/* The next hop may put a global context before the digits, wherever it is and whatever they are. */
static bool permits_in_contexts(const struct rules *rules, const char *uri, const char *host)
{
	char text[URI_SIZE], user[2 * URI_SIZE];

	text_copy(text, sizeof(text), uri);
	text_unescape(text);

	const char *digits = strchr(text, ':') ? strchr(text, ':') + 1 : text;
	int length = digits[0] == '+' ? 0 : (int)strspn(digits, NUMBER_CHARACTERS);

	for (const char *at = digits; length && (at = strcasestr(at, ";phone-context=+"));) {
		at = strchr(at, '+');
		snprintf(user, sizeof(user), "%.*s%.*s", (int)strspn(at, NUMBER_CHARACTERS), at,
			 length, digits);
		if (!permits_user(rules, user, host, false))
			return false;
	}
	return true;
}

static bool permits(const struct rules *rules, const char *uri, bool host_may_be_barred)
{
	char user[2 * URI_SIZE], host[URI_SIZE];

	return numbering_split_uri(rules->plan, uri, user, host) &&
	       permits_user(rules, user, host, host_may_be_barred) &&
	       permits_in_contexts(rules, uri, host);
}

/* Both what was asked for and what would be sent must pass. */
static bool permits_as_sent(const struct rules *rules, const char *uri)
{
	char sent[URI_SIZE];

	if (!permits(rules, uri, true) || !text_copy(sent, sizeof(sent), uri))
		return false;
	request_uri_for_number(rules->plan, sent);
	if (!permits(rules, sent, false))
		return false;

	/* Without a domain of ours, a tel: URI gets the one that its context names. */
	char *host = text_after(uri, "tel:") && !rules->plan->domain[0] ? strrchr(sent, '@') : NULL;

	return !host || !bars(rules, NULL, strsep(&host, ";"));
}

bool barring_permits(const struct numbering *plan, const char *uri)
{
	return (!plan->allowed[0] && !plan->barred[0]) ||
	       permits_as_sent(&(struct rules){ plan, plan->allowed, plan->barred }, uri);
}

bool barring_stays_in_country(const struct numbering *plan, const char *uri)
{
	return permits_as_sent(&(struct rules){ plan, "", "", .bars_international = true }, uri);
}
