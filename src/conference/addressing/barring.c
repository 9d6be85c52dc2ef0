#include "conference/addressing/barring.h"

#include <stdio.h>
#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/addressing/request_uri.h"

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

static bool is_barred(const struct numbering *plan, const char *user, const char *number,
		      const char *host)
{
	char global[NUMBER_SIZE + 1];

	/* Many gateways take bare digits for an international number. */
	snprintf(global, sizeof(global), "+%s", number);
	return list_has(plan, plan->barred, number, host) ||
	       (user[0] != '+' && strlen(number) > NATIONAL_DIGITS_LEAST &&
		list_has(plan, plan->barred, global, host));
}

static bool permits_user(const struct numbering *plan, char *user, const char *host,
			 bool host_may_be_barred)
{
	char number[NUMBER_SIZE];
	const char *barrable = host_may_be_barred ? host : NULL;

	/* A gateway may dial the digits that a user part starts with, and obey a service code. */
	user[strspn(user, NUMBER_CHARACTERS)] = '\0';
	if (!strpbrk(user, "+0123456789*#"))
		return !list_has(plan, plan->barred, NULL, barrable) &&
		       (!plan->allowed[0] || list_has(plan, plan->allowed, NULL, host));
	if (strpbrk(user, "*#") || !number_normalise(plan, user, number) ||
	    is_barred(plan, user, number, barrable))
		return false;
	return !plan->allowed[0] || list_has(plan, plan->allowed, number, NULL);
}

/* The next hop may put a global context before the digits, wherever it is and whatever they are. */
static bool permits_in_contexts(const struct numbering *plan, const char *uri, const char *host)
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
		if (!permits_user(plan, user, host, false))
			return false;
	}
	return true;
}

static bool permits(const struct numbering *plan, const char *uri, bool host_may_be_barred)
{
	char user[2 * URI_SIZE], host[URI_SIZE];

	return numbering_split_uri(plan, uri, user, host) &&
	       permits_user(plan, user, host, host_may_be_barred) &&
	       permits_in_contexts(plan, uri, host);
}

/* Both what was asked for and what would be sent must pass. */
bool barring_permits(const struct numbering *plan, const char *uri)
{
	char sent[URI_SIZE];

	if (!plan->allowed[0] && !plan->barred[0])
		return true;
	if (!permits(plan, uri, true) || !text_copy(sent, sizeof(sent), uri))
		return false;
	request_uri_for_number(plan, sent);
	if (!permits(plan, sent, false))
		return false;

	/* Without a domain of ours, a tel: URI gets the one that its context names. */
	char *host = text_after(uri, "tel:") && !plan->domain[0] ? strrchr(sent, '@') : NULL;

	return !host || !list_has(plan, plan->barred, NULL, strsep(&host, ";"));
}
