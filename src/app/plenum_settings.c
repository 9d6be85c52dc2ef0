#include "app/plenum_settings.h"

#include "app/values.h"
#include "base/memory.h"

#define SECOND UINT64_C(1000)
#define HOUR (3600 * SECOND)

#define AT(member) offsetof(struct plenum_settings, member)
#define TEXT_AT(member) AT(member), .most = sizeof(((struct plenum_settings *)0)->member) - 1
#define WORDS(...)                                                                                 \
	.words = (const char *const[])                                                             \
	{                                                                                          \
		__VA_ARGS__, NULL                                                                  \
	}

static const struct setting table[] = {
	{ "sip.listen", "udp:127.0.0.1:5060, tcp:127.0.0.1:5060", value_sip_listeners,
	  AT(sip.listeners) },
	{ "sip.domain", "", value_domain, TEXT_AT(sip.domain) },
	{ "sip.contact", "domain", setting_choice, AT(sip.contact_host),
	  WORDS("domain", "address") },
	{ "sip.trusted", "127.0.0.0/8, ::1", value_networks, AT(sip.trusted) },
	{ "sip.factories", "conference-factory, mmtel@conf-factory.*", value_factories,
	  TEXT_AT(focus.factories) },
	{ "sip.outbound_proxy", "", value_proxies, AT(sip.proxies) },
	{ "sip.probe_interval", "60s", setting_duration, AT(sip.probe_interval_ms), 100, HOUR },
	{ "sip.failover_timeout", "2s", setting_duration, AT(sip.failover_ms), 100, 32 * SECOND },
	{ "sip.resolver", "", setting_text, TEXT_AT(sip.resolver_file) },
	{ "sip.auth_user", "", setting_text, TEXT_AT(sip.credentials.user) },
	{ "sip.auth_password", "", setting_text, TEXT_AT(sip.credentials.password) },
	{ "sip.auth_realm", "", setting_text, TEXT_AT(sip.credentials.realm) },
	{ "sip.country_code", "", value_digits, TEXT_AT(directory.numbering.country_code) },
	{ "sip.national_prefix", "0", value_digits, TEXT_AT(directory.numbering.national_prefix) },
	{ "sip.international_prefix", "00", value_digits,
	  TEXT_AT(directory.numbering.international_prefix) },
	{ "sip.dscp", "24", setting_number, AT(sip.dscp), 0, 63 },
	{ "sip.preconditions", "active", setting_choice, AT(focus.preconditions),
	  WORDS("active", "passive") },
	{ "sip.precondition_timeout", "30s", setting_duration, AT(focus.precondition_timeout_ms),
	  100, 600 * SECOND },
	{ "sip.session_expires", "30m", setting_duration, AT(sip.session_expires_ms), 0,
	  24 * HOUR },
	{ "sip.min_session_expires", "90s", setting_duration, AT(sip.min_session_expires_ms),
	  SECOND, 24 * HOUR },
	{ "sip.min_subscription", "1s", setting_duration, AT(sip.min_subscription_ms), SECOND,
	  HOUR },
	{ "sip.notify_interval", "0s", setting_duration, AT(focus.notify_interval_ms), 0,
	  60 * SECOND },
	{ "sip.t1", "500ms", setting_duration, AT(sip.t1_ms), 10, 4 * SECOND },
	{ "dial_out.allowed", "", value_prefixes, TEXT_AT(directory.numbering.allowed) },
	{ "dial_out.barred", "", value_prefixes, TEXT_AT(directory.numbering.barred) },
	{ "dial_out.max_list", "100", setting_number, AT(directory.max_list), 1, 1000 },
	{ "dial_out.max_per_conference", "100", setting_number, AT(directory.max_per_conference), 0,
	  10000 },
	{ "dial_out.max_per_second", "200", setting_number, AT(directory.max_per_second), 1,
	  100000 },
	{ "dial_out.ring_timeout", "60s", setting_duration, AT(focus.ring_timeout_ms), 100,
	  240 * SECOND },
	{ "dial_out.number_domain", "", value_domain, TEXT_AT(sip.number_domain) },
	{ "charging.ioi", "", setting_text, TEXT_AT(sip.charging.ioi) },
	{ "charging.ccf", "", value_functions, TEXT_AT(sip.charging.ccf) },
	{ "charging.ecf", "", value_functions, TEXT_AT(sip.charging.ecf) },
	{ "http.listen", "127.0.0.1:8080", value_address, AT(admin.listen) },
	{ "http.token", "", setting_text, TEXT_AT(admin.token), .least = TOKEN_LEAST },
	{ "http.token_file", "plenum.token", setting_text, TEXT_AT(token_file) },
	{ "store.url", "sqlite:plenum.db", value_store_url, TEXT_AT(store_url) },
	{ "media.driver", "local", setting_choice, AT(media_driver), WORDS("local") },
	{ "media.address", "127.0.0.1", value_media_hosts, AT(media.bound), .least = 1 },
	{ "media.advertise", "", value_media_hosts, AT(media.advertised) },
	{ "media.ports", "20000-39999", value_port_range, AT(media.ports) },
	{ "media.latch", "no", setting_switch, AT(media.latch) },
	{ "media.timeout", "60s", setting_duration, AT(focus.media_timeout_ms), 0, 24 * HOUR },
	{ "media.dscp", "46", setting_number, AT(media.dscp), 0, 63 },
	{ "media.threads", "0", setting_number, AT(media.threads), 0, 256 },
	{ "log.level", "info", setting_choice, AT(log_level),
	  WORDS("error", "warning", "info", "debug") },
};

const struct program plenum_program = { "plenum", "An IMS conferencing application server.", table,
					COUNT_OF(table) };

static bool check_together(const struct plenum_settings *settings, struct error *error)
{
	if (!settings->sip.domain[0] && address_is_any(&settings->sip.listeners.items[0].address))
		return fail(error,
			    "sip.domain must be set, because the first sip.listen address names "
			    "no one host");
	return true;
}

struct plenum_settings *plenum_settings_load(const struct settings_source *source,
					     struct error *error)
{
	struct plenum_settings *settings = mem_zalloc(sizeof(*settings));

	if (settings_load(table, COUNT_OF(table), source, settings, error) &&
	    check_together(settings, error))
		return settings;
	free(settings);
	return NULL;
}
