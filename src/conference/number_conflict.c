#include "conference/number_conflict.h"

#include <stdio.h>
#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"

static const char service[] = "sip.factories, sip.access_numbers or sip.mrf";

static bool normalise(const struct directory *directory, const char *text, char number[NUMBER_SIZE])
{
	return number_normalise(&directory->options->numbering, number_without_scheme(text),
				number);
}

/* As directory_resolve() has it, a number is also reached without its plus. */
static bool reaches(const char *dialled, const char *number)
{
	return strcmp(dialled, number) == 0 || (*number == '+' && strcmp(dialled, number + 1) == 0);
}

/* Tells whether a service has this user part, in any case; or one that reaches this number. */
static bool is_reserved(const struct directory *directory, const char *id, const char *number)
{
	char *users = mem_strdup(directory->service_users), *rest = users, dialled[NUMBER_SIZE];
	bool found = false;

	for (const char *user; !found && (user = text_field(&rest, ","));)
		found = id ? text_is(user, id)
			   : normalise(directory, user, dialled) && reaches(dialled, number);
	free(users);
	return found;
}

static bool is_other(const struct conference *conference, const char *id)
{
	return conference && strcmp(conference->id, id) != 0;
}

/* These two return whom an id, or a number of that id, shares calls with; or NULL. */
static const char *conflict_of_id(const struct directory *directory, const char *id)
{
	const struct conference *owner = directory_find_number(directory, id);

	if (is_other(owner, id))
		return owner->id;
	return is_reserved(directory, id, NULL) ? service : NULL;
}

static const char *conflict_of_number(const struct directory *directory, const char *id,
				      const char *number)
{
	char global[NUMBER_SIZE + 1];
	const char *bare = number + (*number == '+');

	snprintf(global, sizeof(global), "+%s", bare);

	const struct conference *others[] = { map_find(&directory->numbers, global),
					      map_find(&directory->numbers, bare),
					      directory_find_numeric_id(directory, number, id),
					      directory_find_numeric_id(directory, bare, id) };

	for (size_t i = 0; i < COUNT_OF(others); i++)
		if (is_other(others[i], id))
			return others[i]->id;
	return is_reserved(directory, NULL, number) ? service : NULL;
}

void number_conflict_reserve(struct directory *directory, char *users)
{
	char *copy = mem_strdup(users), *rest = copy;

	free(directory->service_users);
	directory->service_users = users;
	for (const char *user; (user = text_field(&rest, ","));) {
		const struct conference *owner = directory_resolve(directory, user, NULL);

		if (owner)
			log_warning(&owner->scope, "it takes the calls to %s from %s", user,
				    service);
	}
	free(copy);
}

bool number_conflict_check_id(const struct directory *directory, const char *id,
			      struct problem *problem)
{
	const char *other = conflict_of_id(directory, id);

	if (directory_find(directory, id))
		return refuse(problem, PROBLEM_EXISTS, "id", "%s is taken", id);
	return !other ||
	       refuse(problem, PROBLEM_EXISTS, "id", "%s would take calls from %s", id, other);
}

/* A conflict that was stored must not stand in the way of other changes, such as a lock. */
static bool has_number(const struct conference *conference, const char *number)
{
	char own[NUMBER_SIZE];

	for (size_t i = 0; conference && i < conference->policy.numbers.count; i++)
		if (normalise(conference->directory, conference->policy.numbers.items[i], own) &&
		    strcmp(own, number) == 0)
			return true;
	return false;
}

bool number_conflict_check_numbers(const struct directory *directory, const char *id,
				   const struct policy *policy, struct problem *problem)
{
	for (size_t i = 0; i < policy->numbers.count; i++) {
		const char *given = policy->numbers.items[i];
		char number[NUMBER_SIZE];

		if (!normalise(directory, given, number))
			return refuse(problem, PROBLEM_INVALID, "numbers",
				      "item %zu must be a telephone number", i);

		const char *other = conflict_of_number(directory, id, number);

		if (other && !has_number(directory_find(directory, id), number))
			return refuse(problem, PROBLEM_EXISTS, "numbers",
				      "has %s, which belongs to %s", given, other);
	}
	return true;
}

bool number_conflict_check_code(const struct directory *directory, const char *id,
				enum conference_kind kind, const char *code,
				struct problem *problem)
{
	/* The other nodes do not know an ad-hoc conference, so they could not find its code. */
	if (code && kind != KIND_STORED)
		return refuse(problem, PROBLEM_INVALID, "code",
			      "cannot be given to a factory or an ad-hoc conference");
	return !code || !is_other(directory_find_code(directory, code), id) ||
	       refuse(problem, PROBLEM_EXISTS, "code", "belongs to another conference");
}

void number_conflict_report(const struct conference *conference)
{
	const struct directory *directory = conference->directory;
	const struct text_list *given = &conference->policy.numbers;
	const char *other = conflict_of_id(directory, conference->id);
	char number[NUMBER_SIZE];

	if (other)
		log_warning(&conference->scope, "its id takes calls from %s", other);
	for (size_t i = 0; i < given->count; i++) {
		if (!normalise(directory, given->items[i], number))
			log_warning(&conference->scope, "%s is no number in this numbering plan",
				    given->items[i]);
		else if ((other = conflict_of_number(directory, conference->id, number)))
			log_warning(&conference->scope, "the number %s clashes with %s",
				    given->items[i], other);
	}
}
