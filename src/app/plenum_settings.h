/* The settings of the plenum program. doc/reference/settings.md says what each means. */
#pragma once

#include <limits.h>

#include "admin/admin.h"
#include "app/command_line.h"
#include "centrex/centrex.h"
#include "focus/options.h"
#include "h248/transaction_layer.h"
#include "media/options.h"
#include "store/password.h"

struct plenum_settings {
	struct log_options log;
	struct cdr_options records;
	struct sip_options sip;
	struct focus_options focus;
	struct directory_options directory;
	struct admin_options admin;
	struct cluster_options cluster;
	union plenum_address bfcp_listen; /* not set: the host of the first SIP listener */
	struct centrex_options centrex;
	char token_file[PATH_MAX];
	char store_url[PATH_MAX], store_password[STORE_PASSWORD_SIZE];
	char media_driver[PATH_MAX], driver_options[PATH_MAX];
	struct h248_options h248;
	struct media_options media;
};

extern const struct program plenum_program;
