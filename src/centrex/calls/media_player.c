#include "centrex/calls/media_player.h"

#include <string.h>

#include "base/util/memory.h"
#include "base/util/text.h"
#include "mrfp/saved.h"
#include "sdp/edit.h"
#include "sdp/saved.h"
#include "sdp/third_party.h"
#include "sip/b2bua/b2bua.h"

static void on_configured(void *owner, enum plenum_status status, const union plenum_address *rtp)
{
	struct media_player *player = owner;

	if (status == PLENUM_OK)
		player->rtp = *rtp;
	player->handler->ready(player->owner, status);
}

static void report_played(const struct media_player *player)
{
	if (player->handler->played)
		player->handler->played(player->owner);
}

static void on_event(void *owner, const struct plenum_event *event)
{
	if (event->type == PLENUM_SIGNAL_ENDED || event->type == PLENUM_MEDIA_LOST)
		report_played(owner);
}

static void on_signalled(void *owner, enum plenum_status status)
{
	if (status != PLENUM_OK)
		report_played(owner);
}

struct media_player *media_player_new_beside(const struct centrex *centrex,
					     const struct media_player *other,
					     const struct media_player_handler *handler,
					     void *owner)
{
	static const struct mrfp_handler mrfp_handler = { on_configured, on_event, on_signalled };
	struct media_player *player = mem_zalloc(sizeof(*player));

	player->handler = handler;
	player->owner = owner;
	player->negotiation.terms = (struct terms){ centrex->terms.barred, centrex->terms.srtp };
	/* Nothing is described before the MRFP has replied. */
	player->negotiation.reserved = true;
	player->context = other ? NULL : mrfp_context_new(centrex->mrfp);
	player->termination = mrfp_termination_new(other ? other->context : player->context,
						   &mrfp_handler, player);
	return player;
}

struct media_player *media_player_new(const struct centrex *centrex, unsigned barred,
				      const struct media_player_handler *handler, void *owner)
{
	struct media_player *player = media_player_new_beside(centrex, NULL, handler, owner);

	player->negotiation.terms.barred |= barred;
	return player;
}

json_t *media_player_save(const struct media_player *player)
{
	json_t *negotiation = player ? negotiation_save(&player->negotiation) : NULL;

	if (!negotiation)
		return NULL;
	return json_pack("{so sI so so*}", "negotiation", negotiation, "barred",
			 (json_int_t)player->negotiation.terms.barred, "rtp",
			 json_address(&player->rtp), "termination",
			 mrfp_termination_save(player->termination));
}

struct media_player *media_player_restore(const struct centrex *centrex, const json_t *saved,
					  const struct media_player *other,
					  const struct media_player_handler *handler, void *owner)
{
	struct error error;
	bool unsettled;

	if (!saved)
		return NULL;

	struct media_player *player = media_player_new_beside(centrex, other, handler, owner);

	player->negotiation.terms.barred |= (unsigned)json_integer_of(saved, "barred");
	player->rtp = json_address_of(saved, "rtp");
	if (!player->rtp.any.sa_family ||
	    !negotiation_restore(&player->negotiation, json_object_get(saved, "negotiation"),
				 &unsettled, &error)) {
		log_warning(NULL, "a stored termination is damaged, and is dropped");
		media_player_free(player);
		return NULL;
	}
	mrfp_termination_restore(player->termination, json_object_get(saved, "termination"),
				 &player->rtp);
	return player;
}

void media_player_free(struct media_player *player)
{
	if (!player)
		return;
	mrfp_termination_release(player->termination);
	if (player->context)
		mrfp_context_release(player->context);
	negotiation_clear(&player->negotiation);
	free(player);
}

static void configure(struct media_player *player)
{
	const struct negotiation *negotiation = &player->negotiation;
	struct plenum_command command = { 0 };

	exchange_describe(negotiation->pending.local ? &negotiation->pending : &negotiation->agreed,
			  &command);
	command.audio.mode &= player->mode;
	mrfp_termination_configure(player->termination, &command);
}

static void use_owners_key(const struct media_player *player)
{
	struct sdp *answer = player->negotiation.pending.local;

	for (unsigned i = 0; player->key.suite && i < answer->media_count; i++)
		if (answer->media[i].crypto.key.suite == player->key.suite)
			answer->media[i].crypto.key = player->key;
}

bool media_player_receive_offer(struct media_player *player, const struct sdp *offer)
{
	if (negotiation_receive_offer(&player->negotiation, offer) != OFFER_ACCEPTED) {
		negotiation_abandon(&player->negotiation);
		return false;
	}
	use_owners_key(player);
	configure(player);
	return true;
}

void media_player_make_offer(struct media_player *player, sa_family_t family)
{
	negotiation_offer_all(&player->negotiation, &(struct offer_options){ family });
	configure(player);
}

bool media_player_receive_answer(struct media_player *player, const struct sdp *answer)
{
	if (!negotiation_receive_answer(&player->negotiation, answer))
		return false;
	negotiation_commit(&player->negotiation);
	configure(player);
	return true;
}

/*
 * Returns one of a session's two descriptions with only the SRTP key that is in use, and with a
 * secure profile if both have keys. It is for the caller to free.
 */
static char *with_agreed_key(const char *sdp, const char *other)
{
	if (!other || !strstr(other, "\na=crypto:"))
		return mem_strdup(sdp);

	char *text = sdp_edit_answer_keys(sdp, other, sdp);

	text_replace(&text, sdp_edit_secure_audio(text, true));
	return text;
}

/* Returns NULL if it cannot be read. */
static struct sdp *as_offer(const char *sdp, const struct session *leg)
{
	char *text = with_agreed_key(sdp, b2bua_local_sdp(leg));

	text_replace(&text, sdp_edit_offer_anew(text, false));

	struct sdp *offer = sdp_try_text(text);

	free(text);
	return offer;
}

bool media_player_serve(struct media_player *player, const char *sdp, const struct session *leg)
{
	struct sdp *offer = as_offer(sdp, leg);
	bool accepted = offer && media_player_receive_offer(player, offer);

	sdp_free(offer);
	return accepted;
}

bool media_player_can_serve(const struct media_player *player, const char *sdp,
			    const struct session *leg)
{
	struct sdp *offer = as_offer(sdp, leg);
	struct negotiation trial;

	negotiation_copy(&trial, &player->negotiation);

	bool accepted = offer && negotiation_receive_offer(&trial, offer) == OFFER_ACCEPTED;

	negotiation_clear(&trial);
	sdp_free(offer);
	return accepted;
}

void media_player_borrow_key(struct media_player *player, const struct session *leg)
{
	const char *given = b2bua_local_sdp(leg);
	char *text = given ? with_agreed_key(given, b2bua_remote_sdp(leg)) : NULL;
	struct sdp *sdp = sdp_try_text(text);
	const struct sdp_media *audio = sdp_audio(sdp);

	if (audio)
		player->key = audio->crypto.key;
	sdp_free(sdp);
	free(text);
}

/* A peer that has closed its audio has no profile to keep to. */
static bool has_plain_profile(const char *text)
{
	struct sdp *sdp = sdp_try_text(text);
	bool plain = sdp_audio(sdp) && !sdp_media_is_secure(sdp_audio(sdp));

	sdp_free(sdp);
	return plain;
}

char *media_player_fit_profile(const char *sdp, const struct session *leg)
{
	return leg && has_plain_profile(b2bua_remote_sdp(leg)) ? sdp_edit_secure_audio(sdp, false)
							       : mem_strdup(sdp);
}

void media_player_relocate(struct media_player *player)
{
	struct negotiation *negotiation = &player->negotiation;

	if (negotiation->pending.local)
		return;
	negotiation_offer_again(negotiation);
	negotiation->pending.remote = sdp_copy(negotiation->agreed.remote);
}

void media_player_set_mode(struct media_player *player, enum plenum_mode mode)
{
	player->mode = mode;
	configure(player);
}

const char *media_player_describe(struct media_player *player)
{
	struct negotiation *negotiation = &player->negotiation;

	if (!negotiation->pending.local)
		return negotiation->printed;

	const char *text = negotiation_print(negotiation, &player->rtp);

	if (negotiation->pending.remote)
		negotiation_commit(negotiation);
	return text;
}

void media_player_play(struct media_player *player, const char *name, unsigned plays)
{
	struct plenum_signal signal = { PLENUM_PLAY, .plays = plays };

	media_player_set_mode(player, PLENUM_SEND_ONLY);
	text_copy(signal.file, sizeof(signal.file), name);
	mrfp_termination_signal(player->termination, &signal);
}
