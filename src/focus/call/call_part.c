#include "base/util/memory.h"
#include "focus/call/call_private.h"

void *call_add_part(struct call *call, const struct call_part_type *type)
{
	struct call_part *part = mem_zalloc(type->size);

	*part = (struct call_part){ type, call, call->owner.participant, call->live };
	TAILQ_INSERT_TAIL(&call->parts, part, link);
	if (type->open)
		type->open(part);
	return part;
}

void parts_open(struct call *call)
{
	TAILQ_INIT(&call->parts);
	for (const struct call_part_type *const *type = call->profile->parts; *type; type++)
		call_add_part(call, *type);
}

void *call_find_part(const struct call *call, const struct call_part_type *type)
{
	struct call_part *part = TAILQ_FIRST(&call->parts);

	while (part && part->type != type)
		part = TAILQ_NEXT(part, link);
	return part;
}

void parts_notify(struct call *call, const struct call_event *event)
{
	struct call_part *part;

	TAILQ_FOREACH(part, &call->parts, link)
		if (part->type->notify)
			part->type->notify(part, event);
}

bool parts_lack_address(const struct call *call)
{
	struct call_part *part;

	TAILQ_FOREACH(part, &call->parts, link)
		if (part->type->lacks_address && part->type->lacks_address(part))
			return true;
	return false;
}

struct call_part *parts_prepare(const struct call *call, const struct call_part *done)
{
	struct call_part *part = done ? TAILQ_NEXT(done, link) : TAILQ_FIRST(&call->parts);

	while (part && !(part->type->prepare && part->type->prepare(part)))
		part = TAILQ_NEXT(part, link);
	return part;
}

void parts_send_offer(const struct call *call, const char *offer)
{
	struct call_part *part;

	TAILQ_FOREACH(part, &call->parts, link)
		if (part->type->send_offer)
			part->type->send_offer(part, offer);
}

void parts_save(const struct call *call, json_t *saved)
{
	struct call_part *part;

	TAILQ_FOREACH(part, &call->parts, link)
		if (part->type->save)
			part->type->save(part, saved);
}

void parts_restore(const struct call *call, const json_t *saved)
{
	struct call_part *part;

	TAILQ_FOREACH(part, &call->parts, link)
		if (part->type->restore)
			part->type->restore(part, saved);
}

void parts_close(struct call *call, const struct call_end *end)
{
	struct call_part *part;

	TAILQ_FOREACH_REVERSE(part, &call->parts, call_parts, link)
		if (part->type->close)
			part->type->close(part, end);
}

void parts_free(struct call *call)
{
	struct call_part *part, *next;

	TAILQ_FOREACH_SAFE(part, &call->parts, link, next)
		free(part);
}
