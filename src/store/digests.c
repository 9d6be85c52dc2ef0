#include "store/digests.h"

#include <string.h>

#include "base/util/hash.h"
#include "base/util/memory.h"

struct digest {
	struct map_node node;
	uint64_t value;
	unsigned round;
	char key[];
};

static void digest_free(struct digests *digests, struct digest *digest)
{
	map_remove(&digests->by_key, &digest->node);
	free(digest);
}

bool digests_note(struct digests *digests, const char *key, const char *document)
{
	struct digest *digest = map_find(&digests->by_key, key);
	bool known = digest;

	if (!document) {
		if (known)
			digest_free(digests, digest);
		return known;
	}
	if (!known) {
		size_t size = strlen(key) + 1;

		digest = mem_zalloc(sizeof(*digest) + size);
		memcpy(digest->key, key, size);
		map_insert(&digests->by_key, &digest->node, digest->key, digest);
	}

	uint64_t before = digest->value;

	digest->value = hash_text(document);
	digest->round = digests->round;
	return !known || digest->value != before;
}

void digests_begin_round(struct digests *digests)
{
	digests->round++;
}

const char *digests_next_missing(const struct digests *digests, const char *key)
{
	for (const struct digest *at; (at = map_after(&digests->by_key, key)); key = at->key)
		if (at->round != digests->round)
			return at->key;
	return NULL;
}

void digests_clear(struct digests *digests)
{
	for (struct digest *first; (first = map_after(&digests->by_key, NULL));)
		digest_free(digests, first);
}
