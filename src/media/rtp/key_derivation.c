#include "media/rtp/key_derivation.h"

#include <string.h>
#include <sys/param.h>

#include "base/util/bytes.h"
#include "base/util/memory.h"
#include "sdp/crypto.h"

enum {
	STREAMS_MAX = 2 * SESSION_SOURCES_MAX,
	PERIODS_KEPT = 4,    /* for RTP, RTCP, and packets out of order */
	TRIALS_A_TICK = 4,   /* what one packet needs while its rollover counter is sought */
	PERIODS_A_TICK = 16, /* so that the peer itself cannot take a thread's time either */
	SRTCP_INDEX_SIZE = 4,
};

struct stream_id {
	enum protocol protocol;
	uint32_t ssrc;
};

/* Only an authentic packet makes or changes one. */
struct stream {
	struct stream_id id;
	uint64_t highest;
	bool seen[RESEND_WINDOW]; /* by index, as a ring */
};

struct period {
	struct stream_id id;
	uint64_t r;
	struct keyed_session session; /* opened when a packet needs it */
};

struct key_derivation {
	struct session_settings settings;
	unsigned trials, periods; /* in this tick, */
	bool has_refused;	  /* and whether more were wanted */
	unsigned streams_made, periods_proved;
	struct stream streams[STREAMS_MAX];
	struct period proved[PERIODS_KEPT];
	/* For each protocol, the one after the latest. Forgeries cannot take its place or turn. */
	struct period next[PROTOCOL_RTCP + 1];
	struct period trial;
};

struct key_derivation *key_derivation_new(const struct session_settings *settings)
{
	struct key_derivation *derivation = mem_zalloc(sizeof(*derivation));

	derivation->settings = *settings;
	return derivation;
}

void key_derivation_free(struct key_derivation *derivation)
{
	if (!derivation)
		return;
	for (size_t i = 0; i < COUNT_OF(derivation->proved); i++)
		keyed_session_close(&derivation->proved[i].session);
	for (size_t i = 0; i < COUNT_OF(derivation->next); i++)
		keyed_session_close(&derivation->next[i].session);
	keyed_session_close(&derivation->trial.session);
	explicit_bzero(derivation, sizeof(*derivation));
	free(derivation);
}

void key_derivation_tick(struct key_derivation *derivation)
{
	if (!derivation)
		return;
	derivation->trials = derivation->periods = 0;
	derivation->has_refused = false;
}

bool key_derivation_has_refused(const struct key_derivation *derivation)
{
	return derivation && derivation->has_refused;
}

static bool is_same(struct stream_id one, struct stream_id other)
{
	return one.protocol == other.protocol && one.ssrc == other.ssrc;
}

static struct stream *find_stream(struct key_derivation *derivation, struct stream_id id)
{
	for (unsigned i = 0; i < MIN(derivation->streams_made, STREAMS_MAX); i++)
		if (is_same(derivation->streams[i].id, id))
			return &derivation->streams[i];
	return NULL;
}

static bool is_replay(const struct stream *stream, uint64_t index)
{
	return stream && index <= stream->highest &&
	       (stream->highest - index >= RESEND_WINDOW || stream->seen[index % RESEND_WINDOW]);
}

static void note_index(struct key_derivation *derivation, struct stream_id id, uint64_t index)
{
	struct stream *stream = find_stream(derivation, id);

	if (!stream) {
		stream = &derivation->streams[derivation->streams_made++ % STREAMS_MAX];
		*stream = (struct stream){ id, index };
	}
	for (uint64_t at = stream->highest + 1;
	     at < MIN(index, stream->highest + 1 + RESEND_WINDOW); at++)
		stream->seen[at % RESEND_WINDOW] = false;
	stream->seen[index % RESEND_WINDOW] = true;
	stream->highest = MAX(stream->highest, index);
}

static bool is_period(const struct period *period, struct stream_id id, uint64_t r)
{
	return is_same(period->id, id) && period->r == r;
}

static void reset_period(struct period *period, struct stream_id id, uint64_t r)
{
	keyed_session_close(&period->session);
	*period = (struct period){ id, r };
}

static void open_period(const struct key_derivation *derivation, struct period *period)
{
	struct session_settings settings = derivation->settings;
	uint8_t *salt_end = settings.key.bytes + crypto_key_size(settings.key.suite);

	for (uint64_t r = period->r; r; r >>= 8)
		*--salt_end ^= (uint8_t)r;
	keyed_session_open_for(&period->session, &settings, period->id.ssrc);
	explicit_bzero(&settings, sizeof(settings));
}

static struct period *find_proved(struct key_derivation *derivation, struct stream_id id,
				  uint64_t r)
{
	for (unsigned i = 0; i < MIN(derivation->periods_proved, PERIODS_KEPT); i++)
		if (is_period(&derivation->proved[i], id, r))
			return &derivation->proved[i];
	return NULL;
}

/* Returns the keys of a period that no packet has proved, or NULL if this tick has had enough. */
static struct period *derive(struct key_derivation *derivation, struct stream_id id, uint64_t r)
{
	struct period *period = &derivation->next[id.protocol];

	if (derivation->periods >= PERIODS_A_TICK)
		return NULL;
	if (!is_period(period, id, r)) {
		if (derivation->trials >= TRIALS_A_TICK)
			return NULL;
		derivation->trials++;
		period = &derivation->trial;
		reset_period(period, id, r);
	}
	if (!period->session.library)
		open_period(derivation, period);
	return period;
}

static void keep_period(struct key_derivation *derivation, struct period *period)
{
	struct period *kept = &derivation->proved[derivation->periods_proved++ % PERIODS_KEPT];

	derivation->periods++;
	derivation->trials -= period == &derivation->trial;
	keyed_session_close(&kept->session);
	*kept = *period;
	explicit_bzero(period, sizeof(*period));
	reset_period(&derivation->next[kept->id.protocol], kept->id,
		     (find_stream(derivation, kept->id)->highest >> derivation->settings.kdr) + 1);
}

static size_t unprotect_index(struct key_derivation *derivation, struct stream_id id,
			      uint64_t index, uint8_t *packet, size_t length)
{
	uint64_t r = index >> derivation->settings.kdr;

	if (is_replay(find_stream(derivation, id), index))
		return 0;

	struct period *proved = find_proved(derivation, id, r);
	struct period *period = proved ? proved : derive(derivation, id, r);
	derivation->has_refused |= !period;
	if (!period)
		return 0;
	length = id.protocol == PROTOCOL_RTP
			 ? keyed_session_unprotect_at(&period->session, (uint32_t)(index >> 16),
						      packet, length)
			 : keyed_session_unprotect(&period->session, id.protocol, packet, length);
	if (!length)
		return 0;
	note_index(derivation, id, index);
	if (!proved)
		keep_period(derivation, period);
	return length;
}

size_t key_derivation_unprotect_at(struct key_derivation *derivation, uint32_t roc, uint8_t *packet,
				   size_t length)
{
	return unprotect_index(derivation,
			       (struct stream_id){ PROTOCOL_RTP, read_be32(packet + 8) },
			       (uint64_t)roc << 16 | read_be16(packet + 2), packet, length);
}

/* RFC 3711 3.3.1: the index with this sequence number that is nearest to the highest. */
static uint32_t estimate_roc(struct key_derivation *derivation, const uint8_t *packet)
{
	const struct stream *stream =
		find_stream(derivation, (struct stream_id){ PROTOCOL_RTP, read_be32(packet + 8) });
	int64_t highest = stream ? (int64_t)stream->highest : 0;

	return (uint32_t)(MAX(0, highest + (int16_t)(read_be16(packet + 2) - highest)) >> 16);
}

size_t key_derivation_unprotect(struct key_derivation *derivation, enum protocol protocol,
				uint8_t *packet, size_t length)
{
	if (protocol == PROTOCOL_RTP)
		return key_derivation_unprotect_at(derivation, estimate_roc(derivation, packet),
						   packet, length);
	if (length < SRTCP_HEADER_SIZE + SRTCP_INDEX_SIZE + SRTCP_TAG_SIZE)
		return 0;

	uint32_t index = read_be32(packet + length - SRTCP_TAG_SIZE - SRTCP_INDEX_SIZE) & INT32_MAX;
	return unprotect_index(derivation, (struct stream_id){ protocol, read_be32(packet + 4) },
			       index, packet, length);
}

uint32_t key_derivation_roc(struct key_derivation *derivation, uint32_t ssrc)
{
	const struct stream *stream =
		find_stream(derivation, (struct stream_id){ PROTOCOL_RTP, ssrc });

	return stream ? (uint32_t)(stream->highest >> 16) : 0;
}
