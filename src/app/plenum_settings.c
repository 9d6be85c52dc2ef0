#include "app/plenum_settings.h"

#include <string.h>

#include "app/shared_settings.h"
#include "base/util/memory.h"
#include "store/copy.h"

#define SETTINGS struct plenum_settings

static const struct setting table[] = {
	{ "sip.listen", "udp:127.0.0.1:5060, tcp:127.0.0.1:5060", value_sip_listeners,
	  AT(sip.listeners), .most = 5060 },
	{ "sip.tls_certificate", "", setting_text, TEXT_AT(sip.tls.certificate) },
	{ "sip.tls_key", "", setting_text, TEXT_AT(sip.tls.key) },
	{ "sip.tls_ca", "/etc/ssl/certs/ca-certificates.crt", setting_text, TEXT_AT(sip.tls_ca) },
	{ "sip.domain", "", value_domain, TEXT_AT(sip.domain) },
	{ "sip.contact", "domain", setting_choice, AT(sip.contact_host),
	  WORDS("domain", "address") },
	{ "sip.network", "ims", setting_choice, AT(sip.network), WORDS("ims", "trunk") },
	{ "sip.trusted", "127.0.0.0/8, ::1", value_networks, AT(sip.trusted) },
	{ "sip.max_connections", "4000", setting_number, AT(sip.max_connections), 1, 100000 },
	{ "sip.factories", "conference-factory, mmtel@conf-factory.*", value_factories,
	  TEXT_AT(focus.factories) },
	{ "sip.access_numbers", "", value_numbers, TEXT_AT(focus.access_numbers) },
	{ "sip.max_conferences_per_user", "100", setting_number, AT(focus.max_conferences_per_user),
	  1, 1000000 },
	{ "sip.max_subscriptions_per_user", "100", setting_number,
	  AT(focus.max_subscriptions_per_user), 1, 1000000 },
	{ "sip.mrf", "yes", setting_switch, AT(focus.serves_as_mrf) },
	{ "sip.outbound_proxy", "", value_proxies, AT(sip.proxies) },
	{ "sip.probe_interval", "60s", setting_duration, AT(sip.probe_interval_ms), 100, HOUR },
	{ "sip.failover_timeout", "2s", setting_duration, AT(sip.failover_ms), 100, 32 * SECOND },
	{ "sip.resolver", "", setting_text, TEXT_AT(sip.resolver_file) },
	{ "sip.auth_user", "", setting_text, TEXT_AT(sip.credentials.user) },
	{ "sip.auth_password", "", setting_text, TEXT_AT(sip.credentials.password) },
	{ "sip.auth_password_file", "", setting_secret_file },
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
	{ "sip.overload", "1s", setting_duration, AT(sip.overload_ms), 0, 10 * SECOND },
	{ "dial_out.allowed", "", value_prefixes, TEXT_AT(directory.numbering.allowed) },
	{ "dial_out.barred", "", value_prefixes, TEXT_AT(directory.numbering.barred) },
	{ "dial_out.tenant_numbers", "", value_tenant_numbers, TEXT_AT(directory.tenant_numbers) },
	{ "dial_out.max_list", "100", setting_number, AT(directory.max_list), 1, 1000 },
	{ "dial_out.max_per_conference", "100", setting_number, AT(directory.max_per_conference), 0,
	  10000 },
	{ "dial_out.max_per_second", "200", setting_number, AT(directory.max_per_second), 1,
	  100000 },
	{ "dial_out.ring_timeout", "60s", setting_duration, AT(focus.ring_timeout_ms), 100,
	  240 * SECOND },
	{ "dial_out.number_domain", "", value_domain, TEXT_AT(directory.numbering.domain) },
	{ "charging.ioi", "", setting_text, TEXT_AT(sip.charging.ioi) },
	{ "charging.ccf", "", value_functions, TEXT_AT(sip.charging.ccf) },
	{ "charging.ecf", "", value_functions, TEXT_AT(sip.charging.ecf) },
	{ "http.listen", "127.0.0.1:8080", value_address, AT(admin.http.listen) },
	{ "http.tls_certificate", "", setting_text, TEXT_AT(admin.http.tls.certificate) },
	{ "http.tls_key", "", setting_text, TEXT_AT(admin.http.tls.key) },
	{ "http.token", "", setting_text, TEXT_AT(admin.tokens.full), .least = TOKEN_LEAST },
	{ "http.read_token", "", setting_text, TEXT_AT(admin.tokens.read), .least = TOKEN_LEAST },
	{ "http.read_token_file", "", setting_secret_file },
	{ "http.token_file", "plenum.token", setting_text, TEXT_AT(token_file) },
	{ "http.max_connections", "4000", setting_number, AT(admin.http.max_connections), 1,
	  100000 },
	{ "http.max_per_address", "1000", setting_number, AT(admin.http.max_per_address), 1,
	  100000 },
	{ "http.request_timeout", "30s", setting_duration, AT(admin.http.request_timeout_ms), 100,
	  HOUR },
	{ "store.url", "sqlite:plenum.db", value_store_url, TEXT_AT(store_url) },
	{ "store.url_file", "", setting_secret_file },
	{ "store.password", "", setting_text, TEXT_AT(store_password) },
	{ "store.password_file", "", setting_secret_file },
	{ "cluster.listen", "", value_optional_address, AT(cluster.listen) },
	{ "cluster.lease", "5s", setting_duration, AT(cluster.lease_ms), SECOND, 60 * SECOND },
	{ "bfcp.listen", "", value_optional_address, AT(bfcp_listen) },
	{ "centrex.enabled", "no", setting_switch, AT(centrex.enabled) },
	{ "centrex.no_reply", "20s", setting_duration, AT(centrex.no_reply_ms), 100, 180 * SECOND },
	{ "centrex.max_diversions", "5", setting_number, AT(centrex.max_diversions), 0, 20 },
	{ "centrex.diversion_header", "history-info", setting_choice, AT(centrex.diversion_header),
	  WORDS("history-info", "diversion") },
	{ "centrex.transfer_keys", "new", setting_choice, AT(centrex.transfer_keys),
	  WORDS("new", "keep") },
	{ "centrex.emergency", "112, 911", value_short_numbers, TEXT_AT(centrex.emergency) },
	{ "records.keep_days", "30", setting_number, AT(records.keep_days), 0, 3660 },
	{ "recordings.keep_days", "0", setting_number, AT(admin.files.keep_days), 0, 3660 },
	{ "media.driver", "local", value_driver, TEXT_AT(media_driver) },
	{ "media.driver_options", "", setting_text, TEXT_AT(driver_options) },
	{ "media.timeout", "60s", setting_duration, AT(focus.media_timeout_ms), 0, 24 * HOUR },
	{ "media.codecs", "", value_codecs, AT(focus.terms.barred) },
	{ "media.srtp", "optional", setting_choice, AT(focus.terms.srtp),
	  WORDS("optional", "required", "off") },
	{ "media.pin_timeout", "10s", setting_duration, AT(focus.pin_timeout_ms), 200,
	  120 * SECOND },
	MEDIA_SETTINGS(media),
	H248_SETTINGS(h248, "udp:127.0.0.1:2944, tcp:127.0.0.1:2944"),
	LOG_SETTINGS,
};

/* What on_reload() in plenum.c applies. */
static const char *const reloadable[] = {
	"sip.trusted",
	"sip.factories",
	"sip.access_numbers",
	"sip.max_conferences_per_user",
	"sip.max_subscriptions_per_user",
	"sip.mrf",
	"sip.auth_user",
	"sip.auth_password",
	"sip.auth_password_file",
	"sip.auth_realm",
	"sip.preconditions",
	"sip.precondition_timeout",
	"sip.notify_interval",
	"dial_out.allowed",
	"dial_out.barred",
	"dial_out.tenant_numbers",
	"dial_out.max_list",
	"dial_out.max_per_conference",
	"dial_out.max_per_second",
	"dial_out.ring_timeout",
	"http.token",
	"http.token_file",
	"http.read_token",
	"http.read_token_file",
	"store.password",
	"store.password_file",
	"centrex.no_reply",
	"centrex.max_diversions",
	"centrex.diversion_header",
	"centrex.transfer_keys",
	"centrex.emergency",
	"records.keep_days",
	"media.timeout",
	"media.codecs",
	"media.srtp",
	"media.pin_timeout",
	"h248.trusted",
	"log.level",
	"log.format",
	NULL,
};

static bool check_sip(const struct sip_options *sip, struct error *error)
{
	bool tls = listeners_have(&sip->listeners, TRANSPORT_TLS);

	if (tls && (!sip->tls.certificate[0] || !sip->tls.key[0]))
		return fail(error, "sip.tls_certificate and sip.tls_key must be set, because "
				   "sip.listen has tls:");
	for (unsigned i = 0; !tls && i < sip->proxies.count; i++)
		if (strcasestr(sip->proxies.uris[i], ";transport=tls"))
			return fail(error, "sip.listen must have a tls: address, because "
					   "sip.outbound_proxy uses TLS");
	return sip->domain[0] || !address_is_any(&sip->listeners.items[0].address) ||
	       fail(error, "sip.domain must be set, because the first sip.listen address names no "
			   "one host");
}

static bool check_http(const struct http_options *http, struct error *error)
{
	return !http->tls.certificate[0] == !http->tls.key[0] ||
	       fail(error, "http.tls_certificate and http.tls_key must be set together");
}

static bool check_together(const void *values, struct error *error)
{
	const struct plenum_settings *settings = values;

	return check_sip(&settings->sip, error) && check_http(&settings->admin.http, error);
}

static bool copy_store(const void *values, const char *source, struct error *error)
{
	const struct plenum_settings *settings = values;

	store_password_set(settings->store_password);
	return store_copy(source, settings->store_url, stdout, error);
}

const struct program plenum_program = {
	"plenum",
	"An IMS conferencing application server.",
	table,
	COUNT_OF(table),
	sizeof(struct plenum_settings),
	check_together,
	{ "copy-store", "sqlite:PATH", "copy that store into the PostgreSQL of store.url, and exit",
	  copy_store },
	AT(log),
	reloadable
};
