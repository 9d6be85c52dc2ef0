/*
 * Settings by table. A program lists its keys, each with a default and a parser; this module finds
 * each key's text (default, then file, then environment, then flag) and has it parsed into the
 * program's own structure.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/util/error.h"

struct setting;

/* Parses `text`, which it may overwrite, into `field`. */
typedef bool setting_parser(const struct setting *setting, char *text, void *field,
			    struct error *error);

struct setting {
	const char *key; /* "section.name" */
	const char *default_text;
	setting_parser *parse;
	size_t offset;		  /* of the field in the program's structure */
	uint64_t least, most;	  /* of a number, a duration in ms, or the length of a text */
	const char *const *words; /* of a choice; ends with NULL */
};

struct settings_source {
	const char *file;	  /* an INI file, or NULL */
	const char *const *flags; /* "section.name=value"; ends with NULL */
};

/* The text that each key of a table had when it was loaded. */
struct settings_texts;

/*
 * Fills the zeroed structure `values`, and returns the texts for the caller to free. If that fails
 * it returns NULL, with an error that names the source, the line and the key.
 */
struct settings_texts *settings_load(const struct setting *table, size_t count,
				     const struct settings_source *source, void *values,
				     struct error *error);

/* Frees them. They may be NULL. */
void settings_texts_free(struct settings_texts *texts);

/* Tells whether two loads of a structure of `size` gave a row different values, however spelt. */
bool settings_differ(const struct settings_texts *one, const struct settings_texts *other,
		     size_t row, size_t size);

/* Logs the name of each environment variable that is nearly that of a key, and so has no effect. */
void settings_warn_of_environment(const struct setting *table, size_t count);

/* Into a char array of `most` + 1 bytes. Empty is always allowed. The error never quotes it. */
setting_parser setting_text;

/*
 * For a row KEY_file, which has no field. If it names a file, the first line of that is the text of
 * the row KEY, quotes and all. KEY's parser must never quote its text in an error.
 */
setting_parser setting_secret_file;

/* Into a bool: yes or no, and their usual synonyms. */
setting_parser setting_switch;

/* Into an unsigned: a number; a duration such as 500ms or 5m, in ms; the position of a word. */
setting_parser setting_number, setting_duration, setting_choice;

/* Cuts the next item off a comma-separated list, without blanks or quotes. NULL at the end. */
char *setting_item(char **rest);
