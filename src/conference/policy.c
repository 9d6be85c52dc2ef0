#include "conference/policy.h"

#include <limits.h>
#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "conference/resource/metadata.h"
#include "conference/tenants.h"

enum {
	SUBJECT_MAX = 500,
	METADATA_MAX = 4096,
	NUMBERS_MAX = 100,
	PARTICIPANTS_DEFAULT = 1000,
	PARTICIPANTS_MAX = 10000,
	URIS_MAX = 10000,
};

#define FIELD(name, type) #name, &(type), offsetof(struct policy, name)

static const char *const dial_out_rights[] = { "moderators", "participants", "nobody", NULL };
static const char *const floor_rules[] = { "first-come", "chaired", NULL };

static const struct field table[] = {
	{ FIELD(subject, field_text), .most = SUBJECT_MAX },
	{ FIELD(metadata, field_metadata), .most = METADATA_MAX },
	{ FIELD(tenant, field_tenant) },
	{ FIELD(numbers, field_texts), .most = NUMBERS_MAX },
	{ FIELD(code, field_digits), .most = PIN_LENGTH_MAX },
	{ FIELD(language, field_text), .most = LANGUAGE_LENGTH_MAX },
	{ FIELD(max_participants, field_number), 1, PARTICIPANTS_MAX, PARTICIPANTS_DEFAULT },
	{ FIELD(moderators, field_identities), .most = URIS_MAX },
	{ FIELD(allow, field_identities_or_null), .most = URIS_MAX },
	{ FIELD(watchers, field_identities), .most = URIS_MAX },
	{ FIELD(locked, field_switch) },
	{ FIELD(start_muted, field_switch) },
	{ FIELD(wait_for_moderator, field_switch) },
	{ FIELD(consent, field_switch) },
	{ FIELD(pin, field_digits), .most = PIN_LENGTH_MAX },
	{ FIELD(moderator_pin, field_digits), .most = PIN_LENGTH_MAX },
	{ FIELD(pin_changes, field_number), .most = UINT_MAX },
	{ FIELD(tones, field_switch) },
	{ FIELD(music, field_switch) },
	{ FIELD(video, field_switch), .fallback = true },
	{ FIELD(agc, field_switch) },
	{ FIELD(dial_out, field_choice), .words = dial_out_rights },
	{ FIELD(floor, field_choice), .words = floor_rules },
	{ FIELD(starts_at, field_time) },
	{ FIELD(ends_at, field_time) },
	/* The rest of the resource, so that what a client has read can be sent back. */
	{ .name = "id" },
	{ .name = "uri" },
	{ .name = "ad_hoc" },
	{ .name = "created_at" },
	{ .name = "participant_count" },
	{ .name = "has_pin" },
	{ .name = "has_moderator_pin" },
	{ .name = "recording" },
};

const struct fields policy_fields = { table, COUNT_OF(table) };

void policy_show(const struct policy *policy, json_t *object)
{
	fields_encode(&policy_fields, policy, object);
	json_object_del(object, "pin");
	json_object_del(object, "moderator_pin");
	json_object_del(object, "pin_changes");
	json_object_set_new(object, "has_pin", json_boolean(policy->pin));
	json_object_set_new(object, "has_moderator_pin", json_boolean(policy->moderator_pin));
}

struct etag policy_etag(const struct policy *policy, time_t created_at)
{
	json_t *shown = json_object();

	policy_show(policy, shown);
	return etag_of(json_pack("[o I I]", shown, (json_int_t)policy->pin_changes,
				 (json_int_t)created_at));
}

static bool is_same_pin(const char *one, const char *other)
{
	return one == other || (one && other && text_is(one, other));
}

void policy_count_pin_change(struct policy *policy, const struct policy *before)
{
	bool same = is_same_pin(policy->pin, before->pin) &&
		    is_same_pin(policy->moderator_pin, before->moderator_pin);

	policy->pin_changes = before->pin_changes + !same;
}

/* It names a folder of sounds. So short a first part keeps it from naming a tenant's. */
static bool is_language_tag(const char *text)
{
	size_t letters = strspn(text, "abcdefghijklmnopqrstuvwxyz");

	return letters >= 2 && letters <= 3 && (!text[letters] || text[letters] == '-') &&
	       text_has_only(text, "-") && !strstr(text, "--") && text[strlen(text) - 1] != '-';
}

bool policy_decode(struct policy *policy, json_t *object, struct problem *problem)
{
	if (!fields_decode(&policy_fields, object, policy, problem))
		return false;
	if (policy->language && !is_language_tag(policy->language))
		return refuse(problem, PROBLEM_INVALID, "language",
			      "must be a tag such as de or pt-BR, or null");
	if (policy->pin && text_is(policy->moderator_pin, policy->pin))
		return refuse(problem, PROBLEM_INVALID, "moderator_pin", "must differ from pin");
	return !policy->ends_at || policy->ends_at > policy->starts_at ||
	       refuse(problem, PROBLEM_INVALID, "ends_at", "must be later than starts_at");
}

bool policy_restore(struct policy *policy, const json_t *stored, struct problem *problem)
{
	json_t *known = fields_select(&policy_fields, stored);
	bool ok = policy_decode(policy, known, problem);

	json_decref(known);
	return ok;
}

void policy_inherit(struct policy *policy, const struct policy *factory)
{
	json_t *object = json_object();

	if (factory)
		fields_encode(&policy_fields, factory, object);
	json_object_del(object, "numbers");
	policy_decode(policy, object, &(struct problem){ 0 });
	json_decref(object);
}
