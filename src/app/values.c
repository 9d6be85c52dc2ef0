#include "app/values.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/text.h"
#include "conference/identity.h"
#include "media/options.h"
#include "sip/options.h"
#include "sip/target.h"
#include "store/store.h"

enum {
	SIP_PORT = 5060,
	FIRST_UNPRIVILEGED_PORT = 1024
};

static bool read_listener(struct sip_listener *listener, char *item, struct error *error)
{
	size_t length = strcspn(item, ":");
	char name[8] = "";

	if (item[length] && length < sizeof(name))
		text_copy(name, length + 1, item);

	int transport = text_index(name, transport_names, TRANSPORTS);
	if (transport < 0 || !address_parse(&listener->address, item + length + 1, SIP_PORT))
		return fail(error, "'%s' is not like udp:192.0.2.1:5060 or tcp:[2001:db8::1]:5060",
			    item);
	listener->transport = (enum sip_transport)transport;
	return true;
}

bool value_sip_listeners(const struct setting *setting, char *text, void *field,
			 struct error *error)
{
	struct sip_listeners *listeners = field;

	for (char *item; (item = setting_item(&text));) {
		if (listeners->count == SIP_LISTENERS_MAX)
			return fail(error, "more than %d addresses", SIP_LISTENERS_MAX);
		if (!read_listener(&listeners->items[listeners->count++], item, error))
			return false;
	}
	return listeners->count || fail(error, "needs at least one address");
}

bool value_networks(const struct setting *setting, char *text, void *field, struct error *error)
{
	struct sip_networks *networks = field;

	for (const char *item; (item = setting_item(&text));) {
		if (networks->count == SIP_NETWORKS_MAX)
			return fail(error, "more than %d networks", SIP_NETWORKS_MAX);
		if (!network_parse(&networks->items[networks->count++], item))
			return fail(error, "'%s' is not like 192.0.2.0/24 or 2001:db8::1", item);
	}
	return networks->count || fail(error, "needs at least one network");
}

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

bool value_address(const struct setting *setting, char *text, void *field, struct error *error)
{
	return address_parse(field, text, 0) ||
	       fail(error, "'%s' is not like 192.0.2.1:8080 or [2001:db8::1]:8080", text);
}

bool value_media_hosts(const struct setting *setting, char *text, void *field, struct error *error)
{
	struct media_hosts *hosts = field;
	unsigned count = 0;

	for (const char *item; (item = setting_item(&text)); count++) {
		union plenum_address host;
		if (!address_parse_host(&host, item) || !address_is_unicast(&host))
			return fail(error, "'%s' is not the IP address of one host", item);

		union plenum_address *slot =
			host.any.sa_family == AF_INET6 ? &hosts->v6 : &hosts->v4;
		if (slot->any.sa_family)
			return fail(error, "at most one IPv4 and one IPv6 address may be given");
		*slot = host;
	}
	return count >= setting->least || fail(error, "needs an address");
}

bool value_port_range(const struct setting *setting, char *text, void *field, struct error *error)
{
	uint64_t first, last;

	if (!text_to_number(text_field(&text, "-"), UINT16_MAX, &first) || !text ||
	    !text_to_number(text_trim(text), UINT16_MAX, &last) ||
	    first < FIRST_UNPRIVILEGED_PORT || first + first % 2 >= last)
		return fail(error,
			    "must be like 20000-39999: from 1024 to 65535, with room for an even "
			    "port and the next");
	*(struct port_range *)field = (struct port_range){ (uint16_t)first, (uint16_t)last };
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

static bool join_items(const struct setting *setting, char *text, void *field, item_fn *take,
		       struct error *error)
{
	struct buffer list = { 0 };
	bool ok = true;

	for (char *item; ok && (item = setting_item(&text));) {
		buffer_printf(&list, "%s", list.length ? "," : "");
		ok = take(&list, item, error);
	}

	char *joined = buffer_take(&list);
	ok = ok && setting_text(setting, joined, field, error);
	free(joined);
	return ok;
}

static bool take_function(struct buffer *list, char *item, struct error *error)
{
	bool third = strchr(list->data, ',') != strrchr(list->data, ',');

	buffer_printf(list, "%s", item);
	return !third || fail(error, "at most a primary and a secondary may be given");
}

bool value_functions(const struct setting *setting, char *text, void *field, struct error *error)
{
	return join_items(setting, text, field, take_function, error);
}

static bool take_factory(struct buffer *list, char *item, struct error *error)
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
	return join_items(setting, text, field, take_factory, error);
}

static bool take_prefix(struct buffer *list, char *item, struct error *error)
{
	buffer_printf(list, "%s", item);
	return (item[0] == '@' ? is_host_name(item + 1)
			       : text_is(item, "+") || number_compact(item)) ||
	       fail(error, "'%s' is not like +49, 0900 or @example.net", item);
}

bool value_prefixes(const struct setting *setting, char *text, void *field, struct error *error)
{
	return join_items(setting, text, field, take_prefix, error);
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
