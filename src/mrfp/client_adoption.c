/* Terminations that outlive a focus: adopting an earlier one's, and abandoning ours to the next. */
#include "base/format/address.h"
#include "mrfp/client_private.h"

/* The structure of an earlier driver ends before these functions. */
static bool outlives_us(const struct mrfp *mrfp)
{
	const struct plenum_mrfp_driver *driver = mrfp->driver;

	return driver->version >= 3 && driver->succeed && driver->adopt && driver->abandon;
}

/* Stored ids may contradict one another. No conference may be split by that, or two be joined. */
static bool fits(const struct mrfp_context *context, const struct plenum_termination_id *id)
{
	const struct mrfp_context *holder = client_find_context(context->mrfp, &id->context);

	if (client_find_termination(context->mrfp, id))
		return false;
	if (holder || context->added)
		return holder == context;
	return !context->changing || context->changing->abandoned;
}

const struct plenum_termination_id *
mrfp_termination_last_id(const struct mrfp_termination *termination)
{
	return termination->id.name[0] && !termination->destination ? &termination->id : NULL;
}

void mrfp_termination_adopt(struct mrfp_termination *termination,
			    const struct plenum_termination_id *id, const union plenum_address *rtp)
{
	const struct mrfp *mrfp = termination->context->mrfp;

	if (!rtp || termination->added || termination->abandoned || client_is_busy(termination))
		return;
	termination->port = address_port(rtp);
	if (id)
		termination->id = *id;
	if (id && outlives_us(mrfp) && fits(termination->context, id) &&
	    mrfp->driver->adopt(mrfp->instance, id, rtp)) {
		client_note_added(termination, id);
		termination->resuming = true;
	}
}

void mrfp_succeed(struct mrfp *mrfp, const struct plenum_lineage *lineage)
{
	if (outlives_us(mrfp))
		mrfp->driver->succeed(mrfp->instance, lineage);
}

void mrfp_abandon(struct mrfp *mrfp)
{
	struct mrfp_termination *termination;

	if (!outlives_us(mrfp))
		return;
	LIST_FOREACH(termination, &mrfp->terminations, among_all) {
		termination->abandoned = true;
		client_note_gone(termination);
	}
	mrfp->driver->abandon(mrfp->instance);
}
