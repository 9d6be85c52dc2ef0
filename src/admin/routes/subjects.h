/* The parts of the server that the REST routes read and change. */
#pragma once

#include "admin/http/issued_tokens.h"
#include "centrex/groups/groups.h"
#include "cluster/cluster.h"
#include "conference/cdr.h"
#include "conference/provision.h"
#include "mrfp/client.h"

/* All of it outlives the API. */
struct admin_subjects {
	struct directory *directory;
	struct provision *provision;
	const struct mrfp *mrfp;
	const char *domain; /* the host part of conference URIs */
	/* Returns why a new call would not be served now, or NULL. */
	const char *(*unready_reason)(void *arg);
	void *arg;
	struct cdr_writer *cdr_writer;
	struct cluster *cluster;
	struct journal *journal;
	struct groups *groups; /* NULL unless Centrex is enabled */
	struct issued_tokens *tokens;
};
