/* The audio payload formats that Plenum can mix, and how each is offered and answered. */
#pragma once

#include "sdp/sdp.h"

enum audio_encoding {
	AUDIO_PCMU,
	AUDIO_PCMA,
	AUDIO_G722,
	AUDIO_AMR,
	AUDIO_AMR_WB,
	AUDIO_OPUS,
	AUDIO_G729,
	AUDIO_SPEECH_ENCODINGS,
	AUDIO_TELEPHONE_EVENT = AUDIO_SPEECH_ENCODINGS,
	AUDIO_COMFORT_NOISE,
	AUDIO_UNSUPPORTED,
};

/* A set of encodings is a sum of these. */
#define AUDIO_BIT(encoding) (1U << (encoding))

/* Returns the encoding with this name in SDP, or AUDIO_UNSUPPORTED. */
enum audio_encoding audio_encoding_named(const char *name);

/* The name in SDP of an encoding that we have. */
const char *audio_encoding_name(enum audio_encoding encoding);

/* Tells whether it is AMR or AMR-WB. */
bool audio_is_amr(enum audio_encoding encoding);

/* Fills in what a parsed format may lack: the name of a static type, or the clock rate. */
void audio_complete_format(struct plenum_format *format);

/* Tells what a format is, taking its clock rate, channels and parameters into account. */
enum audio_encoding audio_encoding_of(const struct plenum_format *format);

/* Returns the first speech format among `count` that we support, or NULL. */
const struct plenum_format *audio_first_speech(const struct plenum_format *formats, unsigned count);

/* The same among a line's formats, passing over the `barred` encodings. */
const struct plenum_format *audio_choose_speech(const struct sdp_media *media, unsigned barred);

/* Returns the number that a format has for a parameter, or `fallback`. */
unsigned audio_parameter(const struct plenum_format *format, const char *name, unsigned fallback);

/* Returns the line's format that carries the same packets as `format`, or NULL. */
const struct plenum_format *audio_find_match(const struct sdp_media *media,
					     const struct plenum_format *format);

/* Adds to `answer` the speech format chosen from the offer, and those offered that go with it. */
void audio_answer(struct sdp_media *answer, const struct sdp_media *offer, unsigned barred);

/* Adds every format that `offer` lacks, on payload types that neither it nor `peer` uses. */
void audio_offer_all(struct sdp_media *offer, const struct sdp_media *peer, unsigned barred);
