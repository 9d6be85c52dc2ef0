#include "media/audio/timeline.h"

#include <stdlib.h>
#include <sys/param.h>

#include "base/runtime/tolerance.h"

TOLERANCE(wobble, "rtp_timestamp_wobble");
TOLERANCE(step_taken, "rtp_timestamp_step");
TOLERANCE(wrong_clock, "rtp_clock_rate");

enum {
	EARLY_TICKS = 3, /* by which the network may beat its best, after a pause or a loss */
	PAUSE_TICKS = 6, /* a packet that is later than this follows a pause, announced or not */
	REPEAT_LAG_TICKS = 15,
	OVERTAKEN_PACKETS = 3,
	LONGEST = 1 << 28,	   /* bounds every span, so that sums of a few cannot overflow */
	TRANSIT_RISE_PACKETS = 32, /* a late packet says little about the next */

	/* A wrong timestamp adds this much doubt and a right one takes 1, so one step is forgiven.
	 */
	DOUBT_OF_A_STEP = 8,
	DOUBT_MAX = 4 * DOUBT_OF_A_STEP,
};

/* What each witness says of the gap between the last packet's sound and the next one's. */
struct gap {
	int32_t by_timestamp, by_sequence, by_arrival;
	int32_t room;	/* the longest that the quickest transit allows */
	bool announced; /* as a pause, by a marker or a silence descriptor */
};

static int32_t bounded(int64_t span)
{
	return (int32_t)MAX(-LONGEST, MIN(span, LONGEST));
}

static int32_t distance(uint32_t from, uint32_t to)
{
	return bounded((int32_t)(to - from));
}

static int32_t nearest_multiple(int32_t span, int32_t unit)
{
	return (span + (span < 0 ? -unit : unit) / 2) / unit * unit;
}

static uint32_t end_of(const struct timeline_packet *packet)
{
	return packet->timestamp + (uint32_t)packet->duration;
}

static bool is_believed(const struct timeline *timeline)
{
	return timeline->doubt <= DOUBT_OF_A_STEP;
}

void timeline_reset(struct timeline *timeline, unsigned tick_duration)
{
	*timeline = (struct timeline){ .tick = (int32_t)tick_duration,
				       .packet_duration = (int32_t)tick_duration };
}

void timeline_skip(struct timeline *timeline, uint32_t sequence)
{
	timeline->others += distance(timeline->last.sequence, sequence) > 0;
}

static uint16_t folded(uint32_t fingerprint)
{
	return (uint16_t)(fingerprint ^ fingerprint >> 16);
}

bool timeline_is_new_sound(const struct timeline *timeline, const struct timeline_packet *packet)
{
	const struct timeline_packet *last = &timeline->last;
	int32_t slack = timeline->wobbles ? last->duration / 4 : 0;

	if (!timeline->started)
		return false;
	if (!timeline->doubt && last->duration &&
	    abs(distance(end_of(last), packet->timestamp)) <= slack)
		return true;
	return timeline->fingerprints[packet->sequence % TIMELINE_FINGERPRINTS] !=
		       folded(packet->fingerprint) &&
	       distance(last->arrival, packet->arrival) >= timeline->packet_duration / 2;
}

void timeline_renumber(struct timeline *timeline, uint32_t sequence)
{
	timeline->last.sequence = timeline->step_sequence = sequence - 1;
	timeline->others = 0;
}

static struct gap measure_gap(const struct timeline *timeline, const struct timeline_packet *packet)
{
	const struct timeline_packet *last = &timeline->last;
	int64_t missing = (int64_t)(packet->sequence - last->sequence) - 1 - timeline->others;

	return (struct gap){
		.by_timestamp = distance(end_of(last), packet->timestamp),
		.by_sequence = bounded(MAX(missing, 0) * timeline->packet_duration),
		.by_arrival = distance(last->arrival, packet->arrival) - packet->duration,
		.room = distance(end_of(last) + timeline->least_transit, packet->arrival) -
			packet->duration,
		/* Some senders mark every packet. */
		.announced = last->pauses || (packet->marker && !last->marker),
	};
}

/* Tells whether there has been time to send the packets that are missing by their numbers. */
static bool may_be_loss(const struct timeline *timeline, const struct gap *gap)
{
	return !gap->by_sequence || gap->by_sequence <= gap->room + EARLY_TICKS * timeline->tick;
}

/* The gap, for a timestamp that is of no use. */
static int32_t estimate_gap(const struct timeline *timeline, const struct gap *gap)
{
	int32_t tick = timeline->tick;
	int32_t lost = may_be_loss(timeline, gap) ? gap->by_sequence : 0;

	if (gap->announced || gap->by_arrival > lost + PAUSE_TICKS * tick)
		return MAX(lost, nearest_multiple(gap->by_arrival, tick));
	return lost;
}

/* Tells whether there has been time for the pause or the loss that a timestamp claims. */
static bool has_had_time(const struct timeline *timeline, const struct gap *gap)
{
	int32_t most = EARLY_TICKS * timeline->tick, claimed = gap->by_timestamp;
	int32_t early = gap->announced ? most : MIN(claimed / 4, most);

	/* Less than a packet is no pause, unless the sender says so. */
	if (!gap->announced && !gap->by_sequence && claimed < timeline->packet_duration)
		return false;
	return claimed >= 0 &&
	       claimed <= MAX(gap->room + early, may_be_loss(timeline, gap) ? gap->by_sequence : 0);
}

/*
 * Redundancy starts in whole frames that have been sent, and still keeps up with the time. A clock
 * that runs slow looks the same, but falls behind.
 */
static bool is_redundancy(struct timeline *timeline, const struct timeline_packet *packet,
			  const struct gap *gap)
{
	int32_t step = gap->by_timestamp, limit = REPEAT_LAG_TICKS * timeline->tick;

	if (!packet->may_repeat || step >= 0 || -step >= packet->duration)
		return false;
	int32_t lag = MIN(gap->by_arrival - step, packet->duration);
	timeline->repeat_lag = MAX(0, MIN(timeline->repeat_lag + lag, 2 * limit));
	return timeline->repeat_lag < limit && step % timeline->tick == 0;
}

static void note_wobble(struct timeline *timeline)
{
	if (!timeline->wobbles)
		tolerance_count(&wobble);
	timeline->wobbles = true;
}

static void note_step(struct timeline *timeline, uint32_t sequence)
{
	if (!timeline->doubt && !timeline->has_run_astray)
		tolerance_count(&step_taken);
	timeline->step_sequence = sequence;
	timeline->doubt = MIN(timeline->doubt + DOUBT_OF_A_STEP, DOUBT_MAX);
	if (timeline->doubt == DOUBT_MAX && !timeline->has_run_astray) {
		timeline->has_run_astray = true;
		tolerance_count(&wrong_clock);
	}
}

static int32_t choose_gap(struct timeline *timeline, const struct timeline_packet *packet)
{
	struct gap gap = measure_gap(timeline, packet);
	int32_t error = abs(gap.by_timestamp - gap.by_sequence);

	if (error < timeline->packet_duration / 4 && (!gap.announced || timeline->wobbles) &&
	    may_be_loss(timeline, &gap)) {
		if (error && !gap.by_sequence)
			note_wobble(timeline);
		timeline->doubt -= timeline->doubt > 0;
		return gap.by_sequence;
	}
	if (is_redundancy(timeline, packet, &gap))
		return gap.by_timestamp;

	bool possible = has_had_time(timeline, &gap);
	if (possible && is_believed(timeline))
		return timeline->wobbles ? nearest_multiple(gap.by_timestamp, timeline->tick)
					 : gap.by_timestamp;
	if (!possible)
		note_step(timeline, packet->sequence);
	return estimate_gap(timeline, &gap);
}

static uint32_t place_overtaken(const struct timeline *timeline,
				const struct timeline_packet *packet)
{
	const struct timeline_packet *last = &timeline->last;
	uint32_t duration = (uint32_t)timeline->packet_duration;
	bool across_step = distance(packet->sequence, timeline->step_sequence) > 0;

	if (across_step || !is_believed(timeline))
		return last->timestamp - (last->sequence - packet->sequence) * duration;
	if (!timeline->wobbles)
		return packet->timestamp;
	return last->timestamp -
	       (uint32_t)nearest_multiple(distance(packet->timestamp, last->timestamp),
					  (int32_t)duration);
}

/* A relay that numbers packets as they come hides the reordering and the duplicates before it. */
static bool fills_last_gap(const struct timeline *timeline, const struct timeline_packet *packet)
{
	int32_t back = distance(packet->timestamp, timeline->last.timestamp);

	return !timeline->doubt && packet->duration && back >= packet->duration &&
	       back <= timeline->gap && back % packet->duration == 0 &&
	       timeline->gap <= OVERTAKEN_PACKETS * packet->duration;
}

static bool is_copy(const struct timeline *timeline, const struct timeline_packet *packet)
{
	const struct timeline_packet *last = &timeline->last;

	return !timeline->doubt && packet->timestamp == last->timestamp &&
	       packet->fingerprint == last->fingerprint &&
	       distance(last->arrival, packet->arrival) < last->duration / 2;
}

static void advance(struct timeline *timeline, const struct timeline_packet *packet, int32_t gap)
{
	int32_t later = distance(end_of(packet) + timeline->least_transit, packet->arrival);
	/* A clock that stood still or stepped back in a pause has a new transit for good. */
	bool at_once =
		later < 0 || (later > PAUSE_TICKS * timeline->tick && (gap || packet->marker));

	timeline->least_transit += (uint32_t)(at_once ? later : later / TRANSIT_RISE_PACKETS);
	timeline->last = *packet;
	timeline->gap = gap;
	timeline->others = 0;
	if (packet->duration)
		timeline->packet_duration = packet->duration;
}

static struct placement place_out_of_step(struct timeline *timeline,
					  const struct timeline_packet *packet)
{
	struct placement placed = { .timestamp = packet->timestamp };

	placed.is_copy = is_copy(timeline, packet);
	placed.overtaken = fills_last_gap(timeline, packet);
	if (placed.is_copy || placed.overtaken) {
		timeline->gap = 0;
		timeline->others++;
		return placed;
	}

	int32_t gap = choose_gap(timeline, packet);
	placed.shift = (int32_t)(packet->timestamp - end_of(&timeline->last) - (uint32_t)gap);
	timeline->least_transit -= (uint32_t)placed.shift;
	advance(timeline, packet, gap);
	return placed;
}

struct placement timeline_place(struct timeline *timeline, const struct timeline_packet *packet)
{
	timeline->fingerprints[packet->sequence % TIMELINE_FINGERPRINTS] =
		folded(packet->fingerprint);
	if (!timeline->started) {
		timeline->started = true;
		timeline->step_sequence = packet->sequence - UINT16_MAX;
		timeline->least_transit = packet->arrival - end_of(packet);
	} else if (distance(timeline->last.sequence, packet->sequence) <= 0) {
		return (struct placement){ .timestamp = place_overtaken(timeline, packet),
					   .overtaken = true };
	} else if (packet->timestamp != end_of(&timeline->last) ||
		   (timeline->doubt && packet->sequence != timeline->last.sequence + 1)) {
		return place_out_of_step(timeline, packet);
	}
	timeline->doubt -= timeline->doubt > 0;
	timeline->repeat_lag = 0;
	advance(timeline, packet, 0);
	return (struct placement){ .timestamp = packet->timestamp };
}
