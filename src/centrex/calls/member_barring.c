#include "centrex/calls/member_barring.h"

static bool are_colleagues(const struct member *member, const struct member *other)
{
	return other && other->group == member->group;
}

bool member_may_call(const struct centrex *centrex, const struct member *member, const char *uri)
{
	if (member->bar_outgoing == OCB_NONE)
		return true;

	const struct member *called = groups_find_member(centrex->groups, uri);

	/* The recall after a failed transfer is a call of the member to itself. */
	if (are_colleagues(member, called))
		return member->bar_outgoing != OCB_ALL || called == member;
	return member->bar_outgoing == OCB_INTERNATIONAL &&
	       barring_stays_in_country(&centrex->directory->options->numbering, uri);
}

bool member_may_receive(const struct member *member, const struct member *caller)
{
	return member->bar_incoming == ICB_NONE ||
	       (member->bar_incoming == ICB_EXTERNAL && are_colleagues(member, caller));
}
