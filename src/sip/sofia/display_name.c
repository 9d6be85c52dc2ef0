/*
 * Gateways put whatever a subscriber is called before the URI, without quotes or without escapes.
 * The library then refuses the header, and for From or To the message. The URI is plain all the
 * same, so such a name is quoted here, and nothing above sees it or sends it on in its odd form.
 */
#include <ctype.h>
#include <sofia-sip/bnf.h>
#include <sofia-sip/sip_parser.h>

#include "base/runtime/tolerance.h"
#include "base/util/buffer.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "sip/sofia/workarounds.h"

#define BLANKS " \t\r\n"

/* It also bounds the search, which is made for each value of a list. */
enum {
	ODD_NAME_MAX = 256
};

TOLERANCE(odd_name, "display_name_not_quoted");

static const char *skip_blanks(const char *text)
{
	return text + strspn(text, BLANKS);
}

static bool starts_uri(const char *text)
{
	static const char *const schemes[] = { "sip:", "sips:",	  "tel:",  "urn:",
					       "cid:", "mailto:", "http:", "https:" };

	for (size_t i = 0; i < COUNT_OF(schemes); i++)
		if (tolower((unsigned char)*text) == *schemes[i] && text_after(text, schemes[i]))
			return true;
	return false;
}

/* Tells whether a URI in angle brackets starts here, and only parameters or a list follow it. */
static bool is_whole_address(const char *text)
{
	const char *end = *text == '<' ? strchr(text, '>') : NULL;

	return end && strchr(",;(", *skip_blanks(end + 1));
}

static bool is_well_formed(const char *value)
{
	if (*value == '"')
		return span_quoted(value) &&
		       is_whole_address(skip_blanks(value + span_quoted(value)));
	if (starts_uri(value))
		return strchr(",;?(", *skip_blanks(value + strcspn(value, BLANKS ",;?<")));

	const char *after = value + span_token_lws(value);

	if (*after != '<')
		return false;

	const char *scheme = skip_blanks(after + 1);

	return scheme[span_token(scheme)] == ':' && is_whole_address(after);
}

static size_t trimmed(const char *text, size_t length)
{
	while (length && strchr(BLANKS, text[length - 1]))
		length--;
	return length;
}

/* Returns how far it is to the URI, if an odd name comes before it; or else 0. */
static size_t odd_name_length(const char *value)
{
	size_t length = 0;

	if (is_well_formed(value))
		return 0;
	for (; value[length] != '<' || !starts_uri(value + length + 1); length++)
		if (!value[length] || length == ODD_NAME_MAX)
			return 0;

	/* A URI between quotes may be part of the name, which its owner chooses. */
	size_t name = trimmed(value, length);
	bool is_inside_quotes = *value == '"' && (size_t)span_quoted(value) > length &&
				(name == 1 || value[name - 1] != '"');

	return is_inside_quotes ? 0 : length;
}

/* Quotes around the whole name are the sender's, and any other is part of the name. */
static void append_quoted(struct buffer *to, const char *name, size_t length)
{
	const char *end = name + trimmed(name, length);
	bool opens = *name == '"', closes = end - name > 1 && end[-1] == '"';
	bool has_inner = end - name > 2 && memchr(name + 1, '"', (size_t)(end - name) - 2);

	if ((opens && closes) || !has_inner) {
		name += opens;
		end -= closes;
	}
	buffer_append(to, "\"", 1);
	for (; name < end; name++) {
		if (*name == '"' || *name == '\\')
			buffer_append(to, "\\", 1);
		buffer_append(to, iscntrl((unsigned char)*name) ? " " : name, 1);
	}
	buffer_append(to, "\"", 1);
	tolerance_count(&odd_name);
}

/* Every header that the library knows to hold an address is read by this. */
REPLACEMENT issize_t sip_name_addr_d(su_home_t *home, char **inout_s, const char **return_display,
				     url_t *out_url, const msg_param_t **return_params,
				     const char **return_comment)
{
	size_t length = home && return_display ? odd_name_length(*inout_s) : 0;
	struct buffer name = { 0 };

	if (length)
		append_quoted(&name, *inout_s, length);
	*inout_s += length;

	issize_t result = ORIGINAL(sip_name_addr_d)(home, inout_s, return_display, out_url,
						    return_params, return_comment);

	if (length && result >= 0)
		*return_display = must(su_strdup(home, name.data));
	buffer_free(&name);
	return result;
}

/* The length of a list's first value, with the comma and the blanks after it. */
static size_t value_length(const char *list)
{
	const char *at = list;

	while (*(at += strcspn(at, "\"<,")) && *at != ',') {
		size_t length = *at == '"' ? (size_t)span_quoted(at) : strcspn(at, ">");

		at += length ? length : strlen(at);
	}
	return (size_t)(at - list) + strspn(at, BLANKS ",");
}

static void quote_names_in(msg_t *message, sip_unknown_t *header)
{
	struct buffer list = { 0 };
	bool changed = false;

	for (const char *at = header->un_value; *at;) {
		size_t name = odd_name_length(at), rest = value_length(at + name);

		if (name) {
			append_quoted(&list, at, name);
			buffer_append(&list, " ", 1);
			changed = true;
		}
		buffer_append(&list, at + name, rest);
		at += name + rest;
	}
	if (changed) {
		header->un_value = must(su_strdup(msg_home(message), list.data));
		msg_fragment_clear(header->un_common);
	}
	buffer_free(&list);
}

void sofia_quote_names(msg_t *message)
{
	static const char *const identities[] = {
		"P-Asserted-Identity", "P-Preferred-Identity", "Remote-Party-ID", "Diversion",
		"History-Info",	       "P-Called-Party-ID",    "P-Served-User",	  "Reply-To",
	};

	for (sip_unknown_t *at = sip_object(message)->sip_unknown; at; at = at->un_next)
		if (at->un_value && text_index(at->un_name, identities, COUNT_OF(identities)) >= 0)
			quote_names_in(message, at);
}
