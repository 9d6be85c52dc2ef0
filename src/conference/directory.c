#include "conference/directory.h"

#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"

struct dial_in_number {
	struct map_node node;
	char digits[NUMBER_SIZE];
};

void directory_init(struct directory *directory, const struct directory_options *options)
{
	*directory = (struct directory){ .options = options };
	TAILQ_INIT(&directory->observers);
}

void directory_observe(struct directory *directory, struct observer *observer)
{
	TAILQ_INSERT_TAIL(&directory->observers, observer, link);
}

void directory_ignore(struct directory *directory, struct observer *observer)
{
	TAILQ_REMOVE(&directory->observers, observer, link);
}

void directory_tell(const struct directory *directory, const struct change *change)
{
	const struct observer *observer;

	TAILQ_FOREACH(observer, &directory->observers, link)
		observer->changed(observer->arg, change);
}

struct conference *directory_find(const struct directory *directory, const char *id)
{
	struct conference *conference = map_find(&directory->conferences, id);

	return conference ? conference : map_find(&directory->factories, id);
}

struct conference *directory_resolve(const struct directory *directory, const char *user)
{
	struct conference *conference = directory_find(directory, user);
	char subscriber[URI_SIZE], global[NUMBER_SIZE + 1] = "+", *number = global + 1;

	text_copy(subscriber, sizeof(subscriber), user);
	subscriber[strcspn(subscriber, ";")] = '\0';
	if (conference || !number_normalise(&directory->options->numbering, subscriber, number))
		return conference;
	conference = map_find(&directory->numbers, number);
	/* Some trunks leave the plus out. */
	return conference ? conference : map_find(&directory->numbers, global);
}

bool directory_check_numbers(const struct directory *directory, const char *id,
			     const struct policy *policy, struct problem *problem)
{
	for (size_t i = 0; i < policy->numbers.count; i++) {
		const char *given = policy->numbers.items[i];
		char number[NUMBER_SIZE];
		if (!number_normalise(&directory->options->numbering, number_without_scheme(given),
				      number))
			return refuse(problem, PROBLEM_INVALID, "numbers",
				      "item %zu must be a telephone number", i);

		const struct conference *owner = map_find(&directory->numbers, number);
		if (owner && strcmp(owner->id, id) != 0)
			return refuse(problem, PROBLEM_EXISTS, "numbers",
				      "has %s, which belongs to %s", given, owner->id);
	}
	return true;
}

static void release_numbers(struct conference *conference)
{
	for (size_t i = 0; conference->numbers && i < conference->policy.numbers.count; i++)
		map_remove(&conference->directory->numbers, &conference->numbers[i].node);
	free(conference->numbers);
	conference->numbers = NULL;
}

/* Stored numbers can come to clash when the numbering plan is changed. */
static void claim_numbers(struct conference *conference)
{
	struct directory *directory = conference->directory;
	const struct text_list *given = &conference->policy.numbers;

	if (given->count)
		conference->numbers = mem_zalloc(given->count * sizeof(*conference->numbers));
	for (size_t i = 0; i < given->count; i++) {
		struct dial_in_number *number = &conference->numbers[i];
		if (number_normalise(&directory->options->numbering,
				     number_without_scheme(given->items[i]), number->digits))
			map_insert(&directory->numbers, &number->node, number->digits, conference);
		if (map_find(&directory->numbers, number->digits) != conference)
			log_warning(&conference->scope, "the number %s reaches another conference",
				    given->items[i]);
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
	}
	release_numbers(conference);
	conference_set_policy(conference, policy);
	claim_numbers(conference);
	return conference;
}

struct conference *directory_improvise(struct directory *directory,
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

struct conference *directory_open_mix(struct directory *directory, const char *id)
{
	struct policy policy = { 0 };

	policy_inherit(&policy, NULL);

	struct conference *conference =
		directory_put(directory, KIND_AD_HOC, id, time(NULL), &policy);
	conference->leaderless = true;
	return conference;
}

static void take_out(struct conference *conference, const char *reason)
{
	map_remove(map_for(conference->directory, conference->kind), &conference->node);
	release_numbers(conference);
	conference_end(conference, reason);
}

void directory_remove(struct conference *conference, const char *reason)
{
	if (!conference->directory->quiet) {
		log_info(&conference->scope, "ended: %s", reason);
		permissions_forget(conference->directory, conference->id);
	}
	take_out(conference, reason);
}

void directory_clear(struct directory *directory)
{
	struct map *maps[] = { &directory->conferences, &directory->factories };

	for (size_t i = 0; i < COUNT_OF(maps); i++)
		for (struct conference *conference; (conference = map_after(maps[i], NULL));)
			take_out(conference, "the server is stopping");
	permissions_close(directory);
	brake_clear(&directory->pins_by_caller);
	brake_clear(&directory->pins_by_conference);
}
