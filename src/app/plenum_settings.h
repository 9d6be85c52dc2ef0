/* The settings of the plenum program. doc/settings.md says what each means. */
#pragma once

#include <limits.h>

#include "admin/admin.h"
#include "app/command_line.h"
#include "focus/focus.h"
#include "media/options.h"

struct plenum_settings {
	unsigned log_level;
	struct sip_options sip;
	struct focus_options focus;
	struct directory_options directory;
	struct admin_options admin;
	char token_file[PATH_MAX];
	char store_url[PATH_MAX];
	unsigned media_driver;
	struct media_options media;
};

extern const struct program plenum_program;

/* Returns the settings for the caller to free, or NULL. */
struct plenum_settings *plenum_settings_load(const struct settings_source *source,
					     struct error *error);
