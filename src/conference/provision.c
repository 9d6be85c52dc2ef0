#include "conference/provision.h"

#include <string.h>

#include "base/util/memory.h"
#include "base/util/random.h"
#include "base/util/text.h"
#include "conference/lock.h"
#include "conference/number_conflict.h"
#include "conference/tenants.h"

enum {
	CONFERENCES_MAX = 2000000
};

struct loading {
	struct directory *directory;
	enum conference_kind kind;
};

struct provision_write {
	struct queued_write queued;
	struct provision *provision;
	enum provision_action type;
	enum conference_kind kind;
	char id[CONFERENCE_ID_SIZE + 1]; /* one more, so that too long an id matches nothing */
	json_t *fields;
	const char *if_match;
	char tenant[TENANT_LENGTH_MAX + 1]; /* who asks; empty for the operator */
	bool from_lock;			    /* submitted by lock.c */
	time_t created_at;
	struct policy policy;
	provision_done_fn *done;
	void *arg;
};

static enum store_table table_for(enum conference_kind kind)
{
	return kind == KIND_FACTORY ? STORE_FACTORIES : STORE_CONFERENCES;
}

static bool load_row(void *arg, const char *id, const char *document, struct error *error)
{
	const struct loading *loading = arg;
	json_t *fields = json_loads(document, 0, NULL);
	struct policy policy = { 0 };
	struct problem problem = { .detail = { "not a JSON object" } };
	bool ok = json_is_object(fields) && policy_restore(&policy, fields, &problem);

	if (ok)
		number_conflict_report(directory_put(loading->directory, loading->kind, id,
						     json_integer_of(fields, "created_at"),
						     &policy));
	fields_clear(&policy_fields, &policy);
	json_decref(fields);
	return ok || fail(error, "%s: %s", id, problem.detail.text);
}

/* It may have been deleted and made anew since we last looked. */
static bool is_gone(const struct conference *conference, const char *document)
{
	json_t *fields = document ? json_loads(document, 0, NULL) : NULL;
	bool gone = !document || json_integer_of(fields, "created_at") != conference->created_at;

	json_decref(fields);
	return gone;
}

static void on_change(void *arg, enum store_table table, const char *key, const char *document)
{
	struct directory *directory = arg;
	enum conference_kind kind = table == STORE_FACTORIES ? KIND_FACTORY : KIND_STORED;
	struct conference *conference = directory_find(directory, key);
	struct error error;

	directory->following = true;
	if (conference &&
	    (conference->kind == kind ? is_gone(conference, document) : document != NULL))
		directory_remove(conference, "deleted by the operator");
	if (document && !load_row(&(struct loading){ directory, kind }, key, document, &error))
		log_warning(NULL, "another node has stored what this one cannot read: %s",
			    error.text);
	directory->following = false;
}

static void on_permission(void *arg, enum store_table table, const char *key, const char *document)
{
	permissions_apply_stored(arg, key, document);
}

bool provision_open(struct provision *provision, struct directory *directory, struct store *store,
		    struct error *error)
{
	provision->directory = directory;
	write_queue_init(&provision->writes, store);
	store_subscribe(store, STORE_CONFERENCES, on_change, directory);
	store_subscribe(store, STORE_FACTORIES, on_change, directory);
	store_subscribe(store, STORE_PERMISSIONS, on_permission, &directory->permissions);
	for (enum conference_kind kind = KIND_STORED; kind <= KIND_FACTORY; kind++)
		if (!store_load(store, table_for(kind), load_row,
				&(struct loading){ directory, kind }, error))
			return false;
	return permissions_open(&directory->permissions, store, error);
}

/* A tenant may name itself, so that it can send back what it has read. */
static bool keep_to_tenant(struct provision_write *write, struct problem *problem)
{
	if (!write->tenant[0])
		return true;
	if (!write->policy.tenant)
		write->policy.tenant = mem_strdup(write->tenant);
	return text_is(write->policy.tenant, write->tenant) ||
	       refuse(problem, PROBLEM_FORBIDDEN, "tenant", "can be set only by the operator");
}

static bool check_policy(struct provision_write *write, json_t *fields, struct problem *problem)
{
	return policy_decode(&write->policy, fields, problem) && keep_to_tenant(write, problem) &&
	       number_conflict_check_code(write->provision->directory, write->id, write->kind,
					  write->policy.code, problem) &&
	       number_conflict_check_numbers(write->provision->directory, write->id, &write->policy,
					     problem);
}

static bool check_creation(struct provision_write *write, struct problem *problem)
{
	const struct directory *directory = write->provision->directory;
	const json_t *id = json_object_get(write->fields, "id");

	if (!id || json_is_null(id))
		random_token(write->id, RANDOM_ID_SIZE);
	else if (fields_check_id(json_string_value(id), CONFERENCE_ID_SIZE, problem))
		text_copy(write->id, sizeof(write->id), json_string_value(id));
	else
		return false;
	write->created_at = time(NULL);
	if (!check_policy(write, write->fields, problem) ||
	    !number_conflict_check_id(directory, write->id, problem))
		return false;
	return directory->conferences.count + directory->factories.count < CONFERENCES_MAX ||
	       refuse(problem, PROBLEM_FULL, NULL, "there are %d conferences already",
		      CONFERENCES_MAX);
}

static bool check_change(struct provision_write *write, const struct conference *conference,
			 struct problem *problem)
{
	const json_t *id = json_object_get(write->fields, "id");

	if (id && (!json_is_string(id) || strcmp(json_string_value(id), write->id) != 0))
		return refuse(problem, PROBLEM_INVALID, "id", "cannot be changed");

	json_t *merged = fields_merge(&policy_fields, &conference->policy, write->fields);
	bool ok = check_policy(write, merged, problem);
	write->created_at = conference->created_at;
	policy_count_pin_change(&write->policy, &conference->policy);
	json_decref(merged);
	return ok;
}

static bool check(struct provision_write *write, struct problem *problem)
{
	if (write->type == PROVISION_CREATE)
		return check_creation(write, problem);

	const struct conference *conference =
		directory_find(write->provision->directory, write->id);
	if (!conference || table_for(conference->kind) != table_for(write->kind) ||
	    !tenant_reaches(write->tenant, conference))
		return refuse(problem, PROBLEM_MISSING, NULL, "there is nothing with this id");
	write->kind = conference->kind;
	if (write->if_match &&
	    !etag_check(write->if_match, policy_etag(&conference->policy, conference->created_at),
			problem))
		return false;
	return write->type == PROVISION_DELETE || check_change(write, conference, problem);
}

static char *document_of(const struct provision_write *write)
{
	if (write->type == PROVISION_DELETE)
		return NULL;

	json_t *fields = json_pack("{sI}", "created_at", (json_int_t)write->created_at);
	fields_encode(&policy_fields, &write->policy, fields);

	char *document = must(json_dumps(fields, JSON_COMPACT));
	json_decref(fields);
	return document;
}

static struct conference *apply(struct provision_write *write)
{
	struct directory *directory = write->provision->directory;
	struct conference *conference = directory_find(directory, write->id);

	if (write->type != PROVISION_DELETE) {
		conference = directory_put(directory, write->kind, write->id, write->created_at,
					   &write->policy);
		log_info(&conference->scope,
			 write->type == PROVISION_CREATE ? "created" : "changed");
		return conference;
	}
	directory_remove(conference, "deleted by the operator");
	return NULL;
}

/* The operator is told what is in the way. That may be another tenant's. */
static void conceal_conflict(struct problem *problem)
{
	const struct problem told = *problem;

	refuse(problem, told.kind, told.field[0] ? told.field : NULL,
	       "conflicts with one that is in use");
}

static bool prepare(struct queued_write *queued, struct problem *problem)
{
	struct provision_write *write = CONTAINER_OF(queued, struct provision_write, queued);

	fields_clear(&policy_fields, &write->policy);
	write->policy = (struct policy){ 0 };
	if (!check(write, problem)) {
		if (write->tenant[0] && problem->kind == PROBLEM_EXISTS)
			conceal_conflict(problem);
		return false;
	}
	queued->table = table_for(write->kind);
	queued->key = write->kind == KIND_AD_HOC ? NULL : write->id;
	queued->document = queued->key ? document_of(write) : NULL;
	return true;
}

static void finish(struct queued_write *queued, const struct problem *problem)
{
	struct provision_write *write = CONTAINER_OF(queued, struct provision_write, queued);

	if (!problem && !write->from_lock &&
	    (write->type == PROVISION_DELETE || json_object_get(write->fields, "locked")))
		lock_supersede(write->provision, write->id);
	write->done(write->arg, problem ? NULL : apply(write), problem);
	fields_clear(&policy_fields, &write->policy);
	json_decref(write->fields);
	free(write);
}

/* With nothing to store, and no number to compete for, it need not wait for a store that fails. */
static bool can_skip_queue(const struct provision_write *write)
{
	const struct conference *conference =
		directory_find(write->provision->directory, write->id);

	return write->type != PROVISION_CREATE && conference && conference->kind == KIND_AD_HOC &&
	       !json_object_get(write->fields, "numbers");
}

static void submit(struct provision *provision, const struct provision_request *request,
		   bool from_lock, provision_done_fn *done, void *arg)
{
	struct provision_write *write = mem_zalloc(sizeof(*write));
	struct problem problem;

	*write = (struct provision_write){ .queued = { prepare, finish },
					   .provision = provision,
					   .type = request->type,
					   .kind = request->kind,
					   .fields = json_incref(request->fields),
					   .if_match = request->if_match,
					   .from_lock = from_lock,
					   .done = done,
					   .arg = arg };
	text_copy(write->id, sizeof(write->id), request->id);
	text_copy(write->tenant, sizeof(write->tenant), request->tenant ? request->tenant : "");
	if (can_skip_queue(write))
		finish(&write->queued, prepare(&write->queued, &problem) ? NULL : &problem);
	else
		write_queue_add(&provision->writes, &write->queued);
}

void provision_store_lock(struct provision *provision, const char *id, bool locked,
			  provision_done_fn *done, void *arg)
{
	json_t *fields = json_pack("{sb}", "locked", locked);

	submit(provision, &(struct provision_request){ PROVISION_CHANGE, KIND_STORED, id, fields },
	       true, done, arg);
	json_decref(fields);
}

void provision_lock(struct provision *provision, struct conference *conference, bool locked,
		    provision_done_fn *done, void *arg)
{
	lock_start(provision, conference, locked, done, arg);
}

void provision_submit(struct provision *provision, const struct provision_request *request,
		      provision_done_fn *done, void *arg)
{
	const json_t *locked = json_object_get(request->fields, "locked");
	bool only_locks = request->type == PROVISION_CHANGE && request->kind == KIND_STORED &&
			  json_is_boolean(locked) && json_object_size(request->fields) == 1 &&
			  !request->if_match;
	struct conference *conference =
		only_locks ? map_find(&provision->directory->conferences, request->id) : NULL;

	if (conference && tenant_reaches(request->tenant, conference))
		provision_lock(provision, conference, json_is_true(locked), done, arg);
	else
		submit(provision, request, false, done, arg);
}

void provision_close(struct provision *provision)
{
	locks_close(provision);
}
