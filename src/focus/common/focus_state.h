/* What the whole focus works with, and what it can offer a caller at the moment. */
#pragma once

#include "cluster/cluster.h"
#include "conference/cdr.h"
#include "conference/media_control.h"
#include "conference/provision.h"
#include "focus/options.h"
#include "mrfp/client.h"
#include "sip/dialog/request.h"
#include "sip/stack/agent.h"

struct focus {
	const struct focus_options *options;
	struct agent *agent;
	struct directory *directory;
	struct provision *provision;
	struct cdr_writer *cdr_writer;
	struct mrfp *mrfp;
	struct cluster *cluster;
	struct floor_server *floor_server; /* NULL without a BFCP listener */
	bool draining;			   /* new calls are refused */

	struct service service;
	struct observer observer;
	struct media_control media_control;
	struct map live_conferences; /* by conference id */
	unsigned calls, established_calls;
};

/* What calls may use: as much of the settings' terms as the driver has. */
struct terms focus_terms(const struct focus *focus);

/* Returns why a new call would not be served now, or NULL. */
const char *focus_unready_reason(const struct focus *focus);

/* Tells whether calls to a conference or a factory may have video. NULL has the default policy. */
bool focus_has_video(const struct focus *focus, const struct conference *conference);

/*
 * On a trunk, gives an identity the first of a conference's numbers and its id that is global, if
 * any is. No other network is shown a number.
 */
void focus_set_number(const struct focus *focus, const struct conference *conference,
		      struct local_identity *identity);

/* How the focus of a conference presents itself: its URI, and the feature tags of its Contact. */
struct local_identity focus_identity(const struct focus *focus,
				     const struct conference *conference);
