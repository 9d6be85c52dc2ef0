/* The parsers of values.h that only the focus needs. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "app/values.h"
#include "base/util/buffer.h"
#include "base/util/text.h"
#include "conference/addressing/identity.h"
#include "conference/addressing/numbering.h"
#include "sdp/audio.h"
#include "sip/message/target.h"
#include "sip/options.h"
#include "store/store.h"

enum {
	SIP_PORT = 5060
};

bool value_proxies(const struct setting *setting, char *text, void *field, struct error *error)
{
	struct sip_proxies *proxies = field;
	struct target target;

	for (const char *item; (item = setting_item(&text));) {
		if (proxies->count == SIP_PROXIES_MAX)
			return fail(error, "more than %d proxies", SIP_PROXIES_MAX);
		if (!text_after(item, "sip:") || !target_parse(&target, item, error))
			return fail(error,
				    "'%s' is not like sip:scscf.example.net or "
				    "sip:192.0.2.1:5060;transport=tcp",
				    item);
		text_copy(proxies->uris[proxies->count++], SIP_TEXT_SIZE, target.uri);
	}
	return true;
}

static bool is_host_name(const char *text)
{
	size_t length = 0;
	uint64_t port;

	while (isalnum((unsigned char)text[length]) ||
	       (length && text[length] && strchr("-.", text[length])))
		length++;
	return length && (!text[length] || (text[length] == ':' &&
					    text_to_number(text + length + 1, UINT16_MAX, &port)));
}

bool value_domain(const struct setting *setting, char *text, void *field, struct error *error)
{
	union plenum_address address;

	if (*text && !is_host_name(text) && !address_parse(&address, text, SIP_PORT))
		return fail(error, "'%s' is not a host name or an address", text);
	return setting_text(setting, text, field, error);
}

/* Checks one item of a list, and appends its stored form. */
typedef bool item_fn(struct buffer *list, char *item, struct error *error);

static bool join_items(const struct setting *setting, char *text, void *field, item_fn *add_item,
		       struct error *error)
{
	struct buffer list = { 0 };
	bool ok = true;

	for (char *item; ok && (item = setting_item(&text));) {
		buffer_printf(&list, "%s", list.length ? "," : "");
		ok = add_item(&list, item, error);
	}

	char *joined = buffer_take(&list);
	ok = ok && setting_text(setting, joined, field, error);
	free(joined);
	return ok;
}

static bool add_function(struct buffer *list, char *item, struct error *error)
{
	bool third = strchr(list->data, ',') != strrchr(list->data, ',');

	buffer_printf(list, "%s", item);
	return !third || fail(error, "at most a primary and a secondary may be given");
}

bool value_functions(const struct setting *setting, char *text, void *field, struct error *error)
{
	return join_items(setting, text, field, add_function, error);
}

static bool add_factory(struct buffer *list, char *item, struct error *error)
{
	const char *after_scheme = text_after(item, "sip:");

	/* "sip:host" is a URI without a user part, while a bare word is a user part. */
	buffer_printf(list, "%s%s", after_scheme && !strchr(item, '@') ? "@" : "",
		      after_scheme ? after_scheme : item);
	return text_has_only(after_scheme ? after_scheme : item, "-_.~+*#@") ||
	       fail(error, "'%s' is not like conference-factory or mmtel@conf-factory.*", item);
}

bool value_factories(const struct setting *setting, char *text, void *field, struct error *error)
{
	return join_items(setting, text, field, add_factory, error);
}

static bool add_number(struct buffer *list, char *item, struct error *error)
{
	char number[NUMBER_SIZE];

	buffer_printf(list, "%s", item);
	return number_normalise(&(struct numbering){ 0 }, item, number) ||
	       fail(error, "'%s' is not like +15550100 or 8000", item);
}

bool value_numbers(const struct setting *setting, char *text, void *field, struct error *error)
{
	return join_items(setting, text, field, add_number, error);
}

static bool add_prefix(struct buffer *list, char *item, struct error *error)
{
	buffer_printf(list, "%s", item);
	return (item[0] == '@' ? is_host_name(item + 1)
			       : text_is(item, "+") || number_compact(item)) ||
	       fail(error, "'%s' is not like +49, 0900 or @example.net", item);
}

bool value_prefixes(const struct setting *setting, char *text, void *field, struct error *error)
{
	return join_items(setting, text, field, add_prefix, error);
}

static bool add_tenant_number(struct buffer *list, char *item, struct error *error)
{
	size_t length = strspn(item, "abcdefghijklmnopqrstuvwxyz0123456789_-");
	const char *digits = text_after(item + length, ":+");

	buffer_printf(list, "%s", item);
	return (length && digits && *digits && !digits[strspn(digits, "0123456789")]) ||
	       fail(error, "'%s' is not like acme:+15550100", item);
}

bool value_tenant_numbers(const struct setting *setting, char *text, void *field,
			  struct error *error)
{
	return join_items(setting, text, field, add_tenant_number, error);
}

static bool add_short_number(struct buffer *list, char *item, struct error *error)
{
	buffer_printf(list, "%s", item);
	return !item[strspn(item, "0123456789")] || fail(error, "'%s' is not like 112", item);
}

bool value_short_numbers(const struct setting *setting, char *text, void *field,
			 struct error *error)
{
	return join_items(setting, text, field, add_short_number, error);
}

bool value_codecs(const struct setting *setting, char *text, void *field, struct error *error)
{
	unsigned named = 0;

	for (const char *name; (name = setting_item(&text));) {
		enum audio_encoding encoding = audio_encoding_named(name);
		if (encoding == AUDIO_UNSUPPORTED)
			return fail(error, "'%s' is not a codec of this build, like PCMA or AMR-WB",
				    name);
		named |= AUDIO_BIT(encoding);
	}
	*(unsigned *)field = named ? ~(named | AUDIO_BIT(AUDIO_TELEPHONE_EVENT)) : 0;
	return !named || named % AUDIO_BIT(AUDIO_SPEECH_ENCODINGS) ||
	       fail(error, "must name a codec for speech");
}

bool value_driver(const struct setting *setting, char *text, void *field, struct error *error)
{
	if (!text_is(text, "local") && !text_is(text, "h248") && !strchr(text, '/'))
		return fail(error, "must be local, h248, or a path with a / in it");
	return setting_text(setting, text, field, error);
}

bool value_digits(const struct setting *setting, char *text, void *field, struct error *error)
{
	text += *text == '+';
	if (text[strspn(text, "0123456789")])
		return fail(error, "'%s' is not digits", text);
	return setting_text(setting, text, field, error);
}

bool value_store_url(const struct setting *setting, char *text, void *field, struct error *error)
{
	return store_url_check(text, error) && setting_text(setting, text, field, error);
}
