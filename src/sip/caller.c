/* Who sent a request (TS 24.229 5.7.1.4). */
#include "base/memory.h"
#include "base/text.h"
#include "sip/headers.h"
#include "sip/stack.h"

static bool add_name(struct caller *caller, const char *display_name, const url_t *given)
{
	char *to = caller->uri[0] ? caller->alias : caller->uri;
	url_t uri = *given;

	if (caller->alias[0])
		return true;
	message_tidy_uri(&uri);
	uri.url_password = uri.url_headers = NULL;

	issize_t length = url_e(to, SIP_URI_SIZE, &uri);
	if (display_name && !caller->display_name[0]) {
		char *name = mem_strdup(display_name);
		text_copy_printable(caller->display_name, sizeof(caller->display_name),
				    header_unquote(name));
		free(name);
	}
	return length > 0 && length < SIP_URI_SIZE && text_is_printable(to);
}

/* Read as a Contact list: the library's own parser refuses a parameter after the URI. */
static bool add_asserted(struct caller *caller, su_home_t *home, const char *value)
{
	const sip_contact_t *names = sip_contact_make(home, value);

	for (const sip_contact_t *name = names; name; name = name->m_next)
		if (!add_name(caller, name->m_display, name->m_url))
			return false;
	return names;
}

/* A Privacy header that cannot be read is taken as a wish for privacy. */
static bool asks_for_privacy(const sip_t *sip, msg_t *message)
{
	static const char *const hiding[] = { "id", "user", "header" };
	const msg_param_t *value = sip->sip_privacy ? sip->sip_privacy->priv_values : NULL;

	for (; value && *value; value++)
		if (text_index(*value, hiding, COUNT_OF(hiding)) >= 0)
			return true;
	return msg_extract_errors(message) & sip_mask_privacy;
}

bool request_caller(const struct request *request, struct caller *caller, struct refusal *refusal)
{
	const sip_t *sip = request->sip;
	const sip_unknown_t *at = NULL;

	*caller = (struct caller){ .withheld = asks_for_privacy(sip, request->message) };
	for (const char *value; (value = message_header(sip, "P-Asserted-Identity", &at));)
		if (*value && !add_asserted(caller, msg_home(request->message), value))
			return refusal_set(refusal, 400,
					   "P-Asserted-Identity is malformed or too long");
	if (!caller->uri[0] && !add_name(caller, sip->sip_from->a_display, sip->sip_from->a_url))
		return refusal_set(refusal, 400, "the URI in From is malformed or too long");
	return true;
}
