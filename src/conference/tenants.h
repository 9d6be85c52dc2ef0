/* Tenants: the customers that conferences and factories may belong to, and what each one has. */
#pragma once

#include "conference/conference.h"

/* A tenant's name, as char *; NULL if absent. */
extern const struct field_type field_tenant;

/*
 * Tells whether a tenant may see and change a conference or factory. Here and below, a `tenant`
 * that is NULL or empty is the operator, who may reach everything.
 */
bool tenant_reaches(const char *tenant, const struct conference *conference);

/* Returns the factories, or else the conferences, that a tenant reaches, by id. */
const struct map *tenant_share(const struct directory *directory, const char *tenant,
			       enum conference_kind kind);

/* For the directory alone: file one under the tenant that its policy names, and take it out. */
void tenant_index(struct conference *conference);
void tenant_unindex(struct conference *conference);
