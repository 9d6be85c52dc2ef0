#include "sdp/audio.h"

#include <assert.h>
#include <sys/param.h>

#include "base/memory.h"
#include "base/text.h"
#include "sdp/amr.h"

enum {
	FIRST_DYNAMIC_TYPE = 96,
	FRAME_MS = 20
};

#define ALL_KEYS "0-15"

/* In the order of our offers: the widest band first, and telephone-event last (TS 24.147 6.3). */
static const struct known_format {
	enum audio_encoding encoding;
	const char *name;
	uint32_t clock_rate;
	uint8_t payload_type; /* fixed by RFC 3551 if below 96; else the one we like to offer */
	bool octet_aligned;
} known_formats[] = {
	{ AUDIO_AMR_WB, "AMR-WB", 16000, 104, false },
	{ AUDIO_AMR_WB, "AMR-WB", 16000, 105, true },
	{ AUDIO_G722, "G722", 8000, 9, false },
	{ AUDIO_PCMA, "PCMA", 8000, 8, false },
	{ AUDIO_PCMU, "PCMU", 8000, 0, false },
	{ AUDIO_AMR, "AMR", 8000, 102, false },
	{ AUDIO_AMR, "AMR", 8000, 103, true },
	{ AUDIO_TELEPHONE_EVENT, "telephone-event", 8000, 101, false },
	{ AUDIO_TELEPHONE_EVENT, "telephone-event", 16000, 100, false },
};

static bool is_amr(enum audio_encoding encoding)
{
	return encoding == AUDIO_AMR || encoding == AUDIO_AMR_WB;
}

void audio_complete_format(struct plenum_format *format)
{
	/* The spelling in TS 24.147's own example. */
	if (text_is(format->encoding, "telphone-event"))
		text_copy(format->encoding, sizeof(format->encoding), "telephone-event");
	if (!format->channels)
		format->channels = 1;
	for (size_t i = 0; i < COUNT_OF(known_formats); i++) {
		const struct known_format *known = &known_formats[i];
		if (!format->encoding[0] && format->payload_type == known->payload_type &&
		    known->payload_type < FIRST_DYNAMIC_TYPE)
			text_copy(format->encoding, sizeof(format->encoding), known->name);
		if (!format->clock_rate && text_is(format->encoding, known->name))
			format->clock_rate = known->clock_rate;
	}
}

static const struct known_format *identify(const struct plenum_format *format)
{
	for (size_t i = 0; i < COUNT_OF(known_formats); i++) {
		const struct known_format *known = &known_formats[i];
		struct amr_parameters amr;
		if (format->channels > 1 || format->clock_rate != known->clock_rate ||
		    !text_is(format->encoding, known->name))
			continue;
		if (!is_amr(known->encoding) || (amr_parameters_parse(&amr, format) &&
						 amr.octet_aligned == known->octet_aligned))
			return known;
	}
	return NULL;
}

enum audio_encoding audio_encoding_of(const struct plenum_format *format)
{
	const struct known_format *known = identify(format);

	return known ? known->encoding : AUDIO_UNSUPPORTED;
}

const struct plenum_format *audio_first_speech(const struct plenum_format *formats, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		if (audio_encoding_of(&formats[i]) < AUDIO_SPEECH_ENCODINGS)
			return &formats[i];
	return NULL;
}

static const struct plenum_format *find_known(const struct sdp_media *media,
					      const struct known_format *known)
{
	for (unsigned i = 0; known && i < media->format_count; i++)
		if (identify(&media->formats[i]) == known)
			return &media->formats[i];
	return NULL;
}

const struct plenum_format *audio_find_match(const struct sdp_media *media,
					     const struct plenum_format *format)
{
	return find_known(media, identify(format));
}

/* Adds our own description of a format. The packing and mode-set of `offered` are kept. */
static void add_ours(struct sdp_media *media, const struct known_format *known,
		     uint8_t payload_type, const struct plenum_format *offered)
{
	assert(known);
	struct plenum_format format = { known->clock_rate, payload_type, 1, "", "" };
	struct amr_parameters amr = { .octet_aligned = known->octet_aligned };

	text_copy(format.encoding, sizeof(format.encoding), known->name);
	if (is_amr(known->encoding)) {
		if (offered)
			amr_parameters_parse(&amr, offered);
		amr_parameters_print(&amr, &format);
	} else if (known->encoding == AUDIO_TELEPHONE_EVENT) {
		text_copy(format.parameters, sizeof(format.parameters), ALL_KEYS);
	}
	sdp_add_format(media, &format);
}

/* Events at another rate than the speech make some border controllers fall back to narrowband. */
static const struct plenum_format *best_events(const struct sdp_media *offer, uint32_t clock_rate)
{
	const struct plenum_format *other = NULL;

	for (unsigned i = 0; i < offer->format_count; i++) {
		const struct plenum_format *format = &offer->formats[i];
		if (audio_encoding_of(format) != AUDIO_TELEPHONE_EVENT)
			continue;
		if (format->clock_rate == clock_rate)
			return format;
		other = other ? other : format;
	}
	return other;
}

void audio_answer(struct sdp_media *answer, const struct sdp_media *offer)
{
	const struct plenum_format *speech =
		audio_first_speech(offer->formats, offer->format_count);

	if (!speech)
		return;
	add_ours(answer, identify(speech), speech->payload_type, speech);

	const struct plenum_format *events = best_events(offer, speech->clock_rate);
	if (events)
		add_ours(answer, identify(events), events->payload_type, events);
}

/* RFC 3264 8.3.2: a payload type keeps its meaning for the whole session. */
static int choose_payload_type(const struct sdp_media *offer, const struct sdp_media *peer,
			       const struct known_format *known)
{
	const struct plenum_format *theirs = peer ? find_known(peer, known) : NULL;

	if (theirs && !sdp_find_format(offer, theirs->payload_type))
		return theirs->payload_type;
	for (int type = FIRST_DYNAMIC_TYPE - 1; type < SDP_FORMATS_MAX; type++) {
		unsigned candidate =
			type < FIRST_DYNAMIC_TYPE ? known->payload_type : (unsigned)type;
		if (!sdp_find_format(offer, candidate) &&
		    !(peer && sdp_find_format(peer, candidate)))
			return (int)candidate;
	}
	return -1;
}

static void move_events_last(struct sdp_media *media)
{
	unsigned speech = 0;

	for (unsigned i = 0; i < media->format_count; i++) {
		struct plenum_format format = media->formats[i];
		if (audio_encoding_of(&format) == AUDIO_TELEPHONE_EVENT)
			continue;
		for (unsigned at = i; at > speech; at--)
			media->formats[at] = media->formats[at - 1];
		media->formats[speech++] = format;
	}
}

void audio_offer_all(struct sdp_media *offer, const struct sdp_media *peer)
{
	for (size_t i = 0; i < COUNT_OF(known_formats); i++) {
		const struct known_format *known = &known_formats[i];
		int type = find_known(offer, known) ? -1 : choose_payload_type(offer, peer, known);
		if (type >= 0)
			add_ours(offer, known, (uint8_t)type,
				 peer ? find_known(peer, known) : NULL);
	}
	move_events_last(offer);
}

/* The payload of one packet, in bytes. */
static unsigned payload_size(const struct plenum_format *format, unsigned ptime_ms)
{
	enum audio_encoding encoding = audio_encoding_of(format);
	struct amr_parameters amr;

	if (!is_amr(encoding) || !amr_parameters_parse(&amr, format))
		return encoding < AUDIO_SPEECH_ENCODINGS ? 8 * ptime_ms : 0;

	unsigned highest = 31 - (unsigned)__builtin_clz(amr.mode_set);
	unsigned bits = (unsigned)amr_frame_bits(encoding == AUDIO_AMR_WB, highest);
	unsigned frames = MAX(ptime_ms / FRAME_MS, 1);
	return amr.octet_aligned ? 1 + frames * (1 + howmany(bits, 8))
				 : howmany(4 + frames * (6 + bits), 8);
}

int audio_bandwidth(const struct sdp_media *media)
{
	unsigned headers = 12 + 8 + (media->host.any.sa_family == AF_INET6 ? 40 : 20);
	unsigned ptime_ms = MIN(media->ptime_ms ? media->ptime_ms : FRAME_MS, FRAME_MS),
		 largest = 0;

	for (unsigned i = 0; i < media->format_count; i++)
		largest = MAX(largest, payload_size(&media->formats[i], ptime_ms));
	return (int)howmany(8 * (headers + largest), ptime_ms);
}
