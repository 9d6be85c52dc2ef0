#include "app/values.h"

#include <string.h>

#include "base/format/address.h"
#include "base/util/text.h"
#include "media/options.h"

enum {
	SIP_PORT = 5060,
	FIRST_UNPRIVILEGED_PORT = 1024
};

static bool read_listener(struct listener *listener, char *item, uint16_t default_port,
			  struct error *error)
{
	size_t length = strcspn(item, ":");
	char name[8] = "";

	if (item[length] && length < sizeof(name))
		text_copy(name, length + 1, item);

	int transport = text_index(name, transport_names, TRANSPORTS);
	if (transport == TRANSPORT_TLS)
		default_port++;
	if (transport < 0 || !address_parse(&listener->address, item + length + 1, default_port))
		return fail(error, "'%s' is not like udp:192.0.2.1:5060 or tcp:[2001:db8::1]:5060",
			    item);
	listener->transport = (enum transport)transport;
	return true;
}

bool value_sip_listeners(const struct setting *setting, char *text, void *field,
			 struct error *error)
{
	struct listeners *listeners = field;

	for (char *item; (item = setting_item(&text));) {
		if (listeners->count == LISTENERS_MAX)
			return fail(error, "more than %d addresses", LISTENERS_MAX);
		if (!read_listener(&listeners->items[listeners->count++], item,
				   (uint16_t)setting->most, error))
			return false;
	}
	return listeners->count || fail(error, "needs at least one address");
}

bool value_listeners(const struct setting *setting, char *text, void *field, struct error *error)
{
	return value_sip_listeners(setting, text, field, error) &&
	       (!listeners_have(field, TRANSPORT_TLS) ||
		fail(error, "takes udp: and tcp:, but not tls:"));
}

bool value_networks(const struct setting *setting, char *text, void *field, struct error *error)
{
	struct networks *networks = field;

	for (const char *item; (item = setting_item(&text));) {
		if (networks->count == NETWORKS_MAX)
			return fail(error, "more than %d networks", NETWORKS_MAX);
		if (!network_parse(&networks->items[networks->count++], item))
			return fail(error, "'%s' is not like 192.0.2.0/24 or 2001:db8::1", item);
	}
	return networks->count || fail(error, "needs at least one network");
}

bool value_address(const struct setting *setting, char *text, void *field, struct error *error)
{
	return address_parse(field, text, 0) ||
	       fail(error, "'%s' is not like 192.0.2.1:8080 or [2001:db8::1]:8080", text);
}

bool value_address_or_none(const struct setting *setting, char *text, void *field,
			   struct error *error)
{
	return !*text || value_address(setting, text, field, error);
}

bool value_optional_address(const struct setting *setting, char *text, void *field,
			    struct error *error)
{
	return !*text || address_parse_host(field, text) ||
	       value_address(setting, text, field, error);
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

bool value_mid(const struct setting *setting, char *text, void *field, struct error *error)
{
	if (*text && (!strchr("<[", *text) || !strchr(text, *text == '<' ? '>' : ']') ||
		      !text_has_only(text, "<>[]:.-")))
		return fail(error, "'%s' is not like <mrfp1.example.net> or [192.0.2.1]:2944",
			    text);
	return setting_text(setting, text, field, error);
}

bool value_profile(const struct setting *setting, char *text, void *field, struct error *error)
{
	if (!strchr(text, '/') || !text_has_only(text, "_/"))
		return fail(error, "'%s' is not like MRF/8", text);
	return setting_text(setting, text, field, error);
}

bool value_latch(const struct setting *setting, char *text, void *field, struct error *error)
{
	bool on;

	if (text_is(text, "receive"))
		*(enum plenum_latch *)field = PLENUM_LATCH_RECEIVE;
	else if (setting_switch(setting, text, &on, error))
		*(enum plenum_latch *)field = on ? PLENUM_LATCH_YES : PLENUM_LATCH_NO;
	else
		return fail(error, "'%s' is none of yes, no and receive", text);
	return true;
}
