#include "sip/dialog/contact.h"

#include "base/util/memory.h"
#include "base/util/text.h"
#include "sip/message/headers.h"

static enum transport kind_of(const tport_t *transport)
{
	if (tport_has_tls(transport))
		return TRANSPORT_TLS;
	return tport_is_tcp(transport) ? TRANSPORT_TCP : TRANSPORT_UDP;
}

static char *contact_at(const struct agent *agent, const struct local_identity *identity,
			const tport_t *transport, bool sips)
{
	enum transport kind = kind_of(transport);
	const tp_name_t *local =
		tport_name(tport_is_primary(transport) ? transport : tport_parent(transport));
	struct buffer contact = { 0 };

	buffer_printf(&contact, "<%s:%s%s", sips ? "sips" : "sip", identity->user,
		      *identity->user ? "@" : "");
	if (agent->options->domain[0] && agent->options->contact_host == CONTACT_DOMAIN &&
	    (!identity->relays || identity->locatable))
		buffer_printf(&contact, "%s", agent->domain);
	else if (kind != TRANSPORT_TLS && text_is(local->tpn_port, SIP_DEFAULT_SERV))
		buffer_printf(&contact, "%s", local->tpn_host);
	else
		buffer_printf(&contact, "%s:%s", local->tpn_host, local->tpn_port);
	if (kind != TRANSPORT_UDP && !sips)
		buffer_printf(&contact, ";transport=%s", transport_names[kind]);
	buffer_printf(&contact, ">%s", identity->contact_parameters);
	return buffer_take(&contact);
}

/* RFC 3261 12.1.1. */
static bool asks_for_sips(const sip_t *sip)
{
	if (sip->sip_request->rq_url->url_type == url_sips)
		return true;
	if (sip->sip_record_route)
		return sip->sip_record_route->r_url->url_type == url_sips;
	return sip->sip_contact && sip->sip_contact->m_url->url_type == url_sips;
}

char *contact_for_request(const struct request *request, const struct local_identity *identity)
{
	tport_t *transport =
		nta_incoming_transport(request->agent->nta, request->transaction, NULL);
	char *contact = contact_at(request->agent, identity, transport,
				   tport_has_tls(transport) && asks_for_sips(request->sip));

	tport_unref(transport);
	return contact;
}

char *local_identity_name_addr(const struct agent *agent, const struct local_identity *identity)
{
	bool shows_number = agent->options->network == NETWORK_TRUNK && identity->number[0];
	char name[SIP_NAME_SIZE];

	if (identity->asserted)
		return mem_strdup(identity->asserted);
	return mem_printf("%s <sip:%s@%s%s>",
			  header_quote(name, sizeof(name), identity->display_name),
			  shows_number ? identity->number : identity->user, agent->domain,
			  shows_number ? ";user=phone" : "");
}

/* The listener that best fits a URI. */
static const tport_t *transport_for(const struct agent *agent, const char *uri)
{
	bool tcp = strcasestr(uri, ";transport=tcp"), v6 = strchr(uri, '[');
	bool tls = strcasestr(uri, ";transport=tls") || strcasestr(uri, "sips:");
	const tport_t *best = NULL;
	int best_fit = -1;

	for (const tport_t *at = tport_primaries(nta_agent_tports(agent->nta)); at;
	     at = tport_next(at)) {
		int fit = 4 * ((kind_of(at) == TRANSPORT_TLS) == tls) +
			  2 * ((tport_name(at)->tpn_host[0] == '[') == v6) +
			  (!!tport_is_tcp(at) == tcp);
		if (fit > best_fit) {
			best = at;
			best_fit = fit;
		}
	}
	return best;
}

static void save_own_uri(struct dialog *dialog)
{
	text_replace(&dialog->own_uri,
		     mem_strndup(dialog->contact, strcspn(dialog->contact, ">") + 1));
}

/* A dispatcher would take a Route to our domain for its own, and remove it with its user part. */
static struct local_identity route_identity(const struct dialog *dialog)
{
	return (struct local_identity){ dialog->user, .contact_parameters = "", .relays = true };
}

void dialog_init_contact(struct dialog *dialog, const struct request *request,
			 const struct local_identity *identity)
{
	const struct local_identity on_route = route_identity(dialog);

	dialog->contact = contact_for_request(request, identity);
	if (dialog->relays)
		save_own_uri(dialog);
	if (dialog->locatable)
		dialog->record_route_uri = contact_for_request(request, &on_route);
}

void dialog_choose_contact(struct dialog *dialog, const char *next_hop)
{
	const struct local_identity identity = { dialog->user,
						 .contact_parameters = dialog->contact_parameters,
						 .relays = dialog->relays,
						 .locatable = dialog->locatable };
	const struct local_identity on_route = route_identity(dialog);
	const tport_t *transport = transport_for(dialog->agent, next_hop);

	text_replace(&dialog->contact, contact_at(dialog->agent, &identity, transport, false));
	if (dialog->relays)
		save_own_uri(dialog);
	if (dialog->locatable)
		text_replace(&dialog->record_route_uri,
			     contact_at(dialog->agent, &on_route, transport, false));
	dialog->over_tls = tport_has_tls(transport);
	dialog->over_stream = tport_is_tcp(transport);
}

void dialog_set_contact(struct dialog *dialog, const struct contact *contact, bool initial)
{
	if (initial)
		dialog->on_route = contact->foreign;
	if (contact->foreign && dialog->on_route)
		text_replace(&dialog->contact, mem_strdup(contact->foreign));
	else if (contact->parameters)
		text_replace(&dialog->contact,
			     mem_printf("%s%s", dialog->own_uri, contact->parameters));
}

void dialog_add_contact(const struct dialog *dialog, bool initial, struct buffer *headers)
{
	const char *route = dialog->record_route_uri ? dialog->record_route_uri : dialog->own_uri;

	if (initial && dialog->on_route)
		header_add(headers, "Record-Route: %.*s;lr>", (int)strlen(route) - 1, route);
	header_add(headers, "Contact: %s", dialog->contact);
}

void dialog_change_identity(struct dialog *dialog, const struct local_identity *identity)
{
	const struct agent *agent = dialog->agent;
	const char *before = dialog->own_uri ? dialog->own_uri : dialog->contact;

	text_replace(&dialog->contact,
		     contact_at(agent, identity, transport_for(agent, before), false));
	text_replace(&dialog->asserted_identity, local_identity_name_addr(agent, identity));
}

void dialog_rename_contact(struct dialog *dialog, const struct local_identity *identity)
{
	const char *old = dialog->contact, *host = old + strcspn(old, "@");

	text_replace(&dialog->contact,
		     mem_printf("%.*s:%s%.*s>%s", (int)strcspn(old, ":"), old, identity->user,
				(int)strcspn(host, ">"), host, identity->contact_parameters));
}

struct contact contact_copy(const struct contact *contact)
{
	return (struct contact){ mem_strdup(contact->parameters), mem_strdup(contact->foreign) };
}

void contact_clear(struct contact *contact)
{
	free(contact->parameters);
	free(contact->foreign);
}
