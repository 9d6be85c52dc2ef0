/* The routes of the API, and what their handlers share. */
#pragma once

#include "admin/admin.h"
#include "admin/http.h"

enum {
	ROUTE_ARGUMENTS = 2,
	ROUTE_ARGUMENT_SIZE = 256,
	PAGE_SIZE_DEFAULT = 100,
	PAGE_SIZE_MAX = 1000
};

/* A request that has found its route. It lasts as long as the handler's own call. */
struct api_call {
	const struct admin_subjects *subjects;
	struct http_request *request;
	char arguments[ROUTE_ARGUMENTS][ROUTE_ARGUMENT_SIZE]; /* for the path's {…}, unescaped */
	json_t *body; /* an object, for a method that has a body */
};

typedef void route_handler(const struct api_call *call);

struct route {
	const char *method, *path; /* as in the OpenAPI document */
	route_handler *handle;
	bool public; /* needs no token */
};

extern const struct route routes[];
extern const size_t route_count;

/* A list in the order of its keys. */
struct listing {
	const void *source;
	/* Returns the item after `key`, or the first for NULL, and sets `*item_key`. */
	const void *(*after)(const void *source, const char *key, const char **item_key);
	json_t *(*encode)(const struct admin_subjects *subjects, const void *item);
};

/* Responds with the page of a list that the query's `cursor` and `limit` ask for. */
void respond_page(const struct api_call *call, const struct listing *listing);

/* Responds with the status that fits a refusal of the model. */
void respond_refusal(struct http_request *request, const struct problem *problem);

/* Returns the conference that the first argument names, or responds 404 and returns NULL. */
struct conference *conference_in_path(const struct api_call *call);

/* A time by RFC 3339, or null for 0. */
json_t *json_time(time_t when);

route_handler list_conferences, create_conference, read_conference, change_conference,
	delete_conference;
route_handler list_participants, read_participant;
route_handler read_health, read_readiness, read_metrics, read_openapi;
