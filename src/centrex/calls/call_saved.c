#include "centrex/calls/call_saved.h"

#include <string.h>

#include "base/util/memory.h"
#include "centrex/calls/anchor.h"
#include "centrex/calls/call_control.h"
#include "centrex/calls/hold.h"

static const struct flag {
	const char *name;
	size_t offset;
} flags[] = {
	{ "served", offsetof(struct call_party, served) },
	{ "sees", offsetof(struct call_party, sees_identity) },
	{ "focus", offsetof(struct call_party, is_focus) },
};

static json_t *save_text(const char *text)
{
	return text ? json_lenient(text) : NULL;
}

/* It is mostly still the description in force, and then `true` stands for it. */
static json_t *save_first_offer(const struct call_party *party)
{
	const char *remote = b2bua_remote_sdp(party->session);

	return remote && party->first_offer && strcmp(remote, party->first_offer) == 0
		       ? json_true()
		       : save_text(party->first_offer);
}

json_t *party_save(void *owner)
{
	const struct call_party *party = owner;
	const struct centrex_call *call = party->call;

	/* A transferor that was replaced, or a target that was not connected, is owed a BYE. */
	if (party != call->parties[CALLER] && party != call->parties[CALLEE])
		return json_object();

	json_t *saved =
		json_pack("{sb so so* so so* si so* ss* so* so* so}", "caller",
			  party == call->parties[CALLER], "docket",
			  call_details_save(&call->details), "own_route",
			  save_text(call->own_route), "identity", identity_save(&party->identity),
			  "from", party->from.uris[0] ? identity_save(&party->from) : NULL,
			  "credit", (int)party->trust, "member", save_text(party->member),
			  "locator", party->contact ? party->contact->id : NULL, "first_offer",
			  save_first_offer(party), "offer_due",
			  party->offer_due ? json_true() : NULL, "leg", b2bua_save(party->session));

	for (const struct flag *flag = flags; flag < flags + COUNT_OF(flags); flag++)
		if (*((const bool *)party + flag->offset))
			json_object_set_new(saved, flag->name, json_true());
	hold_save(party->hold, saved);
	anchor_save(party, saved);
	return saved;
}

unsigned saved_party_position(const json_t *saved)
{
	return json_flag_of(saved, "caller") ? CALLER : CALLEE;
}

int64_t saved_party_age_ms(const json_t *saved)
{
	return call_details_age_ms(json_object_get(saved, "docket"));
}

bool saved_party_identity(const json_t *saved, struct identity *identity)
{
	int64_t trust = json_integer_of(saved, "credit");

	return trust >= IDENTITY_CLAIMED && trust <= IDENTITY_ASSERTED &&
	       identity_restore(identity, json_object_get(saved, "identity"));
}

struct centrex_call *centrex_call_restore(struct centrex *centrex, const char *key,
					  const json_t *saved)
{
	struct centrex_call *call = mem_zalloc(sizeof(*call));

	if (!call_details_restore(&call->details, centrex, key, json_object_get(saved, "docket"))) {
		free(call);
		return NULL;
	}
	call->own_route = mem_strdup(json_text_of(saved, "own_route"));
	centrex_call_register(call, centrex);
	return call;
}

void party_restore(struct call_party *party, const json_t *saved)
{
	identity_restore(&party->from, json_object_get(saved, "from"));
	node_contact_release(party->contact);
	party->contact = node_contact_restore(party->call->centrex, json_text_of(saved, "locator"));
	party->trust = (enum identity_trust)json_integer_of(saved, "credit");
	party->member = mem_strdup(json_text_of(saved, "member"));
	party->offer_due = json_flag_of(saved, "offer_due");
	for (const struct flag *flag = flags; flag < flags + COUNT_OF(flags); flag++)
		*((bool *)party + flag->offset) = json_flag_of(saved, flag->name);
	b2bua_restore(party->session, json_object_get(saved, "leg"));
	party->first_offer =
		mem_strdup(json_flag_of(saved, "first_offer") ? b2bua_remote_sdp(party->session)
							      : json_text_of(saved, "first_offer"));
	hold_restore(party->hold, saved);
	anchor_restore(party, saved, centrex_call_reconnect);
}
