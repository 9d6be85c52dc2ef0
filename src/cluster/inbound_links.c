/*
 * The links that other nodes make to us. A node first shows our key, which it has from the store.
 * It then says which conferences it holds; that is believed for as long as its link lasts.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "cluster/private.h"

enum {
	INBOUND_LINKS_MAX = 4 * NODES_MAX
};

struct inbound_link {
	LIST_ENTRY(inbound_link) listed;
	struct cluster *cluster;
	struct link *link;
	char node[NODE_ID_SIZE]; /* empty until it has shown the key */
	LIST_HEAD(, holding) holdings;
	struct timer hello_deadline; /* runs until then */
};

struct holding {
	struct map_node by_id;
	LIST_ENTRY(holding) listed;
	struct inbound_link *inbound;
	char id[CONFERENCE_ID_SIZE];
};

static void holding_free(struct holding *holding)
{
	map_remove(&holding->inbound->cluster->holdings, &holding->by_id);
	LIST_REMOVE(holding, listed);
	free(holding);
}

static void note_holding(struct inbound_link *inbound, const char *id, bool held)
{
	struct holding *holding = map_find(&inbound->cluster->holdings, id);

	if (holding && (held || holding->inbound == inbound))
		holding_free(holding);
	if (!held)
		return;
	holding = mem_zalloc(sizeof(*holding));
	holding->inbound = inbound;
	text_copy(holding->id, sizeof(holding->id), id);
	LIST_INSERT_HEAD(&inbound->holdings, holding, listed);
	map_insert(&inbound->cluster->holdings, &holding->by_id, holding->id, holding);
}

struct node *holder_of(const struct cluster *cluster, const char *id)
{
	const struct holding *holding = map_find(&cluster->holdings, id);

	return holding ? node_reachable(cluster, holding->inbound->node) : NULL;
}

static void on_lost(void *owner)
{
	struct inbound_link *inbound = owner;
	struct holding *holding, *next;

	LIST_FOREACH_SAFE(holding, &inbound->holdings, listed, next)
		holding_free(holding);
	LIST_REMOVE(inbound, listed);
	inbound->cluster->inbound_count--;
	timer_stop(&inbound->hello_deadline);
	free(inbound);
}

static void close_inbound(void *arg)
{
	struct link *link = ((struct inbound_link *)arg)->link;

	on_lost(arg);
	link_close(link);
}

static void receive_hello(struct inbound_link *inbound, const json_t *hello)
{
	struct cluster *cluster = inbound->cluster;
	const json_t *description = json_object_get(hello, "node");
	const char *key = json_text_of(hello, "key");

	json_copy_text(inbound->node, sizeof(inbound->node), description, "id");
	if (!key || !text_is_secret(key, cluster->key) || !inbound->node[0]) {
		close_inbound(inbound);
		return;
	}
	link_trust(inbound->link);
	timer_stop(&inbound->hello_deadline);

	/* It counts from now, since it may take us over. A list that was read earlier lacks it. */
	struct member *member = map_find(&cluster->members, inbound->node)
					? NULL
					: member_note(cluster, description);

	if (member)
		member->listed = cluster->renewing;
}

void cluster_listen(struct cluster *cluster, const char *type, cluster_handler *handler, void *arg)
{
	unsigned i = cluster->listener_count++;

	cluster->listeners[i].type = type;
	cluster->listeners[i].handler = handler;
	cluster->listeners[i].arg = arg;
}

static void on_received(void *owner, const char *type, json_t *body, struct question *question)
{
	struct inbound_link *inbound = owner;
	const struct cluster *cluster = inbound->cluster;

	for (unsigned i = 0; inbound->node[0] && i < cluster->listener_count; i++) {
		if (strcmp(cluster->listeners[i].type, type) == 0) {
			cluster->listeners[i].handler(cluster->listeners[i].arg, body, question);
			return;
		}
	}
	/* Anything else may be from a later release. */
	question_answer(question, NULL);
	if (!inbound->node[0]) {
		receive_hello(inbound, body);
	} else if (text_is(type, "hold") || text_is(type, "free")) {
		for (size_t i = 0; i < json_array_size(body); i++)
			if (json_is_string(json_array_get(body, i)))
				note_holding(inbound, json_string_value(json_array_get(body, i)),
					     text_is(type, "hold"));
	}
}

static void on_accepted(void *arg, int fd, const union plenum_address *peer)
{
	static const struct link_handler handler = { on_received, on_lost };
	struct cluster *cluster = arg;
	unsigned silence_ms = cluster->parts.options->lease_ms / 2;

	if (cluster->inbound_count == INBOUND_LINKS_MAX) {
		close(fd);
		return;
	}

	struct inbound_link *inbound = mem_zalloc(sizeof(*inbound));

	inbound->cluster = cluster;
	inbound->link = link_accept(fd, &(struct link_user){ &handler, inbound, silence_ms });
	timer_start(&inbound->hello_deadline, silence_ms, close_inbound, inbound);
	LIST_INSERT_HEAD(&cluster->inbound_links, inbound, listed);
	cluster->inbound_count++;
}

bool inbound_links_open(struct cluster *cluster, struct error *error)
{
	if (!acceptor_open(&cluster->acceptor, &cluster->self.link, on_accepted, cluster, error))
		return fail_at(error, "cluster.listen");
	cluster->self.link = cluster->acceptor.address;
	return true;
}

void inbound_links_close(struct cluster *cluster)
{
	struct inbound_link *inbound, *next;

	LIST_FOREACH_SAFE(inbound, &cluster->inbound_links, listed, next)
		close_inbound(inbound);
	acceptor_close(&cluster->acceptor);
}
