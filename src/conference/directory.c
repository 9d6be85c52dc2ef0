#include "conference/directory.h"

#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"
#include "conference/invitation.h"
#include "conference/tenants.h"

#define LOBBY_PREFIX "access="

struct dial_in_number {
	struct map_node node;
	char digits[NUMBER_SIZE];
};

struct numeric_id {
	struct map_node node;
	char key[NUMBER_SIZE + CONFERENCE_ID_SIZE];
};

void directory_init(struct directory *directory, const struct directory_options *options)
{
	*directory = (struct directory){ .options = options };
	TAILQ_INIT(&directory->observers);
	directory->tracing.observers = &directory->observers;
	permissions_init(&directory->permissions, &directory->observers, additions_set_status);
}

void directory_add_observer(struct directory *directory, struct observer *observer)
{
	TAILQ_INSERT_TAIL(&directory->observers, observer, link);
}

void directory_remove_observer(struct directory *directory, struct observer *observer)
{
	TAILQ_REMOVE(&directory->observers, observer, link);
}

struct conference *directory_find(const struct directory *directory, const char *id)
{
	struct conference *conference = map_find(&directory->conferences, id);

	return conference ? conference : map_find(&directory->factories, id);
}

static struct conference *find_dial_in_number(const struct directory *directory, const char *number)
{
	return map_find(&directory->numbers, number);
}

/* An id in global form is a dial-in number as well. */
static struct conference *find_global_id(const struct directory *directory, const char *number)
{
	return number[0] == '+' ? directory_find(directory, number) : NULL;
}

typedef struct conference *find_number_fn(const struct directory *directory, const char *number);

/* Gives the index of the reading that has matched, too. */
static struct conference *find_reading(const struct directory *directory, find_number_fn *find,
				       const struct number_readings *readings, unsigned *index)
{
	for (*index = 0; *index < readings->count; ++*index) {
		struct conference *conference = find(directory, readings->items[*index]);

		if (conference)
			return conference;
	}
	return NULL;
}

struct conference *directory_find_number(const struct directory *directory, const char *user)
{
	struct number_readings readings;

	number_read_dialled(&directory->options->numbering, user, &readings);
	return find_reading(directory, find_dial_in_number, &readings, &(unsigned){ 0 });
}

struct conference *directory_resolve(const struct directory *directory, const char *user,
				     bool *is_misspelt)
{
	char id[URI_SIZE];
	const char *context = strcasestr(user, ";phone-context=");
	struct number_readings readings = { 0 };
	unsigned index = 0;

	text_copy(id, context ? MIN((size_t)(context - user) + 1, sizeof(id)) : sizeof(id), user);

	struct conference *conference = directory_find(directory, id);

	if (!conference) {
		number_read_dialled(&directory->options->numbering, user, &readings);
		conference = find_reading(directory, find_dial_in_number, &readings, &index);
	}
	if (!conference)
		conference = find_reading(directory, find_global_id, &readings, &index);
	if (is_misspelt)
		*is_misspelt = conference && readings.count && index >= readings.exact;
	return conference;
}

struct conference *directory_find_code(const struct directory *directory, const char *code)
{
	return map_find(&directory->codes, code);
}

struct conference *directory_find_numeric_id(const struct directory *directory, const char *number,
					     const char *except)
{
	char prefix[NUMBER_SIZE + 1];
	const char *id;

	snprintf(prefix, sizeof(prefix), "%s ", number);
	for (const struct map_node *at = map_node_after(&directory->numeric_ids, prefix);
	     at && (id = text_after(at->key, prefix));
	     at = map_node_after(&directory->numeric_ids, at->key))
		if (strcmp(id, except) != 0)
			return at->value;
	return NULL;
}

static void index_numeric_id(struct conference *conference)
{
	struct directory *directory = conference->directory;
	char number[NUMBER_SIZE];

	if (!number_normalise(&directory->options->numbering, conference->id, number))
		return;

	struct numeric_id *entry = conference->numeric_id = mem_zalloc(sizeof(*entry));

	snprintf(entry->key, sizeof(entry->key), "%s %s", number, conference->id);
	map_insert(&directory->numeric_ids, &entry->node, entry->key, conference);
}

static void unindex_numbers(struct conference *conference)
{
	for (size_t i = 0; conference->numbers && i < conference->policy.numbers.count; i++)
		map_remove(&conference->directory->numbers, &conference->numbers[i].node);
	map_remove(&conference->directory->codes, &conference->by_code);
	free(conference->numbers);
	conference->numbers = NULL;
}

/* Of two stored numbers that conflict, the first keeps its calls. */
static void index_numbers(struct conference *conference)
{
	struct directory *directory = conference->directory;
	const struct text_list *given = &conference->policy.numbers;

	if (conference->policy.code)
		map_insert(&directory->codes, &conference->by_code, conference->policy.code,
			   conference);
	if (given->count)
		conference->numbers = mem_zalloc(given->count * sizeof(*conference->numbers));
	for (size_t i = 0; i < given->count; i++) {
		struct dial_in_number *number = &conference->numbers[i];
		if (number_normalise(&directory->options->numbering,
				     number_without_scheme(given->items[i]), number->digits))
			map_insert(&directory->numbers, &number->node, number->digits, conference);
	}
}

static struct map *map_for(struct directory *directory, enum conference_kind kind)
{
	return kind == KIND_FACTORY ? &directory->factories : &directory->conferences;
}

struct conference *directory_put(struct directory *directory, enum conference_kind kind,
				 const char *id, time_t created_at, struct policy *policy)
{
	struct conference *conference = directory_find(directory, id);

	if (!conference) {
		conference = conference_new(directory, kind, id, created_at);
		map_insert(map_for(directory, kind), &conference->node, conference->id, conference);
		index_numeric_id(conference);
	}
	unindex_numbers(conference);
	tenant_unindex(conference);
	conference_set_policy(conference, policy);
	tenant_index(conference);
	index_numbers(conference);
	return conference;
}

struct conference *directory_create_ad_hoc(struct directory *directory,
					   const struct conference *factory)
{
	struct policy policy = { 0 };
	char id[RANDOM_ID_SIZE];

	policy_inherit(&policy, factory ? &factory->policy : NULL);

	struct conference *conference = directory_put(
		directory, KIND_AD_HOC, random_token(id, sizeof(id)), time(NULL), &policy);
	if (factory)
		text_copy(conference->consent_scope, sizeof(conference->consent_scope),
			  factory->id);
	return conference;
}

struct conference *directory_create_mix(struct directory *directory, const char *id)
{
	struct policy policy = { 0 };

	policy_inherit(&policy, NULL);

	struct conference *conference =
		directory_put(directory, KIND_AD_HOC, id, time(NULL), &policy);
	conference->leaderless = true;
	return conference;
}

struct conference *directory_create_lobby(struct directory *directory)
{
	char id[CONFERENCE_ID_SIZE] = LOBBY_PREFIX;

	random_token(id + strlen(id), RANDOM_ID_SIZE);

	struct conference *lobby = directory_create_mix(directory, id);

	lobby->policy.max_participants = 1;
	lobby->policy.dial_out = DIAL_OUT_NOBODY;
	lobby->policy.video = false;
	/* So the wrong codes of all lobbies are counted together. */
	text_copy(lobby->consent_scope, sizeof(lobby->consent_scope), LOBBY_PREFIX);
	return lobby;
}

bool conference_is_lobby(const struct conference *conference)
{
	return text_after(conference->id, LOBBY_PREFIX);
}

static void unlist_and_end(struct conference *conference, const char *reason)
{
	map_remove(map_for(conference->directory, conference->kind), &conference->node);
	tenant_unindex(conference);
	unindex_numbers(conference);
	if (conference->numeric_id)
		map_remove(&conference->directory->numeric_ids, &conference->numeric_id->node);
	free(conference->numeric_id);
	conference_end(conference, reason);
}

void directory_remove(struct conference *conference, const char *reason)
{
	if (!conference->directory->quiet) {
		log_info(&conference->scope, "ended: %s", reason);
		permissions_forget(&conference->directory->permissions, conference->id);
	}
	unlist_and_end(conference, reason);
}

/* Those of ad-hoc conferences, and those whose deletion a crash cut short. */
void directory_prune_permissions(struct directory *directory)
{
	struct permissions *permissions = &directory->permissions;

	for (struct permission *next, *at = map_after(&permissions->by_key, NULL); at; at = next) {
		next = map_after(&permissions->by_key, at->key);
		if (!directory_find(directory, at->scope))
			permission_forget(permissions, at);
	}
}

void directory_clear(struct directory *directory)
{
	struct map *maps[] = { &directory->conferences, &directory->factories };

	for (size_t i = 0; i < COUNT_OF(maps); i++)
		for (struct conference *conference; (conference = map_after(maps[i], NULL));)
			unlist_and_end(conference, "the server is stopping");
	free(directory->service_users);
	permissions_close(&directory->permissions);
	rate_limiter_clear(&directory->pins_by_caller);
	rate_limiter_clear(&directory->pins_by_conference);
}
