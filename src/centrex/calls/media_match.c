#include "centrex/calls/media_match.h"

#include <stdlib.h>

#include "base/util/text.h"
#include "sdp/audio.h"
#include "sdp/edit.h"
#include "sdp/third_party.h"

/* Two phones may share a codec that Plenum does not know. */
static bool has_speech_format(const struct sdp_media *media, const struct plenum_format *format)
{
	enum audio_encoding encoding = audio_encoding_of(format);

	if (encoding != AUDIO_UNSUPPORTED)
		return encoding < AUDIO_SPEECH_ENCODINGS && audio_find_match(media, format);
	if (format->payload_type < FIRST_DYNAMIC_TYPE)
		return sdp_find_format(media, format->payload_type);
	for (unsigned i = 0; i < media->format_count; i++)
		if (text_is(media->formats[i].encoding, format->encoding))
			return !text_is(format->encoding, "telephone-event");
	return false;
}

static enum media_match match_lines(const struct sdp_media *one, const struct sdp_media *other)
{
	if (!one || !other || sdp_media_is_secure(one) != sdp_media_is_secure(other))
		return MEDIA_MISMATCH;
	for (unsigned i = 0; i < other->format_count; i++)
		if (has_speech_format(one, &other->formats[i]))
			return one->crypto.key.suite == other->crypto.key.suite
				       ? MEDIA_MATCH
				       : MEDIA_SUITES_DIFFER;
	return MEDIA_MISMATCH;
}

enum media_match media_match(const char *one, const char *other)
{
	struct sdp *first = sdp_try_text(one), *second = sdp_try_text(other);
	enum media_match match = match_lines(sdp_audio(first), sdp_audio(second));

	sdp_free(first);
	sdp_free(second);
	return match;
}

bool media_has_keys(const char *sdp)
{
	char *text = sdp ? sdp_edit_secure_audio(sdp, true) : NULL;
	struct sdp *secured = sdp_try_text(text);
	bool has_keys = sdp_audio(secured) && sdp_audio(secured)->crypto.key.suite;

	sdp_free(secured);
	free(text);
	return has_keys;
}
