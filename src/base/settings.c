#include "base/settings.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/ini_file.h"
#include "base/memory.h"
#include "base/text.h"

/* The text that a key has so far, and where that came from. */
struct choice {
	char *text, *origin;
	bool in_file;
};

struct loader {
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

static struct choice *find(const struct loader *loader, const char *key, struct error *error)
{
	const char *nearest = loader->table[0].key;

	for (size_t i = 0; i < loader->count; i++) {
		const char *known = loader->table[i].key;
		if (text_is(key, known))
			return &loader->choices[i];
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

static bool take_file_line(void *arg, const char *key, const char *text, unsigned line,
			   struct error *error)
{
	const struct loader *loader = arg;
	struct choice *choice = find(loader, key, error);

	if (!choice)
		return false;
	if (choice->in_file)
		return fail(error, "%s is already set at %s", key, choice->origin);
	choose(choice, text, mem_printf("%s:%u", loader->file, line));
	choice->in_file = true;
	return true;
}

static void take_environment(const struct loader *loader)
{
	for (size_t i = 0; i < loader->count; i++) {
		char *name = mem_printf("PLENUM_%s", loader->table[i].key);
		for (char *at = name; *at; at++)
			*at = (char)(*at == '.' ? '_' : toupper((unsigned char)*at));

		const char *text = getenv(name);
		if (text)
			choose(&loader->choices[i], text, name);
		else
			free(name);
	}
}

static bool take_flag(const struct loader *loader, const char *flag, struct error *error)
{
	char *copy = mem_strdup(flag), *text = copy;
	const char *key = text_trim(strsep(&text, "="));
	struct choice *choice = find(loader, key, error);

	if (choice && text)
		choose(choice, text, mem_strdup("--set"));
	else if (choice)
		fail(error, "%s needs '=' and a value", key);
	free(copy);
	return (choice && text) || fail_at(error, "--set");
}

static bool gather(struct loader *loader, const struct settings_source *source, struct error *error)
{
	for (size_t i = 0; i < loader->count; i++)
		choose(&loader->choices[i], loader->table[i].default_text, mem_strdup("default"));
	if (source->file && !ini_file_read(source->file, take_file_line, loader, error))
		return false;
	take_environment(loader);
	for (const char *const *flag = source->flags; flag && *flag; flag++)
		if (!take_flag(loader, *flag, error))
			return false;
	return true;
}

bool settings_load(const struct setting *table, size_t count, const struct settings_source *source,
		   void *values, struct error *error)
{
	struct loader loader = { table, count, mem_zalloc(count * sizeof(struct choice)),
				 source->file };
	bool ok = gather(&loader, source, error);

	for (size_t i = 0; i < count; i++) {
		const struct choice *choice = &loader.choices[i];
		void *field = (char *)values + table[i].offset;
		if (ok && !table[i].parse(&table[i], unquote(choice->text), field, error))
			ok = fail_at(error, "%s: %s", choice->origin, table[i].key);
		free(choice->text);
		free(choice->origin);
	}
	free(loader.choices);
	return ok;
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
