#include "media/video/video_sink.h"

#include <string.h>
#include <sys/param.h>

#include "base/util/random.h"

enum {
	FINISH_TICKS = 3, /* that a key frame waits for the end of the old source's frame */
	IDLE_TICKS_MAX = 3600 * TICKS_A_SECOND,
	RESEND_COST = 2, /* each packet that is sent for the first time earns 1 */
	RESEND_CREDIT_MAX = RESEND_COST * NACK_LOSSES_MAX,
};

_Static_assert((int)FINISH_TICKS < (int)KEY_FRAME_FRESH_TICKS, "a key frame can wait that long");

static bool is_after(uint32_t one, uint32_t other)
{
	return (int32_t)(one - other) > 0;
}

void video_sink_init(struct video_sink *sink, packet_fn *emit, void *arg)
{
	*sink = (struct video_sink){
		.settings.encoding = VIDEO_UNSUPPORTED,
		.emit = emit,
		.arg = arg,
		.timestamp = random_u32(),
		.resend_credit = RESEND_CREDIT_MAX,
	};
	video_sink_renew_ssrc(sink);
}

void video_sink_renew_ssrc(struct video_sink *sink)
{
	video_sink_drop_source(sink, NULL);
	sink->ssrc = random_u32();
	sink->sequence_shift = (uint16_t)(random_between(0, INT16_MAX) - sink->highest);
}

void video_sink_drop_source(struct video_sink *sink, const struct video_source *source)
{
	if (!source || sink->shown == source)
		sink->shown = NULL;
	if (!source || sink->wanted == source)
		sink->wanted = NULL;
}

void video_sink_configure(struct video_sink *sink, struct video_sink_settings settings)
{
	if (settings.encoding != sink->settings.encoding ||
	    settings.payload_type != sink->settings.payload_type ||
	    settings.orientation_id != sink->settings.orientation_id)
		video_sink_drop_source(sink, NULL);
	sink->settings = settings;
}

static void emit(struct video_sink *sink, const uint8_t *packet, size_t header, size_t payload,
		 bool of_key_frame)
{
	sink->emit(sink->arg, packet, header + payload);
	sink->packets++;
	sink->octets += payload;
	rate_limit_count(&sink->rate_limit, sink->settings.overhead + header + payload,
			 of_key_frame);
}

static void write_header(const struct video_sink *sink, uint32_t sequence, uint32_t timestamp,
			 bool marker, uint8_t *packet)
{
	rtp_write_header(&(struct rtp_packet){ marker, sink->settings.payload_type,
					       (uint16_t)(sequence + sink->sequence_shift),
					       timestamp + sink->timestamp_shift, sink->ssrc },
			 packet);
}

static struct vp8_numbers numbers_of(const struct video_sink *sink,
				     const struct cached_packet *cached)
{
	return (struct vp8_numbers){
		(cached->numbers.picture + sink->numbers_shift.picture) & VP8_PICTURE_MASK,
		(uint8_t)(cached->numbers.base_layer + sink->numbers_shift.base_layer),
	};
}

static void send_cached(struct video_sink *sink, const struct cached_packet *cached,
			bool of_key_frame)
{
	const uint8_t *payload = packet_cache_payload(&sink->shown->cache, cached);
	size_t header = RTP_HEADER_SIZE, length = cached->length;
	uint8_t packet[VIDEO_SINK_PACKET_MAX];

	write_header(sink, cached->sequence, cached->timestamp, cached->marker, packet);
	if (cached->oriented && sink->settings.orientation_id)
		header = rtp_write_extension(packet, sink->settings.orientation_id,
					     cached->orientation);
	if (length && sink->settings.encoding == VIDEO_VP8)
		length = vp8_renumber(payload, length, numbers_of(sink, cached), packet + header);
	else
		memcpy(packet + header, payload, length);
	emit(sink, packet, header, length, of_key_frame);
}

/* Sends the source's parameter sets in the place of its packet `sequence`, which moves on. */
static void insert_sets(struct video_sink *sink, uint32_t sequence, uint32_t timestamp)
{
	const struct parameter_set *sets = sink->shown->sets.items;
	uint8_t packet[RTP_HEADER_SIZE + PARAMETER_SET_SIZE];

	sink->first = sequence;
	sink->highest = sequence - 1;
	sink->inserted = 0;
	for (enum set_kind kind = SET_SEQUENCE; kind <= SET_PICTURE; kind++) {
		for (const struct parameter_set *set = sets; set < sets + PARAMETER_SETS_MAX;
		     set++) {
			if (!set->length || set->kind != kind)
				continue;
			write_header(sink, sequence, timestamp, false, packet);
			memcpy(packet + RTP_HEADER_SIZE, set->bytes, set->length);
			emit(sink, packet, RTP_HEADER_SIZE, set->length, false);
			sink->sequence_shift++;
			sink->inserted++;
		}
	}
}

/*
 * IR.94 3.3.1: sets that were sent only once may have been lost, so they go with every key frame.
 * But not after a gap, which may be the source's own, newer sets on their way.
 */
static bool should_repeat_sets(const struct video_sink *sink, struct key_frame_start start)
{
	return is_after(start.sequence, sink->first) &&
	       !parameter_sets_is_empty(&sink->shown->sets) &&
	       packet_cache_find(&sink->shown->cache, start.sequence - 1);
}

static void forward_key_frame_start(struct video_sink *sink, const struct cached_packet *key)
{
	struct key_frame_start start = video_source_key_frame_start(sink->shown, key);

	sink->key_frame = key->timestamp;
	sink->rate_limit.key_frame = 0;
	if (start.has_sets) {
		sink->key_owed = false;
	} else if (is_after(key->sequence, sink->highest) &&
		   (sink->key_owed || should_repeat_sets(sink, start))) {
		insert_sets(sink, key->sequence, key->timestamp);
		sink->key_owed = false;
	}
}

static void advance(struct video_sink *sink, const struct cached_packet *cached)
{
	sink->highest = cached->sequence;
	if (!cached->length)
		return;
	sink->frame = cached->timestamp;
	sink->in_frame = !cached->marker;
	sink->numbers = numbers_of(sink, cached);
	if (is_after(cached->timestamp + sink->timestamp_shift, sink->timestamp)) {
		sink->timestamp = cached->timestamp + sink->timestamp_shift;
		sink->idle_ticks = sink->shown->ticks - cached->tick;
	}
}

static void forward_packet(struct video_sink *sink, const struct cached_packet *cached)
{
	if (cached->key)
		forward_key_frame_start(sink, cached);
	if (is_after(cached->sequence, sink->highest))
		advance(sink, cached);
	send_cached(sink, cached, cached->timestamp == sink->key_frame);
	sink->resend_credit = MIN(sink->resend_credit + 1, RESEND_CREDIT_MAX);
}

/* Forwards what the source has, but if `finishing` no new frame. It may lose the source. */
static void forward(struct video_sink *sink, bool finishing)
{
	const struct packet_cache *cache = &sink->shown->cache;

	for (int i = 0; i < VIDEO_SINK_TICK_PACKETS && sink->cursor != cache->arrivals;
	     i++, sink->cursor++) {
		const struct cached_packet *cached = packet_cache_find_arrival(cache, sink->cursor);
		if (cached && is_after(sink->first, cached->sequence))
			continue;

		bool starts_frame = cached && cached->length && cached->timestamp != sink->frame &&
				    is_after(cached->sequence, sink->highest);
		if (!cached || (starts_frame && finishing) ||
		    !rate_limit_admit(&sink->rate_limit, starts_frame)) {
			sink->shown = NULL;
			return;
		}
		forward_packet(sink, cached);
	}
}

static void start_on(struct video_sink *sink, struct video_source *source,
		     const struct cached_packet *key)
{
	struct key_frame_start start = video_source_key_frame_start(source, key);
	uint32_t age = source->ticks - key->tick;
	uint32_t pause = sink->idle_ticks > age ? sink->idle_ticks - age : 1;

	sink->sequence_shift =
		(uint16_t)(sink->sequence_shift + sink->highest + 1 - start.sequence);
	sink->timestamp_shift = sink->timestamp + pause * VIDEO_TICK - key->timestamp;
	sink->numbers_shift = (struct vp8_numbers){
		(uint16_t)(sink->numbers.picture + 1 - key->numbers.picture),
		(uint8_t)(sink->numbers.base_layer + 1 - key->numbers.base_layer),
	};
	sink->shown = source;
	sink->epoch = source->cache.epoch;
	sink->cursor = start.arrival;
	sink->first = start.sequence;
	sink->highest = start.sequence - 1;
	sink->frame = key->timestamp;
	sink->inserted = 0;
	sink->key_owed = sink->waiting = false;
	sink->switched = true;
	if (!start.has_sets)
		insert_sets(sink, start.sequence, key->timestamp);
}

/* A source that has restarted is a new one. */
static void check_epoch(struct video_sink *sink)
{
	if (sink->shown && sink->shown->cache.epoch != sink->epoch)
		sink->shown = NULL;
}

void video_sink_select(struct video_sink *sink, struct video_source *wanted)
{
	check_epoch(sink);
	rate_limit_tick(&sink->rate_limit);
	sink->idle_ticks = MIN(sink->idle_ticks + 1, IDLE_TICKS_MAX);
	sink->waiting &= wanted == sink->wanted;
	sink->wanted = wanted;
}

static bool needs_switch(const struct video_sink *sink)
{
	return sink->wanted && sink->wanted != sink->shown &&
	       rate_limit_has_room(&sink->rate_limit);
}

void video_sink_send(struct video_sink *sink)
{
	struct video_source *wanted = sink->wanted;
	const struct cached_packet *key =
		needs_switch(sink) ? video_source_fresh_key_frame(wanted) : NULL;

	if (sink->shown)
		forward(sink, key);
	if (!key || (sink->shown && sink->in_frame && wanted->ticks - key->tick < FINISH_TICKS))
		return;
	start_on(sink, wanted, key);
	forward(sink, false);
}

void video_sink_end_tick(struct video_sink *sink)
{
	struct video_source *shown = sink->shown, *wanted = sink->wanted;
	bool waiting = needs_switch(sink);

	if (shown)
		source_feedback_add_viewer(&shown->requests, sink->rate_limit.kbps);
	if (shown && sink->key_owed && video_source_is_live(shown))
		source_feedback_want_key_frame(&shown->requests, sink->key_just_asked);
	if (wanted && wanted != shown && sink->rate_limit.kbps)
		source_feedback_add_viewer(&wanted->requests, sink->rate_limit.kbps);
	if (waiting && !video_source_fresh_key_frame(wanted))
		source_feedback_want_key_frame(&wanted->requests,
					       !sink->waiting || (sink->key_just_asked && !shown));
	sink->waiting = waiting;
	sink->key_just_asked = false;
}

void video_sink_request_key_frame(struct video_sink *sink, bool insistent)
{
	sink->key_just_asked |= insistent || !sink->key_owed;
	sink->key_owed = true;
}

void video_sink_resend(struct video_sink *sink, uint16_t sequence)
{
	uint16_t behind = (uint16_t)(sink->highest + sink->sequence_shift - sequence);
	uint32_t original = sink->highest - behind;

	check_epoch(sink);
	if (!sink->shown || behind >= PACKET_CACHE_PACKETS)
		return;
	if (is_after(sink->first, original)) {
		/*
		 * The sets may have changed since, and SRTP must never protect two texts under one
		 * number.
		 */
		if (sink->first - original <= sink->inserted)
			video_sink_request_key_frame(sink, false);
		return;
	}

	const struct cached_packet *cached = packet_cache_find(&sink->shown->cache, original);
	if (!cached) {
		video_source_request_packet(sink->shown, original);
	} else if (sink->resend_credit >= RESEND_COST && rate_limit_has_room(&sink->rate_limit)) {
		sink->resend_credit -= RESEND_COST;
		send_cached(sink, cached, false);
	}
}
