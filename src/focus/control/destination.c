#include "focus/control/destination.h"

#include <fnmatch.h>
#include <string.h>

#include "base/runtime/tolerance.h"
#include "base/util/buffer.h"
#include "base/util/memory.h"
#include "base/util/text.h"

TOLERANCE(misspelt_number, "misspelt_number");

/* Handsets spell the user part in either case, and it may hold a '*' of its own. */
static bool is_factory_of_settings(const struct focus *focus, const char *given, const char *host)
{
	char *patterns = mem_strdup(focus->options->factories), *rest = patterns;
	char *user = mem_strndup(given, strcspn(given, ";"));
	bool found = false;

	for (char *hosts; !found && (hosts = text_field(&rest, ","));)
		found = text_is(strsep(&hosts, "@"), user) &&
			(!hosts || fnmatch(hosts, host, FNM_CASEFOLD) == 0);
	free(user);
	free(patterns);
	return found;
}

static bool is_access_number(const struct focus *focus, const char *user)
{
	const struct numbering *plan = &focus->directory->options->numbering;
	char *numbers = mem_strdup(focus->options->access_numbers), *rest = numbers;
	char number[NUMBER_SIZE];
	struct number_readings readings;
	bool found = false;

	number_read_dialled(plan, user, &readings);
	for (const char *given; !found && (given = text_field(&rest, ","));)
		if (number_normalise(plan, given, number))
			for (unsigned i = 0; i < readings.count; i++)
				found |= text_is(readings.items[i], number);
	free(numbers);
	return found;
}

char *destination_service_users(const struct focus_options *options)
{
	char *patterns = mem_strdup(options->factories), *rest = patterns;
	struct buffer users = { 0 };

	buffer_printf(&users, "%s", options->serves_as_mrf ? "annc,dialog,ivr" : "");
	for (const char *pattern; (pattern = text_field(&rest, ","));)
		buffer_printf(&users, ",%.*s", (int)strcspn(pattern, "@"), pattern);
	buffer_printf(&users, ",%s", options->access_numbers);
	free(patterns);
	return buffer_take(&users);
}

/* RFC 4240 2: services and their ids ignore case. No stored conference has a '=' in its id. */
static struct destination service_named(const struct focus *focus, const char *given)
{
	char user[SIP_URI_SIZE];

	text_copy(user, sizeof(user), given);
	const char *id = text_after(text_to_lower(user), "conf=");
	size_t letters = strspn(user, "abcdefghijklmnopqrstuvwxyz");
	struct destination mix = { TO_NEW_MIX };

	if (id && *id && text_has_only(id, "-_.~+") && text_copy(mix.id, sizeof(mix.id), user)) {
		mix.conference = directory_find(focus->directory, mix.id);
		mix.kind = mix.conference ? TO_CONFERENCE : TO_NEW_MIX;
		return mix;
	}
	if (text_is(user, "annc"))
		return (struct destination){ TO_ANNOUNCEMENT };
	if (text_is(user, "dialog") || text_is(user, "ivr") ||
	    (letters && user[letters] == '=' && !id))
		return (struct destination){ TO_UNKNOWN_SERVICE };
	return (struct destination){ TO_CONFERENCE };
}

struct destination destination_of(const struct focus *focus, const struct request *request)
{
	char user[SIP_URI_SIZE];

	request_user(request, user);

	const struct destination destination = destination_at(focus, user, request_host(request));

	if (destination.is_misspelt)
		tolerate(&misspelt_number, &destination.conference->scope);
	return destination;
}

struct destination destination_at(const struct focus *focus, const char *user, const char *host)
{
	bool is_misspelt;
	struct conference *conference = directory_resolve(focus->directory, user, &is_misspelt);

	if (conference)
		return (struct destination){ conference->kind == KIND_FACTORY ? TO_FACTORY
									      : TO_CONFERENCE,
					     conference, .is_misspelt = is_misspelt };
	if (is_factory_of_settings(focus, user, host))
		return (struct destination){ TO_FACTORY };
	if (is_access_number(focus, user))
		return (struct destination){ TO_ACCESS_NUMBER };
	return focus->options->serves_as_mrf ? service_named(focus, user)
					     : (struct destination){ TO_CONFERENCE };
}

bool destination_exists(const struct destination *destination)
{
	return destination->kind == TO_CONFERENCE ? destination->conference != NULL
						  : destination->kind != TO_UNKNOWN_SERVICE;
}
