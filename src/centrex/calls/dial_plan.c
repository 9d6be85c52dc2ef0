#include "centrex/calls/dial_plan.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/calls/member_barring.h"
#include "centrex/calls/service_code.h"
#include "sip/message/headers.h"
#include "sip/message/target.h"

/* A longer number without the outside prefix is from a phone book, not a slip of the finger. */
enum {
	PRIVATE_DIGITS_MOST = 6
};

static const struct numbering *numbering_of(const struct centrex *centrex)
{
	return &centrex->directory->options->numbering;
}

void uri_split(const char *uri, char user[SIP_URI_SIZE], char host[SIP_URI_SIZE])
{
	const char *rest = strchr(uri, ':') ? strchr(uri, ':') + 1 : uri, *at = strchr(rest, '@');
	bool has_host = rest != uri && !text_after(uri, "tel:");

	text_copy(user, SIP_URI_SIZE, has_host && !at ? "" : rest);
	text_copy(host, SIP_URI_SIZE, !has_host ? "" : at ? at + 1 : rest);
	user[strcspn(user, ";@")] = '\0';
	host[strcspn(host, ";?")] = '\0';
	if (!text_unescape(user))
		user[0] = '\0';
}

static void home_domain(const struct centrex *centrex, const struct member *member,
			char host[SIP_URI_SIZE])
{
	char user[SIP_URI_SIZE];

	uri_split(member->uri, user, host);
	if (!host[0])
		text_copy(host, SIP_URI_SIZE, agent_domain(centrex->agent));
}

/* The code alone, or the code, a private number and '#'. Many phones have a '*' between the two. */
static bool parse_pickup(const struct group *group, struct dialled *dialled)
{
	const char *code = group->pickup_code,
		   *rest = code ? text_after(dialled->number, code) : NULL;

	if (!rest)
		return false;
	rest += *rest == '*';

	size_t digits = strspn(rest, "0123456789");
	bool closed = strcmp(rest + digits, "#") == 0;

	/* After a code of digits, more digits could be any number. */
	if (!closed && (rest[digits] || (digits && !strpbrk(code, "*#"))))
		return false;
	memmove(dialled->number, rest, digits);
	dialled->number[digits] = '\0';
	return true;
}

static bool parse_emergency(const struct centrex *centrex, const struct group *group,
			    struct dialled *dialled)
{
	const char *outside =
		group->outside_prefix ? text_after(dialled->number, group->outside_prefix) : NULL;

	if (header_lists(centrex->options->emergency, dialled->number)) {
		dialled->prefix_removed = dialled->restriction;
		return true;
	}
	if (!outside || !*outside || !header_lists(centrex->options->emergency, outside) ||
	    group_find_extension(group, dialled->number))
		return false;
	memmove(dialled->number, outside, strlen(outside) + 1);
	dialled->prefix_removed = true;
	return true;
}

static enum dialled_kind kind_of_number(const struct centrex *centrex, const struct group *group,
					struct dialled *dialled)
{
	if (service_code_parse(dialled) && !dialled->restriction)
		return DIALLED_SERVICE_CODE;
	if (parse_emergency(centrex, group, dialled))
		return DIALLED_EMERGENCY;
	if (dialled->restriction || group_find_extension(group, dialled->number))
		return DIALLED_NUMBER;
	if (parse_pickup(group, dialled))
		return DIALLED_PICKUP;
	return strpbrk(dialled->number, "*#") ? DIALLED_ADDRESS : DIALLED_NUMBER;
}

/* Unlike a number, what is keyed may have a '+' after a prefix or a code. */
static bool strip_separators(char *keyed)
{
	return !keyed[strspn(keyed, NUMBER_CHARACTERS)] && *number_strip(keyed);
}

/* The next hop may put any context but a domain before the digits, and so make any number. */
static bool has_numeric_context(const char *text)
{
	static const char name[] = ";phone-context=";
	char plain[SIP_URI_SIZE];

	if (!text_copy(plain, sizeof(plain), text) || !text_unescape(plain))
		return true;
	for (const char *at = plain; (at = strcasestr(at, name));) {
		at += strlen(name);
		if (!isalpha((unsigned char)*at))
			return true;
	}
	return false;
}

void dial_plan_parse(const struct centrex *centrex, const struct member *member, const char *text,
		     struct dialled *dialled)
{
	char home[SIP_URI_SIZE];

	*dialled = (struct dialled){ DIALLED_ADDRESS };
	uri_split(text, dialled->number, dialled->host);
	home_domain(centrex, member, home);
	if (!dialled->host[0])
		text_copy(dialled->host, sizeof(dialled->host), home);

	/* Digits at another domain are that domain's to read, unless marked as a number. */
	bool is_ours = text_is(dialled->host, home) || strcasestr(text, ";user=") ||
		       text_is(dialled->host, agent_domain(centrex->agent));

	if (is_ours && strip_separators(dialled->number))
		dialled->kind = kind_of_number(centrex, member->group, dialled);
	if (dialled->kind == DIALLED_EMERGENCY && member->bar_outgoing != OCB_NONE)
		dialled->prefix_removed |= has_numeric_context(text);
}

bool dial_plan_is_emergency(const struct centrex *centrex, const struct dialled *dialled,
			    const char *uri)
{
	/* A phone may put any host after the number, such as its proxy's address. */
	return dialled->kind == DIALLED_EMERGENCY ||
	       (dialled->kind == DIALLED_ADDRESS && dialled->number[0] &&
		!has_numeric_context(uri) &&
		header_lists(centrex->options->emergency, dialled->number));
}

char *dial_plan_sip_uri(const struct centrex *centrex, const struct member *member, const char *uri)
{
	const char *number = text_after(uri, "tel:");
	char host[SIP_URI_SIZE];

	if (!number)
		return mem_strdup(uri);
	home_domain(centrex, member, host);
	return mem_printf("sip:%s@%s;user=phone", number, host);
}

static bool write_public(const struct centrex *centrex, const char *number, const char *host,
			 char uri[SIP_URI_SIZE], struct refusal *refusal)
{
	char normal[NUMBER_SIZE];

	return (number_normalise(numbering_of(centrex), number, normal) && !strpbrk(normal, "*#") &&
		snprintf(uri, SIP_URI_SIZE, "sip:%s@%s;user=phone", normal, host) < SIP_URI_SIZE) ||
	       refusal_set(refusal, 484, "that is not a whole number");
}

bool dial_plan_translate(const struct centrex *centrex, const struct member *member,
			 const struct dialled *dialled, char uri[SIP_URI_SIZE],
			 struct refusal *refusal)
{
	const struct group *group = member->group;
	const char *number = dialled->number;
	const struct member *colleague = group_find_extension(group, number);
	const char *outside =
		group->outside_prefix ? text_after(number, group->outside_prefix) : NULL;

	uri[0] = '\0';
	if (dialled->prefix_removed)
		return write_public(centrex, number, dialled->host, uri, refusal);
	if (dialled->kind == DIALLED_ADDRESS || dialled->kind == DIALLED_EMERGENCY)
		return true;
	if (colleague)
		return text_copy(uri, SIP_URI_SIZE, colleague->uri);
	if (outside)
		return write_public(centrex, outside, dialled->host, uri, refusal);
	if (group->outside_prefix && number[0] != '+' && strlen(number) <= PRIVATE_DIGITS_MOST)
		return refusal_set(refusal, 404, "the group has no extension %s", number);
	if (!dialled->restriction)
		return true;
	return write_public(centrex, number, dialled->host, uri, refusal);
}

static bool write_as_given(const struct centrex *centrex, const struct dialled *dialled,
			   const char *text, char uri[SIP_URI_SIZE], struct refusal *refusal)
{
	struct target target;

	if (!strchr(text, ':'))
		return write_public(centrex, dialled->number, dialled->host, uri, refusal);
	refusal->status = 400;
	return target_parse(&target, text, &refusal->reason) &&
	       text_copy(uri, SIP_URI_SIZE, target.uri);
}

bool dial_plan_destination(const struct centrex *centrex, const struct member *member,
			   const char *text, char uri[SIP_URI_SIZE], struct refusal *refusal)
{
	struct dialled dialled;

	dial_plan_parse(centrex, member, text, &dialled);
	if (dialled.kind > DIALLED_NUMBER || dialled.restriction)
		return refusal_set(refusal, 403, "a code or an emergency number is no destination");
	return dial_plan_translate(centrex, member, &dialled, uri, refusal) &&
	       (uri[0] || write_as_given(centrex, &dialled, text, uri, refusal)) &&
	       dial_plan_permits(centrex, member, uri, refusal);
}

bool dial_plan_permits(const struct centrex *centrex, const struct member *member, const char *uri,
		       struct refusal *refusal)
{
	const struct member *reached = groups_find_member(centrex->groups, uri);
	bool is_internal = reached && reached->group == member->group;

	return (member_may_call(centrex, member, uri) &&
		(is_internal || barring_permits(numbering_of(centrex), uri))) ||
	       refusal_set(refusal, 403, "that destination is barred");
}

/* As it is dialled from here: without the country code, or with the international prefix. */
static bool outside_number(const struct numbering *plan, const struct group *group,
			   const struct identity *user, char shown[SIP_URI_SIZE])
{
	char number[NUMBER_SIZE];

	if (!number_of_uri(plan, user->uris[0], number) &&
	    !(user->uris[1] && number_of_uri(plan, user->uris[1], number)))
		return false;

	bool global = number[0] == '+';
	const char *national =
		global && plan->country_code[0] ? text_after(number + 1, plan->country_code) : NULL;
	const char *abroad = plan->international_prefix[0] ? plan->international_prefix : "+";

	snprintf(shown, SIP_URI_SIZE, "%s%s%s", group->outside_prefix,
		 national ? plan->national_prefix
		 : global ? abroad
			  : "",
		 national ? national : number + global);
	return !strpbrk(shown, "*#");
}

char *dial_plan_callback_address(const struct centrex *centrex, const struct member *viewer,
				 const struct identity *user, bool trusted, bool with_prefix)
{
	const struct group *group = viewer->group;
	const struct member *member =
		groups_find_user(centrex->groups, user->uris[0], user->uris[1]);
	const char *name = user->display_name;
	char number[SIP_URI_SIZE], host[SIP_URI_SIZE], uri[3 * SIP_URI_SIZE];

	if (trusted && member && member->group == group) {
		text_copy(number, sizeof(number), member->extension);
		name = member->name ? member->name : name;
	} else if (!with_prefix || !group->outside_prefix ||
		   !outside_number(numbering_of(centrex), group, user, number)) {
		return NULL;
	}
	home_domain(centrex, viewer, host);
	snprintf(uri, sizeof(uri), "sip:%s@%s;user=phone", number, host);
	return header_name_addr(name, uri);
}
