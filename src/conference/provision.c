#include "conference/provision.h"

#include <ctype.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"

enum {
	CONFERENCES_MAX = 2000000,
	RANDOM_ID_SIZE = 17
};

struct order {
	TAILQ_ENTRY(order) link;
	struct provision *provision;
	enum order_type type;
	char id[CONFERENCE_ID_SIZE + 1]; /* one more, so that too long an id matches nothing */
	json_t *fields;
	time_t created_at;
	struct policy policy;
	provision_done_fn *done;
	void *arg;
};

static bool load_conference(void *arg, const char *id, const char *document, struct error *error)
{
	json_t *fields = json_loads(document, 0, NULL);
	struct policy policy = { 0 };
	struct problem problem = { .detail = { "not a JSON object" } };
	bool ok =
		json_is_object(fields) && fields_decode(&policy_fields, fields, &policy, &problem);

	if (ok)
		directory_put(arg, id, json_integer_value(json_object_get(fields, "created_at")),
			      &policy);
	fields_clear(&policy_fields, &policy);
	json_decref(fields);
	return ok || fail(error, "%s: %s", id, problem.detail.text);
}

bool provision_open(struct provision *provision, struct directory *directory, struct store *store,
		    struct error *error)
{
	*provision = (struct provision){ .directory = directory, .store = store };
	TAILQ_INIT(&provision->orders);
	return store_load(store, STORE_CONFERENCES, load_conference, directory, error);
}

/* An id stands unescaped in a SIP URI and in a path. */
static bool is_id(const char *id)
{
	if (!id || strlen(id) >= CONFERENCE_ID_SIZE || !(isalnum((unsigned char)*id) || *id == '+'))
		return false;
	while (isalnum((unsigned char)*id) || (*id && strchr("-_.~+", *id)))
		id++;
	return !*id;
}

static bool check_creation(struct order *order, struct problem *problem)
{
	const struct directory *directory = order->provision->directory;
	const json_t *id = json_object_get(order->fields, "id");

	if (!id || json_is_null(id))
		random_token(order->id, RANDOM_ID_SIZE);
	else if (is_id(json_string_value(id)))
		text_copy(order->id, sizeof(order->id), json_string_value(id));
	else
		return refuse(
			problem, PROBLEM_INVALID, "id",
			"must be 1 to %d letters, digits or - _ . ~ +, and start with a letter, "
			"a digit or +",
			CONFERENCE_ID_SIZE - 1);
	order->created_at = time(NULL);
	if (!fields_decode(&policy_fields, order->fields, &order->policy, problem))
		return false;
	if (directory_find(directory, order->id))
		return refuse(problem, PROBLEM_EXISTS, "id", "%s is taken", order->id);
	return directory->conferences.count < CONFERENCES_MAX ||
	       refuse(problem, PROBLEM_FULL, NULL, "there are %d conferences already",
		      CONFERENCES_MAX);
}

static bool check_change(struct order *order, const struct conference *conference,
			 struct problem *problem)
{
	const json_t *id = json_object_get(order->fields, "id");

	if (id && (!json_is_string(id) || strcmp(json_string_value(id), order->id) != 0))
		return refuse(problem, PROBLEM_INVALID, "id", "cannot be changed");

	json_t *merged = json_object();
	fields_encode(&policy_fields, &conference->policy, merged);
	json_object_update(merged, order->fields);
	order->created_at = conference->created_at;

	bool ok = fields_decode(&policy_fields, merged, &order->policy, problem);
	json_decref(merged);
	return ok;
}

static bool check(struct order *order, struct problem *problem)
{
	if (order->type == ORDER_CREATE)
		return check_creation(order, problem);

	const struct conference *conference =
		directory_find(order->provision->directory, order->id);
	if (!conference)
		return refuse(problem, PROBLEM_MISSING, NULL, "there is no such conference");
	return order->type == ORDER_DELETE || check_change(order, conference, problem);
}

static char *document_of(const struct order *order)
{
	if (order->type == ORDER_DELETE)
		return NULL;

	json_t *fields = json_pack("{sI}", "created_at", (json_int_t)order->created_at);
	fields_encode(&policy_fields, &order->policy, fields);

	char *document = must(json_dumps(fields, JSON_COMPACT));
	json_decref(fields);
	return document;
}

static struct conference *apply(struct order *order)
{
	struct directory *directory = order->provision->directory;
	struct conference *conference = directory_find(directory, order->id);

	if (order->type != ORDER_DELETE) {
		conference = directory_put(directory, order->id, order->created_at, &order->policy);
		log_info(&conference->scope, order->type == ORDER_CREATE ? "created" : "changed");
		return conference;
	}
	if (conference) {
		log_info(&conference->scope, "deleted");
		directory_remove(conference, "the conference was deleted");
	}
	return NULL;
}

static void conclude(struct order *order, struct conference *conference,
		     const struct problem *problem)
{
	TAILQ_REMOVE(&order->provision->orders, order, link);
	order->done(order->arg, conference, problem);
	fields_clear(&policy_fields, &order->policy);
	json_decref(order->fields);
	free(order);
}

static void start_next(struct provision *provision);

static void on_written(void *arg, const struct error *failure)
{
	struct order *order = arg;
	struct provision *provision = order->provision;
	struct problem problem;

	if (failure && !provision->store_failing)
		log_error(NULL, "the store cannot be written: %s", failure->text);
	provision->store_failing = failure;
	if (failure) {
		refuse(&problem, PROBLEM_UNAVAILABLE, NULL, "the store cannot be written: %s",
		       failure->text);
		conclude(order, NULL, &problem);
	} else {
		conclude(order, apply(order), NULL);
	}
	start_next(provision);
}

static void start_next(struct provision *provision)
{
	struct order *order, *next;
	struct problem problem;

	TAILQ_FOREACH_SAFE(order, &provision->orders, link, next) {
		if (check(order, &problem)) {
			char *document = document_of(order);
			store_write(provision->store, STORE_CONFERENCES, order->id, document,
				    on_written, order);
			free(document);
			return;
		}
		conclude(order, NULL, &problem);
	}
}

void provision_order(struct provision *provision, enum order_type type, const char *id,
		     json_t *fields, provision_done_fn *done, void *arg)
{
	struct order *order = mem_zalloc(sizeof(*order));
	bool idle = TAILQ_EMPTY(&provision->orders);

	*order = (struct order){ .provision = provision,
				 .type = type,
				 .fields = json_incref(fields),
				 .done = done,
				 .arg = arg };
	text_copy(order->id, sizeof(order->id), id ? id : "");
	TAILQ_INSERT_TAIL(&provision->orders, order, link);
	if (idle)
		start_next(provision);
}
