#include "sdp/third_party.h"

#include <string.h>
#include <sys/param.h>

#include "base/format/address.h"
#include "base/util/random.h"
#include "base/util/text.h"
#include "sdp/edit.h"

struct sdp *sdp_try_text(const char *text)
{
	return text ? sdp_from_text(text, strlen(text), &(struct error){ "" }) : NULL;
}

const struct sdp_media *sdp_audio(const struct sdp *sdp)
{
	for (unsigned i = 0; sdp && i < sdp->media_count; i++)
		if (sdp->media[i].port && text_is(sdp->media[i].kind, "audio"))
			return &sdp->media[i];
	return NULL;
}

static enum plenum_mode direction_of(const struct sdp_media *media)
{
	if (!media)
		return PLENUM_SEND_RECEIVE;
	if (media->host.any.sa_family && address_is_any(&media->host))
		return media->direction & PLENUM_SEND_ONLY;
	return media->direction;
}

enum plenum_mode sdp_audio_direction(const char *text)
{
	struct sdp *sdp = sdp_try_text(text);
	enum plenum_mode direction = direction_of(sdp_audio(sdp));

	sdp_free(sdp);
	return direction;
}

static bool is_open_video(const struct sdp_media *media)
{
	return media->port && text_is(media->kind, "video");
}

bool sdp_has_video(const char *text)
{
	struct sdp *sdp = sdp_try_text(text);
	bool found = false;

	for (unsigned i = 0; sdp && i < sdp->media_count; i++)
		found |= is_open_video(&sdp->media[i]);
	sdp_free(sdp);
	return found;
}

bool sdp_holds_call(const char *text)
{
	struct sdp *sdp = sdp_try_text(text);
	unsigned directions = direction_of(sdp_audio(sdp));

	for (unsigned i = 0; sdp && i < sdp->media_count; i++)
		if (is_open_video(&sdp->media[i]))
			directions |= direction_of(&sdp->media[i]);
	sdp_free(sdp);
	return !(directions & PLENUM_RECEIVE_ONLY);
}

static bool same_stream(const struct sdp_media *one, const struct sdp_media *other)
{
	return text_is(one->kind, other->kind) && one->port == other->port &&
	       address_same_host(&one->host, &other->host) && one->direction == other->direction &&
	       one->crypto.key.suite == other->crypto.key.suite &&
	       memcmp(one->crypto.key.bytes, other->crypto.key.bytes, PLENUM_KEY_SIZE) == 0 &&
	       (!one->format_count || !other->format_count ||
		one->formats->payload_type == other->formats->payload_type);
}

static bool covers(const struct sdp *one, const struct sdp *other)
{
	for (unsigned i = 0; i < other->media_count; i++) {
		bool found = !other->media[i].port;

		for (unsigned j = 0; !found && j < one->media_count; j++)
			found = same_stream(&one->media[j], &other->media[i]);
		if (!found)
			return false;
	}
	return true;
}

bool sdp_equivalent(const char *one, const char *other)
{
	struct sdp *first = sdp_try_text(one), *second = sdp_try_text(other);
	bool equivalent = first && second && covers(first, second) && covers(second, first);

	sdp_free(first);
	sdp_free(second);
	return equivalent;
}

/* The next description is another's, which may use a dynamic payload type for something else. */
static void keep_one_format(struct sdp_media *media)
{
	unsigned kept = 0;

	while (kept < media->format_count &&
	       media->formats[kept].payload_type >= FIRST_DYNAMIC_TYPE)
		kept++;
	if (kept < media->format_count && !media->video_formats)
		media->formats[0] = media->formats[kept];
	media->format_count = MIN(media->format_count, 1);
}

static void silence(struct sdp_media *media)
{
	sa_family_t family = media->host.any.sa_family;

	if (!sdp_media_is_rtp(media))
		sdp_close_media(media);
	media->host = media->rtcp = (union plenum_address){ 0 };
	media->host.any.sa_family = family ? family : AF_INET;
	keep_one_format(media);
	/* RFC 4568 7.1.2: an answer must not have the key of its offer. */
	if (media->crypto.key.suite)
		crypto_generate(&media->crypto.key, media->crypto.key.suite);
	media->direction = PLENUM_INACTIVE;
	media->preconditions.count = 0;
}

char *sdp_black_hole(const char *offer, const char *keys)
{
	struct sdp *sdp = sdp_try_text(offer);

	if (!sdp)
		return NULL;
	for (unsigned i = 0; i < sdp->media_count; i++)
		silence(&sdp->media[i]);
	sdp->session_id = sdp->version = random_between(1, INT32_MAX / 2);
	sdp->origin = (union plenum_address){ .any.sa_family = AF_INET };

	char *text = sdp_to_text(sdp);
	sdp_free(sdp);
	if (keys)
		text_replace(&text, sdp_edit_answer_keys(text, offer, keys));
	return text;
}
