#include "conference/fields.h"

#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "conference/identity.h"

static size_t count_characters(const char *utf8)
{
	size_t count = 0;

	for (; *utf8; utf8++)
		count += (*utf8 & 0xc0) != 0x80;
	return count;
}

static bool decode_text(const struct field *field, const json_t *json, void *value,
			struct problem *problem)
{
	const char *text = json_string_value(json);

	if (json && (!text || count_characters(text) > field->most))
		return refuse(problem, PROBLEM_INVALID, field->name,
			      "must be a string of at most %u characters", field->most);
	if (text && !text_is_printable(text))
		return refuse(problem, PROBLEM_INVALID, field->name,
			      "must hold no control characters");
	*(char **)value = mem_strdup(text);
	return true;
}

static json_t *encode_text(const void *value)
{
	const char *text = *(char *const *)value;

	return text ? json_string(text) : json_null();
}

static void clear_text(void *value)
{
	free(*(char **)value);
}

const struct field_type field_text = { decode_text, encode_text, clear_text };

static bool decode_number(const struct field *field, const json_t *json, void *value,
			  struct problem *problem)
{
	double number = json ? json_number_value(json) : field->fallback;

	if ((json && !json_is_number(json)) || number < field->least || number > field->most ||
	    number > (unsigned)number)
		return refuse(problem, PROBLEM_INVALID, field->name,
			      "must be a whole number from %u to %u", field->least, field->most);
	*(unsigned *)value = (unsigned)number;
	return true;
}

static json_t *encode_number(const void *value)
{
	return json_integer(*(const unsigned *)value);
}

const struct field_type field_number = { decode_number, encode_number, NULL };

static bool decode_identities(const struct field *field, const json_t *json, void *value,
			      struct problem *problem)
{
	size_t count = json_array_size(json), good = 0;
	char key[URI_SIZE];

	if (!json)
		return true;
	if (!json_is_array(json) || count > field->most)
		return refuse(problem, PROBLEM_INVALID, field->name,
			      "must be a list of at most %u URIs", field->most);

	const char **uris = mem_resize(NULL, count, sizeof(*uris));
	for (; good < count; good++) {
		uris[good] = json_string_value(json_array_get(json, good));
		if (!uris[good] || !identity_key(uris[good], key))
			break;
	}
	if (good == count)
		identity_set_init(value, uris, count);
	free(uris);
	return good == count ||
	       refuse(problem, PROBLEM_INVALID, field->name,
		      "item %zu must be a sip:, sips: or tel: URI of at most %d characters", good,
		      URI_SIZE - 1);
}

static json_t *encode_identities(const void *value)
{
	const struct identity_set *set = value;
	json_t *list = json_array();

	for (size_t i = 0; i < set->count; i++)
		json_array_append_new(list, json_string(set->uris[i]));
	return list;
}

static void clear_identities(void *value)
{
	identity_set_clear(value);
}

const struct field_type field_identities = { decode_identities, encode_identities,
					     clear_identities };

static bool check_known(const struct fields *fields, const char *name, struct problem *problem)
{
	const char *nearest = fields->table[0].name;

	for (size_t i = 0; i < fields->count; i++) {
		const char *known = fields->table[i].name;
		if (strcmp(name, known) == 0)
			return true;
		if (text_distance(name, known) < text_distance(name, nearest))
			nearest = known;
	}
	return refuse(problem, PROBLEM_INVALID, name, "is not a field; the nearest is %s", nearest);
}

bool fields_decode(const struct fields *fields, json_t *object, void *values,
		   struct problem *problem)
{
	for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at))
		if (!check_known(fields, json_object_iter_key(at), problem))
			return false;
	for (size_t i = 0; i < fields->count; i++) {
		const struct field *field = &fields->table[i];
		const json_t *json = json_object_get(object, field->name);
		if (field->type && !field->type->decode(field, json_is_null(json) ? NULL : json,
							(char *)values + field->offset, problem))
			return false;
	}
	return true;
}

void fields_encode(const struct fields *fields, const void *values, json_t *object)
{
	for (size_t i = 0; i < fields->count; i++) {
		const struct field *field = &fields->table[i];
		if (field->type)
			json_object_set_new(
				object, field->name,
				field->type->encode((const char *)values + field->offset));
	}
}

void fields_clear(const struct fields *fields, void *values)
{
	for (size_t i = 0; i < fields->count; i++) {
		const struct field *field = &fields->table[i];
		if (field->type && field->type->clear)
			field->type->clear((char *)values + field->offset);
	}
}
