/* The flags that every program takes. */
#pragma once

#include "base/settings.h"

enum {
	EXIT_USAGE = 2
};

struct program {
	const char *name, *summary;
	const struct setting *settings;
	size_t setting_count, settings_size;
	bool (*check_together)(const void *settings, struct error *error);
};

struct command_line {
	struct settings_source source;
	bool check; /* only check the settings */
};

/* Reads the flags. For --help and --version, and on a bad flag, prints and ends the process. */
void command_line_read(struct command_line *line, const struct program *program, int argc,
		       char **argv);
void command_line_clear(struct command_line *line);
