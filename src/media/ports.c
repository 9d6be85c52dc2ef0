#include "media/ports.h"

#include <errno.h>
#include <string.h>

#include "base/address.h"
#include "base/memory.h"
#include "base/metric.h"

/* Bounds the time that one call can cost the control thread when other programs hold the range. */
enum {
	BIND_ATTEMPTS = 500
};

METRIC(open_pairs, METRIC_CENSUS, "plenum_media_port_pairs", "RTP and RTCP port pairs in use.");

static bool check_host(const union plenum_address *host, struct error *error)
{
	char text[ADDRESS_TEXT_SIZE];
	struct channel probe;

	if (!host->any.sa_family)
		return true;

	int cause = channel_open(&probe, host, 0);
	channel_close(&probe);
	return !cause || fail(error, "media.address: cannot use %s: %s", address_host(host, text),
			      strerror(cause));
}

static void enqueue(struct port_pool *pool, uint16_t port)
{
	pool->line[(pool->head + pool->free++) % pool->size] = port;
}

static uint16_t dequeue(struct port_pool *pool)
{
	uint16_t port = pool->line[pool->head];

	pool->head = (pool->head + 1) % pool->size;
	pool->free--;
	return port;
}

bool port_pool_open(struct port_pool *pool, const struct media_options *options,
		    struct error *error)
{
	unsigned first = (options->ports.first + 1U) & ~1U;

	if (!check_host(&options->bound.v4, error) || !check_host(&options->bound.v6, error))
		return false;
	if (first >= options->ports.last)
		return fail(error, "media.ports: the range holds no even port with the next one");
	*pool = (struct port_pool){ .bound = options->bound,
				    .advertised = options->advertised,
				    .dscp = options->dscp,
				    .size = (options->ports.last + 1 - first) / 2 };
	pool->line = mem_resize(NULL, pool->size, sizeof(*pool->line));
	for (unsigned i = 0; i < pool->size; i++)
		enqueue(pool, (uint16_t)(first + 2 * i));
	return true;
}

void port_pool_close(struct port_pool *pool)
{
	free(pool->line);
}

static int bind_pair(struct port_pair *pair, union plenum_address local, uint16_t port,
		     unsigned dscp)
{
	address_set_port(&local, port);

	int cause = channel_open(&pair->rtp, &local, dscp);
	if (cause)
		return cause;
	address_set_port(&local, port + 1);
	cause = channel_open(&pair->rtcp, &local, dscp);
	if (cause)
		channel_close(&pair->rtp);
	return cause;
}

static const union plenum_address *host_of(const struct media_hosts *hosts, sa_family_t family)
{
	const union plenum_address *host = family == AF_INET6 ? &hosts->v6 : &hosts->v4;

	return family && host->any.sa_family == family ? host : NULL;
}

enum plenum_status port_pair_open(struct port_pool *pool, struct port_pair *pair,
				  sa_family_t family)
{
	const union plenum_address *bound = host_of(&pool->bound, family);
	const union plenum_address *advertised = host_of(&pool->advertised, family);
	int cause = EADDRINUSE;

	if (!bound)
		return PLENUM_UNSUPPORTED;
	for (unsigned tried = 0; cause == EADDRINUSE && tried < pool->free && tried < BIND_ATTEMPTS;
	     tried++) {
		uint16_t port = dequeue(pool);
		cause = bind_pair(pair, *bound, port, pool->dscp);
		if (!cause) {
			pair->advertised = advertised ? *advertised : *bound;
			address_set_port(&pair->advertised, port);
			open_pairs.value++;
			return PLENUM_OK;
		}
		enqueue(pool, port);
	}
	return PLENUM_NO_RESOURCES;
}

void port_pair_close(struct port_pool *pool, struct port_pair *pair)
{
	if (!pair->advertised.any.sa_family)
		return;
	channel_close(&pair->rtp);
	channel_close(&pair->rtcp);
	enqueue(pool, address_port(&pair->advertised));
	pair->advertised = (union plenum_address){ 0 };
	open_pairs.value--;
}
