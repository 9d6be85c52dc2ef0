#include "focus/common/focus_state.h"

#include "sdp/audio.h"
#include "sip/message/mmtel.h"

const char *focus_unready_reason(const struct focus *focus)
{
	if (focus->draining)
		return "the server is draining";
	if (cluster_unready_reason(focus->cluster))
		return cluster_unready_reason(focus->cluster);
	return mrfp_ready(focus->mrfp) ? NULL : "no media server can take another call";
}

struct terms focus_terms(const struct focus *focus)
{
	struct terms terms = focus->options->terms;
	unsigned features = mrfp_features(focus->mrfp);

	if (!(features & PLENUM_FEATURE_CODECS))
		terms.barred |= AUDIO_BIT(AUDIO_OPUS) | AUDIO_BIT(AUDIO_G729) |
				AUDIO_BIT(AUDIO_COMFORT_NOISE);
	/* Such a driver would send in the clear what we had promised to encrypt. */
	if (!(features & PLENUM_FEATURE_SRTP) && terms.srtp == SRTP_REQUIRED)
		terms.barred = ~0U;
	else if (!(features & PLENUM_FEATURE_SRTP))
		terms.srtp = SRTP_OFF;
	return terms;
}

bool focus_has_video(const struct focus *focus, const struct conference *conference)
{
	return (!conference || conference->policy.video) &&
	       mrfp_features(focus->mrfp) & PLENUM_FEATURE_VIDEO;
}

void focus_set_number(const struct focus *focus, const struct conference *conference,
		      struct local_identity *identity)
{
	_Static_assert((int)LOCAL_NUMBER_SIZE == NUMBER_SIZE,
		       "the two layers' numbers have one size");
	const struct numbering *plan = &focus->directory->options->numbering;
	const struct text_list *numbers = &conference->policy.numbers;

	if (!agent_is_on_trunk(focus->agent))
		return;
	for (size_t i = 0; i < numbers->count; i++)
		if (number_to_global(plan, numbers->items[i], identity->number))
			return;
	if (!number_to_global(plan, conference->id, identity->number))
		identity->number[0] = '\0';
}

struct local_identity focus_identity(const struct focus *focus, const struct conference *conference)
{
	struct local_identity identity = { conference->id, "Conference",
					   focus_has_video(focus, conference)
						   ? ";isfocus" MMTEL_VIDEO
						   : ";isfocus" MMTEL_AUDIO,
					   &conference->scope };

	focus_set_number(focus, conference, &identity);
	return identity;
}
