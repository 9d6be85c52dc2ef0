#include "media/admission.h"

#include <sys/param.h>

#include "base/runtime/log.h"
#include "base/runtime/metric.h"

enum {
	PERCENT_NS = TICK_MS * 1000000 / 100,
	/* A context cannot change thread, so the rest of the budget is for those that it has. */
	NEW_CONTEXT_TENTHS = 9,
};

METRIC(booked, METRIC_CENSUS, "plenum_media_booked_percent",
       "What the media threads would use if everybody talked, in percent of one core.");
METRIC(fullest, METRIC_CENSUS, "plenum_media_fullest_thread_percent",
       "The same for the thread that is booked most, which media.budget limits.");
METRIC(over_budget, METRIC_COUNTER, "plenum_media_budget_refusals_total",
       "Streams refused because their media thread would be booked beyond media.budget.");
METRIC(saturated, METRIC_COUNTER, "plenum_media_saturation_refusals_total",
       "Streams refused because their media thread had no time to spare.");

static int percent_of(int64_t ns)
{
	return (int)howmany(ns, PERCENT_NS);
}

static int64_t budget_ns(const struct engine *engine)
{
	return engine->options->budget ? (int64_t)engine->options->budget * PERCENT_NS : INT64_MAX;
}

static bool is_less_loaded(const struct thread *one, const struct thread *other)
{
	bool busy = one->worker.saturated;

	return busy == other->worker.saturated ? one->booked_ns < other->booked_ns : !busy;
}

struct thread *admission_choose_thread(const struct engine *engine)
{
	struct thread *best = engine->threads;

	for (unsigned i = 1; i < engine->thread_count; i++)
		if (is_less_loaded(&engine->threads[i], best))
			best = &engine->threads[i];
	return best;
}

bool admission_has_room(const struct engine *engine)
{
	const struct thread *thread = admission_choose_thread(engine);
	const struct codec_costs *g711 = &engine->costs.codecs[AUDIO_PCMA];
	int64_t cheapest_ns = 2 * (int64_t)engine->costs.packet + g711->decode + g711->encode;

	return !thread->worker.saturated &&
	       (!thread->booked_ns || thread->booked_ns + cheapest_ns <= budget_ns(engine));
}

static void update_gauges(const struct engine *engine)
{
	int64_t sum_ns = 0, most_ns = 0;

	for (unsigned i = 0; i < engine->thread_count; i++) {
		sum_ns += engine->threads[i].booked_ns;
		most_ns = MAX(most_ns, engine->threads[i].booked_ns);
	}
	booked.value = percent_of(sum_ns);
	fullest.value = percent_of(most_ns);
}

void admission_book(struct termination *termination, struct demand demand)
{
	const struct engine *engine = termination->engine;
	struct context *context = termination->context;

	context->thread->booked_ns -= booking_ns(&context->booking, &engine->costs);
	booking_remove(&context->booking, &termination->demand);
	termination->demand = demand;
	booking_add(&context->booking, &termination->demand);
	context->thread->booked_ns += booking_ns(&context->booking, &engine->costs);
	update_gauges(engine);
}

static bool is_within_budget(const struct termination *termination)
{
	const struct engine *engine = termination->engine;
	const struct context *context = termination->context;
	int64_t booked_ns = context->thread->booked_ns;

	if (context->members > 1)
		return booked_ns <= budget_ns(engine);
	/* However small the budget, a thread that has nothing else serves one caller. */
	return booked_ns <= budget_ns(engine) / 10 * NEW_CONTEXT_TENTHS ||
	       booked_ns == booking_ns(&context->booking, &engine->costs);
}

static bool refuse_for_saturation(void)
{
	static struct log_limit limit;

	saturated.value++;
	if (log_admit(&limit))
		log_warning(NULL, "a stream is refused: its media thread has no time to spare");
	return false;
}

static bool refuse_for_budget(const struct termination *termination)
{
	static struct log_limit limit;
	const struct context *context = termination->context;
	const struct codec *codec = termination->demand.codec;

	over_budget.value++;
	if (log_admit(&limit))
		log_warning(
			NULL,
			"a stream of %s is refused: if everybody talked, its media thread would "
			"need %d%% of a core, and media.budget is %u%s",
			codec ? audio_encoding_name(codec->encoding) : "video",
			percent_of(context->thread->booked_ns),
			termination->engine->options->budget,
			context->members > 1 ? "" : ", less a tenth for a new conference");
	return false;
}

bool admission_accepts(const struct termination *termination, const struct plenum_command *add)
{
	if (add->auxiliary)
		return true;
	/* Those who are there come first: one more would break up everybody's sound. */
	if (termination->context->thread->worker.saturated)
		return refuse_for_saturation();
	/* The budget guards against what may happen, which is no reason to end a call. */
	return add->restored || is_within_budget(termination) || refuse_for_budget(termination);
}
