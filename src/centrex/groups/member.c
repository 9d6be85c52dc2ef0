#include "centrex/groups/member.h"

#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "sip/message/target.h"

enum {
	LABEL_MAX = 64
};

/* Returns a new reference: to a string for a whole number, NULL for "", or else to the same. */
static json_t *as_text(const json_t *json)
{
	if (json_is_integer(json))
		return json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(json));
	return json_is_string(json) && !json_string_length(json) ? NULL
								 : json_incref((json_t *)json);
}

static json_t *encode_text(const struct field *field, const void *value)
{
	return field_text.encode(field, value);
}

static void clear_text(void *value)
{
	field_text.clear(value);
}

static bool decode_label(const struct field *field, const json_t *json, void *value,
			 struct problem *problem)
{
	json_t *text = as_text(json);
	bool ok = field_text.decode(field, text, value, problem);

	json_decref(text);
	return ok;
}

static const struct field_type field_label = { decode_label, encode_text, clear_text };

static bool decode_keys(const struct field *field, const json_t *json, void *value,
			struct problem *problem)
{
	char **keys = value;

	if (decode_label(field, json, value, problem) &&
	    (!*keys || !(*keys)[strspn(*keys, field->words[0])]))
		return true;

	const char *given = json_string_value(json);
	return refuse(problem, PROBLEM_INVALID, field->name, "must be 1 to %u %s%s%s", field->most,
		      field->words[1], given ? ", not " : "", given ? given : "");
}

const struct field_type field_keys = { decode_keys, encode_text, clear_text };

/* It goes into requests as it stands, so there must be nothing that target_parse() would change. */
static bool is_plain_uri(const char *text)
{
	struct target target;
	struct error error;
	char key[URI_SIZE];

	return identity_key(text, key) && target_parse(&target, text, &error) &&
	       strcmp(target.uri, text) == 0;
}

static bool names_a_user(const char *uri)
{
	struct identity identity;

	identity_init(&identity, uri, NULL, NULL, false);

	bool named = identity.keys[0] && identity.keys[0][0] != '@';
	identity_clear(&identity);
	return named;
}

static bool decode_uri(const struct field *field, const json_t *json, void *value,
		       struct problem *problem)
{
	char **uri = value;

	if (!decode_label(field, json, value, problem))
		return false;
	if (*uri && !is_plain_uri(*uri))
		return refuse(problem, PROBLEM_INVALID, field->name,
			      "must be a sip: or tel: URI without headers, method or maddr, not %s",
			      *uri);
	return !*uri || names_a_user(*uri) ||
	       refuse(problem, PROBLEM_INVALID, field->name, "must name a user, and %s does not",
		      *uri);
}

static const struct field_type field_uri = { decode_uri, encode_text, clear_text };

bool number_as_dialled(const char *text, char number[NUMBER_SIZE])
{
	/* An empty plan adds no country code, and still knows what "+49 (0)30" means. */
	static const struct numbering no_plan;

	return number_normalise(&no_plan, text, number);
}

static bool compact_number(char *text)
{
	char number[NUMBER_SIZE];

	return number_as_dialled(text, number) && text_copy(text, strlen(text) + 1, number);
}

static bool decode_target(const struct field *field, const json_t *json, void *value,
			  struct problem *problem)
{
	char **target = value;

	return decode_label(field, json, value, problem) &&
	       (!*target || compact_number(*target) || is_plain_uri(*target) ||
		refuse(problem, PROBLEM_INVALID, field->name,
		       "must be a number, or a sip: or tel: URI without headers, method or maddr, "
		       "not %s",
		       *target));
}

static const struct field_type field_target = { decode_target, encode_text, clear_text };

static bool decode_seconds(const struct field *field, const json_t *json, void *value,
			   struct problem *problem)
{
	return !json || field_number.decode(field, json, value, problem);
}

static json_t *encode_seconds(const struct field *field, const void *value)
{
	return *(const unsigned *)value ? field_number.encode(field, value) : json_null();
}

static const struct field_type field_seconds = { decode_seconds, encode_seconds, NULL };

#define TARGET(name, array, reason)                                                                \
	[reason] = { name, &field_target,                                                          \
		     offsetof(struct member, array) + (reason) * sizeof(char *),                   \
		     .most = URI_SIZE - 1 }

#define TARGETS(array)                                                                             \
	TARGET("always", array, FORWARD_ALWAYS), TARGET("busy", array, FORWARD_BUSY),              \
		TARGET("no_reply", array, FORWARD_NO_REPLY),                                       \
		TARGET("not_reachable", array, FORWARD_NOT_REACHABLE)

static const struct field forward_table[] = {
	TARGETS(forward),
	{ "no_reply_seconds", &field_seconds, offsetof(struct member, no_reply_s), NO_REPLY_LEAST_S,
	  NO_REPLY_MOST_S },
};

static const struct field kept_table[] = { TARGETS(forward_kept) };

static const struct fields forward_fields = { forward_table, COUNT_OF(forward_table) };
static const struct fields kept_fields = { kept_table, COUNT_OF(kept_table) };

static const struct fields *fields_within(const struct field *field)
{
	return text_is(field->name, "forward") ? &forward_fields : &kept_fields;
}

static bool decode_forward(const struct field *field, const json_t *json, void *member,
			   struct problem *problem)
{
	if (json && !json_is_object(json))
		return refuse(problem, PROBLEM_INVALID, field->name, "must be an object");
	return fields_decode(fields_within(field), (json_t *)json, member, problem) ||
	       fields_prefix_path(problem, field->name);
}

static json_t *encode_forward(const struct field *field, const void *member)
{
	json_t *object = json_object();

	fields_encode(fields_within(field), member, object);
	return object;
}

static void clear_forward(void *member)
{
	fields_clear(&forward_fields, member);
}

static void clear_kept(void *member)
{
	fields_clear(&kept_fields, member);
}

/* The value of each is the whole member. */
static const struct field_type field_forward = { decode_forward, encode_forward, clear_forward };
static const struct field_type field_kept = { decode_forward, encode_forward, clear_kept };

static const char *const media_words[] = { "any", "audio", "video", NULL };
static const char *const outgoing_words[] = { "none", "international", "external", "all", NULL };
static const char *const incoming_words[] = { "none", "external", "all", NULL };

#define FIELD(name, type) #name, &(type), offsetof(struct member, name)

static const struct field table[] = {
	{ FIELD(extension, field_keys), .most = EXTENSION_SIZE - 1, .words = DIGIT_KEYS },
	{ FIELD(uri, field_uri), .most = URI_SIZE - 1 },
	{ FIELD(name, field_label), .most = LABEL_MAX },
	{ FIELD(oip, field_switch), .fallback = true },
	{ FIELD(oir, field_switch) },
	{ FIELD(tip, field_switch), .fallback = true },
	{ FIELD(tir, field_switch) },
	{ FIELD(pickup_group, field_label), .most = LABEL_MAX },
	{ "forward", &field_forward },
	{ "forward_kept", &field_kept },
	{ FIELD(forward_media, field_choice), .words = media_words },
	{ FIELD(bar_outgoing, field_choice), .words = outgoing_words },
	{ FIELD(bar_incoming, field_choice), .words = incoming_words },
};

static const struct fields member_fields = { table, COUNT_OF(table) };

bool member_key(const struct numbering *plan, const char *uri, char key[URI_SIZE])
{
	/* Only a global number is the same at every host. */
	return (number_of_uri(plan, uri, key) && key[0] == '+') || identity_key(uri, key);
}

static bool decode(struct member *member, json_t *object, struct problem *problem)
{
	if (!json_is_object(object))
		return refuse(problem, PROBLEM_INVALID, NULL, "must be an object");
	if (!fields_decode(&member_fields, object, member, problem))
		return false;
	/* A forwarding has one number, so that an old one cannot come back after a newer. */
	for (unsigned reason = 0; reason < FORWARD_REASONS; reason++)
		if (member->forward[reason])
			text_replace(&member->forward_kept[reason], NULL);
	return (member->extension && member->uri) ||
	       refuse(problem, PROBLEM_INVALID, member->extension ? "uri" : "extension",
		      "is missing");
}

static void add_unless_empty(json_t *document, const struct field *field,
			     const struct member *member)
{
	json_t *all = encode_forward(field, member), *set = json_object(), *value;
	const char *name;

	json_object_foreach(all, name, value)
		if (!json_is_null(value))
			json_object_set(set, name, value);
	if (json_object_size(set))
		json_object_set(document, field->name, set);
	json_decref(set);
	json_decref(all);
}

static bool differs_from_default(const struct field *field, const json_t *value)
{
	if (json_is_string(value) && field->type == &field_choice)
		return !text_is(json_string_value(value), field->words[0]);
	return json_is_string(value) || json_is_number(value) ||
	       value == json_boolean(!field->fallback);
}

/* Every node reads a group's whole document after each change, so that is kept short. */
static char *document_of(json_t *object, const struct member *member)
{
	json_t *document = json_object();

	for (const struct field *field = table; field < table + COUNT_OF(table); field++) {
		json_t *value = json_object_get(object, field->name);

		if (json_is_object(value))
			add_unless_empty(document, field, member);
		else if (differs_from_default(field, value))
			json_object_set(document, field->name, value);
	}
	return json_finish(document);
}

struct member_entry *member_decode(const struct numbering *plan, json_t *object,
				   struct problem *problem)
{
	struct member_entry *entry = mem_zalloc(sizeof(*entry));
	char key[URI_SIZE] = "";

	if (!decode(&entry->member, object, problem)) {
		member_free(entry);
		return NULL;
	}
	member_key(plan, entry->member.uri, key);
	entry->key = mem_strdup(key);
	entry->document = document_of(object, &entry->member);
	return entry;
}

json_t *member_select(const json_t *stored)
{
	json_t *known = fields_select(&member_fields, stored);

	for (const struct field *field = table; field < table + COUNT_OF(table); field++) {
		const json_t *inner = json_object_get(stored, field->name);

		if (inner && field->type->decode == decode_forward)
			json_object_set_new(known, field->name,
					    fields_select(fields_within(field), inner));
	}
	return known;
}

json_t *member_encode(const struct member *member)
{
	json_t *object = json_object();

	fields_encode(&member_fields, member, object);
	return object;
}

json_t *member_merge(const struct member *member, json_t *changes)
{
	json_t *merged = member_encode(member);

	json_object_update_recursive(merged, changes);
	return merged;
}

const char *forward_reason_name(enum forward_reason reason)
{
	return forward_table[reason].name;
}

void member_free(struct member_entry *entry)
{
	if (!entry)
		return;
	fields_clear(&member_fields, &entry->member);
	free(entry->key);
	free(entry->document);
	free(entry);
}
