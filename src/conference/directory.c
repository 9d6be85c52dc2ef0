#include "conference/directory.h"

void directory_init(struct directory *directory)
{
	*directory = (struct directory){ 0 };
	TAILQ_INIT(&directory->observers);
}

void directory_clear(struct directory *directory)
{
	for (struct conference *conference; (conference = directory_after(directory, NULL));)
		directory_remove(conference, "the server is stopping");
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
	return map_find(&directory->conferences, id);
}

struct conference *directory_after(const struct directory *directory, const char *id)
{
	return map_after(&directory->conferences, id);
}

struct conference *directory_put(struct directory *directory, const char *id, time_t created_at,
				 struct policy *policy)
{
	struct conference *conference = directory_find(directory, id);

	if (!conference) {
		conference = conference_new(directory, id, created_at);
		map_insert(&directory->conferences, &conference->node, conference->id, conference);
	}
	conference_set_policy(conference, policy);
	return conference;
}

void directory_remove(struct conference *conference, const char *reason)
{
	map_remove(&conference->directory->conferences, &conference->node);
	conference_end(conference, reason);
}
