/*
 * Conflicts between conference ids, dial-in numbers and the server's own services. They share the
 * user part of a URI, and a call goes to the first of them that it fits. So none may be added that
 * fits the calls of another.
 */
#pragma once

#include "conference/directory.h"

/*
 * Names the user parts of the server's own services, with commas, in place of those before. The
 * text is taken over. Logs each that an id or a number hides.
 */
void number_conflict_reserve(struct directory *directory, char *users);

/* Checks that a new id is free, and would take no calls from a number or a service. */
bool number_conflict_check_id(const struct directory *directory, const char *id,
			      struct problem *problem);

/*
 * Checks that a policy's numbers are numbers, and that those which `id` does not have yet share no
 * calls with another's number or id, or with a service.
 */
bool number_conflict_check_numbers(const struct directory *directory, const char *id,
				   const struct policy *policy, struct problem *problem);

/*
 * Checks that no other conference has this code, which may be NULL, and that this kind can have
 * one. The problem names neither the code nor its owner.
 */
bool number_conflict_check_code(const struct directory *directory, const char *id,
				enum conference_kind kind, const char *code,
				struct problem *problem);

/* Logs the conflicts of one that was stored already, and so stays. */
void number_conflict_report(const struct conference *conference);
