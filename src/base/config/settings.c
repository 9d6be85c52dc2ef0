#include "base/config/settings.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/config/file.h"
#include "base/config/ini_file.h"
#include "base/runtime/log.h"
#include "base/util/memory.h"
#include "base/util/text.h"

#define VARIABLE_PREFIX "PLENUM_"
#define FILE_SUFFIX "_file"

enum {
	/* Two letters swapped. With more, each program would warn of the other's keys. */
	MISSPELT_DISTANCE = 2
};

/* The text that a key has so far, and where that came from. */
struct choice {
	char *text, *origin;
	bool in_file;
	bool verbatim; /* it is from a secret's file, where quotes are a part of it */
};

struct settings_texts {
	const struct setting *table;
	size_t count;
	struct choice *choices;
	const char *file;
};

static char *unquote(char *text)
{
	text = text_trim(text);

	size_t mark, length = text_quoted_length(text, &mark);
	if (!length || text[length])
		return text;
	text[length - mark] = '\0';
	return text_trim(text + mark);
}

char *setting_item(char **rest)
{
	char *item = text_field(rest, ",");

	return item ? unquote(item) : NULL;
}

static struct choice *find(const struct settings_texts *texts, const char *key, struct error *error)
{
	const char *nearest = texts->table[0].key;

	for (size_t i = 0; i < texts->count; i++) {
		const char *known = texts->table[i].key;
		if (text_is(key, known))
			return &texts->choices[i];
		if (text_distance(key, known) < text_distance(key, nearest))
			nearest = known;
	}
	fail(error, "unknown setting '%s'; the nearest is '%s'", key, nearest);
	return NULL;
}

static void choose(struct choice *choice, const char *text, char *origin)
{
	free(choice->text);
	free(choice->origin);
	choice->text = mem_strdup(text);
	choice->origin = origin;
}

static bool read_file_line(void *arg, const char *key, const char *text, unsigned line,
			   struct error *error)
{
	const struct settings_texts *texts = arg;
	struct choice *choice = find(texts, key, error);

	if (!choice)
		return false;
	if (choice->in_file)
		return fail(error, "%s is already set at %s", key, choice->origin);
	choose(choice, text, mem_printf("%s:%u", texts->file, line));
	choice->in_file = true;
	return true;
}

/* For the caller to free. */
static char *variable_of(const char *key)
{
	char *name = mem_printf(VARIABLE_PREFIX "%s", key);

	for (char *at = name; *at; at++)
		*at = (char)(*at == '.' ? '_' : toupper((unsigned char)*at));
	return name;
}

/* A name that only lacks its section, such as PLENUM_TOKEN, counts as misspelt. */
static unsigned distance_to(const char *name, const char *variable, const char *key)
{
	unsigned distance = text_distance(name, variable);
	bool lacks_section = text_is(text_after(name, VARIABLE_PREFIX), strchr(key, '.') + 1);

	return lacks_section && distance > MISSPELT_DISTANCE ? MISSPELT_DISTANCE : distance;
}

static void warn_if_misspelt(const struct setting *table, size_t count, const char *name)
{
	char *nearest = NULL;
	unsigned least = MISSPELT_DISTANCE + 1;
	bool known = false;

	for (size_t i = 0; i < count; i++) {
		char *variable = variable_of(table[i].key);
		unsigned distance = distance_to(name, variable, table[i].key);

		known |= strcmp(name, variable) == 0;
		if (distance < least) {
			least = distance;
			text_replace(&nearest, variable);
		} else {
			free(variable);
		}
	}
	if (nearest && !known)
		log_warning(NULL, "the environment variable %s is ignored; the nearest is %s", name,
			    nearest);
	free(nearest);
}

void settings_warn_of_environment(const struct setting *table, size_t count)
{
	for (char **entry = environ; *entry; entry++) {
		char *name = mem_strndup(*entry, strcspn(*entry, "="));

		if (text_after(name, VARIABLE_PREFIX))
			warn_if_misspelt(table, count, name);
		free(name);
	}
}

static void read_environment(const struct settings_texts *texts)
{
	for (size_t i = 0; i < texts->count; i++) {
		char *name = variable_of(texts->table[i].key);
		const char *text = getenv(name);
		if (text)
			choose(&texts->choices[i], text, name);
		else
			free(name);
	}
}

static bool read_flag(const struct settings_texts *texts, const char *flag, struct error *error)
{
	char *copy = mem_strdup(flag), *text = copy;
	const char *key = text_trim(strsep(&text, "="));
	struct choice *choice = find(texts, key, error);

	if (choice && text)
		choose(choice, text, mem_strdup("--set"));
	else if (choice)
		fail(error, "%s needs '=' and a value", key);
	free(copy);
	return (choice && text) || fail_at(error, "--set");
}

static bool read_secret(struct choice *secret, const char *path, struct error *error)
{
	char *line = file_first_line(path, error);
	bool ok = line && (*line || fail(error, "its first line is empty"));

	if (ok) {
		choose(secret, line, mem_strdup(path));
		secret->verbatim = true;
	}
	free(line);
	return ok || fail_at(error, "%s", path);
}

static bool is_set(const struct settings_texts *texts, const struct choice *choice)
{
	char *copy = mem_strdup(choice->text);
	const char *text = unquote(copy);
	bool set = *text && strcmp(text, texts->table[choice - texts->choices].default_text) != 0;

	free(copy);
	return set;
}

static bool follow_secret_file(const struct settings_texts *texts, size_t row, struct error *error)
{
	const char *file_key = texts->table[row].key;
	char *key = mem_strndup(file_key, strlen(file_key) - strlen(FILE_SUFFIX));
	char *path = mem_strdup(texts->choices[row].text);
	struct choice *secret = must(find(texts, key, error));
	bool ok = is_set(texts, secret) ? fail(error, "%s is set too, at %s", key, secret->origin)
					: read_secret(secret, unquote(path), error);

	free(key);
	free(path);
	return ok || fail_at(error, "%s: %s", texts->choices[row].origin, file_key);
}

static bool follow_secret_files(const struct settings_texts *texts, struct error *error)
{
	for (size_t i = 0; i < texts->count; i++)
		if (texts->table[i].parse == setting_secret_file &&
		    is_set(texts, &texts->choices[i]) && !follow_secret_file(texts, i, error))
			return false;
	return true;
}

static bool gather(struct settings_texts *texts, const struct settings_source *source,
		   struct error *error)
{
	for (size_t i = 0; i < texts->count; i++)
		choose(&texts->choices[i], texts->table[i].default_text, mem_strdup("default"));
	if (source->file && !ini_file_read(source->file, read_file_line, texts, error))
		return false;
	read_environment(texts);
	for (const char *const *flag = source->flags; flag && *flag; flag++)
		if (!read_flag(texts, *flag, error))
			return false;
	return follow_secret_files(texts, error);
}

static bool parse_row(const struct settings_texts *texts, size_t row, void *values,
		      struct error *error)
{
	const struct setting *setting = &texts->table[row];
	char *copy = mem_strdup(texts->choices[row].text);
	char *text = texts->choices[row].verbatim ? copy : unquote(copy);
	bool ok = setting->parse(setting, text, (char *)values + setting->offset, error);

	free(copy);
	return ok || fail_at(error, "%s: %s", texts->choices[row].origin, setting->key);
}

struct settings_texts *settings_load(const struct setting *table, size_t count,
				     const struct settings_source *source, void *values,
				     struct error *error)
{
	struct settings_texts *texts = mem_zalloc(sizeof(*texts));

	*texts = (struct settings_texts){ table, count, mem_zalloc(count * sizeof(struct choice)),
					  source->file };

	bool ok = gather(texts, source, error);

	for (size_t i = 0; ok && i < count; i++)
		ok = parse_row(texts, i, values, error);
	if (ok)
		return texts;
	settings_texts_free(texts);
	return NULL;
}

void settings_texts_free(struct settings_texts *texts)
{
	if (!texts)
		return;
	for (size_t i = 0; i < texts->count; i++) {
		free(texts->choices[i].text);
		free(texts->choices[i].origin);
	}
	free(texts->choices);
	free(texts);
}

/* A row does not know the size of its field, so each text is parsed into an empty structure. */
bool settings_differ(const struct settings_texts *one, const struct settings_texts *other,
		     size_t row, size_t size)
{
	if (strcmp(one->choices[row].text, other->choices[row].text) == 0)
		return false;

	void *first = mem_zalloc(size), *second = mem_zalloc(size);
	struct error error;
	bool same = parse_row(one, row, first, &error) && parse_row(other, row, second, &error) &&
		    memcmp(first, second, size) == 0;

	free(first);
	free(second);
	return !same;
}

bool setting_text(const struct setting *setting, char *text, void *field, struct error *error)
{
	if (!text_is_printable(text))
		return fail(error, "must be UTF-8 text without control characters");
	if ((*text && strlen(text) < setting->least) || !text_copy(field, setting->most + 1, text))
		return fail(error, "must have %" PRIu64 " to %" PRIu64 " characters",
			    setting->least, setting->most);
	return true;
}

bool setting_secret_file(const struct setting *setting, char *text, void *field,
			 struct error *error)
{
	return true;
}

bool setting_switch(const struct setting *setting, char *text, void *field, struct error *error)
{
	static const char *const words[] = { "no", "yes", "false", "true", "off", "on", "0", "1" };
	int index = text_index(text, words, COUNT_OF(words));

	if (index < 0)
		return fail(error, "'%s' is neither yes nor no", text);
	*(bool *)field = index % 2;
	return true;
}

bool setting_number(const struct setting *setting, char *text, void *field, struct error *error)
{
	uint64_t number;

	if (!text_to_number(text, setting->most, &number) || number < setting->least)
		return fail(error, "'%s' is not a number from %" PRIu64 " to %" PRIu64, text,
			    setting->least, setting->most);
	*(unsigned *)field = (unsigned)number;
	return true;
}

bool setting_duration(const struct setting *setting, char *text, void *field, struct error *error)
{
	static const char *const units[] = { "ms", "s", "m", "h" };
	static const unsigned unit_ms[] = { 1, 1000, 60 * 1000, 3600 * 1000 };
	char *suffix = text;
	uint64_t count = isdigit((unsigned char)*text) ? strtoull(text, &suffix, 10) : 0;
	int unit = text_is(text, "0") ? 0 : text_index(text_trim(suffix), units, COUNT_OF(units));

	if (suffix == text || unit < 0)
		return fail(error, "'%s' is not a duration such as 500ms, 30s, 5m or 1h", text);
	if (count > setting->most / unit_ms[unit] || count * unit_ms[unit] < setting->least)
		return fail(error, "'%s' is not from %gs to %gs", text,
			    (double)setting->least / 1000, (double)setting->most / 1000);
	*(unsigned *)field = (unsigned)(count * unit_ms[unit]);
	return true;
}

bool setting_choice(const struct setting *setting, char *text, void *field, struct error *error)
{
	return text_choose(text, setting->words, field, error);
}
