#include "sdp/audio.h"

#include <assert.h>
#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "sdp/amr.h"

#define ALL_KEYS "0-15"
/* The mix is wideband and mono, so more would be wasted. */
#define OPUS_PARAMETERS                                                                            \
	"maxplaybackrate=16000;sprop-maxcapturerate=16000;maxaveragebitrate=32000;useinbandfec=1"

/* In the order of our offers: the widest band first, and telephone-event last (TS 24.147 6.3). */
static const struct known_format {
	enum audio_encoding encoding;
	const char *name;
	uint32_t clock_rate;
	uint8_t payload_type; /* fixed by RFC 3551 if below 96; else the one we like to offer */
	bool octet_aligned;
	const char *parameters; /* ours, where they never vary */
} known_formats[] = {
	{ AUDIO_AMR_WB, "AMR-WB", 16000, 104 },
	{ AUDIO_AMR_WB, "AMR-WB", 16000, 105, .octet_aligned = true },
	{ AUDIO_G722, "G722", 8000, 9 },
	{ AUDIO_OPUS, "opus", 48000, 106, .parameters = OPUS_PARAMETERS },
	{ AUDIO_PCMA, "PCMA", 8000, 8 },
	{ AUDIO_PCMU, "PCMU", 8000, 0 },
	{ AUDIO_AMR, "AMR", 8000, 102 },
	{ AUDIO_AMR, "AMR", 8000, 103, .octet_aligned = true },
#ifdef PLENUM_HAS_G729
	{ AUDIO_G729, "G729", 8000, 18, .parameters = "annexb=no" },
#endif
	{ AUDIO_COMFORT_NOISE, "CN", 8000, 13 },
	{ AUDIO_TELEPHONE_EVENT, "telephone-event", 8000, 101, .parameters = ALL_KEYS },
	{ AUDIO_TELEPHONE_EVENT, "telephone-event", 16000, 100, .parameters = ALL_KEYS },
	{ AUDIO_TELEPHONE_EVENT, "telephone-event", 48000, 107, .parameters = ALL_KEYS },
};

enum audio_encoding audio_encoding_named(const char *name)
{
	for (size_t i = 0; i < COUNT_OF(known_formats); i++)
		if (text_is(name, known_formats[i].name))
			return known_formats[i].encoding;
	return AUDIO_UNSUPPORTED;
}

const char *audio_encoding_name(enum audio_encoding encoding)
{
	for (size_t i = 0; i < COUNT_OF(known_formats); i++)
		if (known_formats[i].encoding == encoding)
			return known_formats[i].name;
	return "";
}

/* RFC 7587 7: Opus is always described as having two. */
static uint8_t channels_of(const struct known_format *known)
{
	return known->encoding == AUDIO_OPUS ? 2 : 1;
}

bool audio_is_amr(enum audio_encoding encoding)
{
	return encoding == AUDIO_AMR || encoding == AUDIO_AMR_WB;
}

void audio_complete_format(struct plenum_format *format)
{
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
		if (format->channels > channels_of(known) ||
		    format->clock_rate != known->clock_rate ||
		    !text_is(format->encoding, known->name))
			continue;
		if (!audio_is_amr(known->encoding) || (amr_parameters_parse(&amr, format) &&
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

const struct plenum_format *audio_choose_speech(const struct sdp_media *media, unsigned barred)
{
	for (unsigned i = 0; i < media->format_count; i++) {
		enum audio_encoding encoding = audio_encoding_of(&media->formats[i]);
		if (encoding < AUDIO_SPEECH_ENCODINGS && !(barred & AUDIO_BIT(encoding)))
			return &media->formats[i];
	}
	return NULL;
}

unsigned audio_parameter(const struct plenum_format *format, const char *name, unsigned fallback)
{
	char copy[PLENUM_PARAMETERS_SIZE], *rest = copy;
	uint64_t number;

	text_copy(copy, sizeof(copy), format->parameters);
	for (char *value; (value = text_field(&rest, ";"));)
		if (text_is(strsep(&value, "="), name) &&
		    text_to_number(value, UINT32_MAX, &number))
			return (unsigned)number;
	return fallback;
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
	struct plenum_format format = { known->clock_rate, payload_type, channels_of(known) };
	struct amr_parameters amr = { .octet_aligned = known->octet_aligned };

	text_copy(format.encoding, sizeof(format.encoding), known->name);
	if (audio_is_amr(known->encoding)) {
		if (offered)
			amr_parameters_parse(&amr, offered);
		amr_parameters_print(&amr, &format);
	} else if (known->parameters) {
		text_copy(format.parameters, sizeof(format.parameters), known->parameters);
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

/* AMR and Opus describe silence in frames of their own. */
static void add_comfort_noise(struct sdp_media *answer, const struct sdp_media *offer,
			      const struct plenum_format *speech)
{
	if (speech->clock_rate != 8000 || audio_is_amr(audio_encoding_of(speech)))
		return;

	const struct plenum_format *noise =
		audio_find_match(offer, &(struct plenum_format){ 8000, .encoding = "CN" });
	if (noise)
		add_ours(answer, identify(noise), noise->payload_type, noise);
}

void audio_answer(struct sdp_media *answer, const struct sdp_media *offer, unsigned barred)
{
	const struct plenum_format *speech = audio_choose_speech(offer, barred);

	if (!speech)
		return;
	add_ours(answer, identify(speech), speech->payload_type, speech);
	if (!(barred & AUDIO_BIT(AUDIO_COMFORT_NOISE)))
		add_comfort_noise(answer, offer, speech);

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

static bool is_barred(const struct known_format *known, unsigned barred)
{
	/* Events at this rate go with Opus alone. */
	return barred & AUDIO_BIT(known->clock_rate == 48000 ? AUDIO_OPUS : known->encoding);
}

void audio_offer_all(struct sdp_media *offer, const struct sdp_media *peer, unsigned barred)
{
	for (size_t i = 0; i < COUNT_OF(known_formats); i++) {
		const struct known_format *known = &known_formats[i];
		if (is_barred(known, barred) || find_known(offer, known))
			continue;

		int type = choose_payload_type(offer, peer, known);
		if (type >= 0)
			add_ours(offer, known, (uint8_t)type,
				 peer ? find_known(peer, known) : NULL);
	}
	move_events_last(offer);
}
