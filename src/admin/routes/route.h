/* The routes of the API, and what their handlers share. */
#pragma once

#include "admin/http/http.h"
#include "admin/routes/subjects.h"

enum {
	ROUTE_ARGUMENTS = 2,
	ROUTE_ARGUMENT_SIZE = 640, /* holds a file's name, with every byte escaped */
	PAGE_SIZE_DEFAULT = 100,
	PAGE_SIZE_MAX = 1000
};

/* A request that has found its route. It lasts as long as the handler's own call. */
struct api_call {
	const struct admin_subjects *subjects;
	struct http_request *request;
	char arguments[ROUTE_ARGUMENTS][ROUTE_ARGUMENT_SIZE]; /* for the path's {…}, unescaped */
	enum conference_kind kind;			      /* of the route */
	char token_id[TOKEN_ID_SIZE];	    /* "main", "read", or that of an issued token */
	char tenant[TENANT_LENGTH_MAX + 1]; /* of its token; empty for the operator's */
	bool read_only, is_main;	    /* of its token */
	json_t *body;			    /* an object, for a method that has a body */
};

typedef void route_handler(const struct api_call *call);

/* Joins another node's item to ours of the same id. */
typedef void item_merger(json_t *ours, json_t *theirs);

enum effect {
	EFFECT_NONE,
	EFFECT_PLAYS,	      /* on a conference, but nothing lasts */
	EFFECT_CHANGES_CALLS, /* which the journal stores */
	EFFECT_PROVISIONS,
};

enum body_kind {
	BODY_JSON,
	BODY_LARGE_JSON,
	BODY_LARGE_TEXT, /* which the handler reads itself */
	BODY_SOUND,	 /* which goes to a file as it comes */
};

struct route {
	const char *method, *path; /* as in the OpenAPI document */
	route_handler *handle;
	enum effect effect;
	enum conference_kind kind; /* of what its {id} names */
	bool public;		   /* needs no token */
	bool for_tenants;   /* its handler keeps a tenant to its own; any other route refuses one */
	item_merger *merge; /* for a list that each node has a part of */
	enum body_kind body;
	bool names_file; /* its argument is the rest of the path, and may have slashes */
};

/* Finds the route of a call's request, and fills in its arguments and kind; or returns NULL. */
const struct route *route_find(struct api_call *call);

/* Tells whether a route is one of those that exist only while Centrex is enabled. */
bool route_is_centrex(const struct route *route);

/* Tells whether a route is closed to every token but the main one. */
bool route_is_for_main_token(const struct route *route);

/* Responds 404 or 405 to a call that has none. */
void respond_unrouted(struct api_call *call);

/* Responds anew, with a page made of the call's own response and the answers of other nodes. */
void respond_merged(const struct api_call *call, const json_t *answers, item_merger *merge);
item_merger merge_conference, merge_mrfp, merge_webhook_status;

typedef json_t *item_encoder(const struct admin_subjects *subjects, const void *item);

/* Responds with the page of a map's values that the query's `cursor` and `limit` ask for. */
void respond_page(const struct api_call *call, const struct map *items, item_encoder *encode);

/* Reads that query: the page's first entry or NULL, and its most items. Or responds, and fails. */
bool find_page(const struct api_call *call, const struct map *items, const struct map_node **first,
	       size_t *limit);

/* Copies an unescaped query parameter, which is empty if absent. Fails if it is malformed. */
bool read_parameter(const struct api_call *call, const char *name, char value[ROUTE_ARGUMENT_SIZE]);

/* Reads the query's `cursor` and `limit`. Or responds, and fails. */
bool read_paging(const struct api_call *call, char cursor[ROUTE_ARGUMENT_SIZE], size_t *limit);

/* Reads the query's `conference`, which is empty if there is none. Or responds, and fails. */
bool read_conference_parameter(const struct api_call *call, char id[CONFERENCE_ID_SIZE]);

item_encoder encode_participant;

/* A conference's recording, which may be NULL, as a resource. */
json_t *encode_recording(const struct recording *recording);

/* Responds with the status that fits a refusal of the model. */
void respond_refusal(struct http_request *request, const struct problem *problem);

/* Responds 503 to a change that is in effect, and will be stored when the store is back. */
void respond_unstored(struct http_request *request);

/*
 * Returns the conference that the first argument names. If there is none, or the call's tenant does
 * not reach it, responds 404 and returns NULL.
 */
struct conference *conference_in_path(const struct api_call *call);

struct group_entry;

/* Responds with a group's members as CSV and returns true, if the request asks for that. */
bool respond_members_as_csv(const struct api_call *call, const struct group_entry *group);

route_handler list_conferences, create_conference, read_conference, change_conference,
	delete_conference;
route_handler list_participants, invite_participant, read_participant, change_participant,
	remove_participant;
route_handler change_participants, remove_participants;
route_handler list_groups, read_group, put_group, change_group, delete_group;
route_handler list_members, read_member, put_member, change_member, delete_member;
route_handler replace_members, merge_members;
route_handler read_floor, grant_floor, revoke_floor;
route_handler read_events, list_records, read_trace, start_trace, delete_trace;
route_handler list_tokens, create_token, read_token, delete_token, read_access;
route_handler list_webhooks, create_webhook, read_webhook, change_webhook, delete_webhook,
	read_webhook_status;
route_handler read_console, read_console_file;
route_handler start_playing, stop_playing, read_recording, start_recording, stop_recording;
route_handler list_recordings, fetch_recording, delete_recording;
route_handler list_sounds, fetch_sound, put_sound, delete_sound;
route_handler list_mrfps, list_nodes, read_health, read_readiness, read_metrics, read_openapi;
