#include "centrex/calls/hold.h"

#include <string.h>

#include "base/runtime/metric.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/calls/media_player.h"
#include "sdp/audio.h"
#include "sdp/edit.h"
#include "sdp/third_party.h"

/* By this title the terminating half of an internal call knows that the other plays music. */
#define MUSIC_TITLE "music on hold"

METRIC(holds, METRIC_COUNTER, "plenum_centrex_holds_total",
       "Times that a held party was played music.");

struct hold {
	struct call_party *holder;
	hold_needs_offer_fn *needs_offer;
	struct media_player *music; /* that the holder's partner hears, or NULL */
	bool playing;
	bool deferred;	/* the partner was not receiving when it was held, so music may start later
			 */
	bool unoffered; /* the music has started later, and has yet to be offered */
};

struct hold *hold_new(struct call_party *holder, hold_needs_offer_fn *needs_offer)
{
	struct hold *hold = mem_zalloc(sizeof(*hold));

	*hold = (struct hold){ holder, needs_offer };
	return hold;
}

void hold_free(struct hold *hold)
{
	media_player_free(hold->music);
	free(hold);
}

static bool receives(const char *sdp)
{
	return sdp_audio_direction(sdp) & PLENUM_RECEIVE_ONLY;
}

static bool has_music(const struct hold *hold)
{
	return hold->music && hold->music->rtp.any.sa_family;
}

void hold_stop_music(struct hold *hold)
{
	media_player_free(hold->music);
	hold->music = NULL;
	hold->playing = hold->unoffered = false;
	party_store(hold->holder);
}

/* Without an anchor, the held party's answer goes to the holder, who must have its codec. */
static unsigned encodings_missing(const char *offer)
{
	struct sdp *sdp = sdp_try_text(offer);
	const struct sdp_media *audio = sdp_audio(sdp);
	unsigned missing = ~0U;

	for (unsigned i = 0; audio && i < audio->format_count; i++)
		missing &= ~AUDIO_BIT(audio_encoding_of(&audio->formats[i]));
	sdp_free(sdp);
	return missing;
}

static bool direct_music(struct hold *hold)
{
	const struct session *held = hold->holder->partner->session;

	return media_player_serve(hold->music, b2bua_remote_sdp(held), held);
}

/* A hold goes on without music that cannot be had. Music that has begun falls silent. */
static void on_music_ready(void *owner, enum plenum_status status)
{
	struct hold *hold = owner;
	struct call_party *holder = hold->holder;

	if (status == PLENUM_OK) {
		media_player_describe(hold->music);
		party_store(holder);
	} else {
		log_warning(&holder->call->details.scope, "there is no music on hold: %s",
			    mrfp_status_text(status));
		if (!has_music(hold))
			hold_stop_music(hold);
	}
	if (holder->session)
		b2bua_relay_held_requests(holder->session);
	if (status == PLENUM_OK && hold->unoffered) {
		hold->unoffered = false;
		hold->needs_offer(holder->call);
	}
}

static const struct media_player_handler music_handler = { on_music_ready };

static bool wants_music(const struct call_party *holder, const char *offer)
{
	const struct member *member = party_member(holder);
	const struct call_party *held = holder->partner;

	if (!member || !member->group->music || !held || !held->session || held->is_focus ||
	    !session_confirmed(held->session) || !session_confirmed(holder->session))
		return false;

	const char *theirs = b2bua_remote_sdp(held->session);

	return theirs && sdp_holds_call(offer) && receives(theirs) &&
	       !strstr(offer, "\ni=" MUSIC_TITLE "\r\n") &&
	       mrfp_features(holder->call->centrex->mrfp) & PLENUM_FEATURE_SIGNALS;
}

static bool start_music(struct hold *hold, const char *sdp)
{
	const struct call_party *holder = hold->holder;

	if (!wants_music(holder, sdp))
		return false;
	hold->music = media_player_new(holder->call->centrex,
				       holder->call->anchor ? 0 : encodings_missing(sdp),
				       &music_handler, hold);
	/* Some phones never take a second key, and others lose the holder's rollover counter. */
	media_player_borrow_key(hold->music, holder->partner->session);
	if (!direct_music(hold)) {
		hold_stop_music(hold);
		return false;
	}
	b2bua_rewrite_origin(holder->session);
	b2bua_rewrite_origin(holder->partner->session);
	return true;
}

bool hold_admit_offer(void *owner, const char *offer)
{
	const struct call_party *party = owner, *partner = party->partner;
	struct hold *hold = party->hold;

	if (hold->music)
		return has_music(hold);
	/* The partner may be holding too, and want music only later. */
	hold->deferred = sdp_holds_call(offer) && partner && partner->session &&
			 !receives(b2bua_remote_sdp(partner->session));
	return !start_music(hold, offer);
}

static char *with_music(const struct hold *hold, const struct call_party *held, const char *sdp)
{
	bool wanted = !held->session || receives(b2bua_remote_sdp(held->session));
	char *text = sdp_edit_replace_audio(sdp, hold->music->negotiation.printed, MUSIC_TITLE);

	text_replace(&text,
		     sdp_edit_direct_audio(text, wanted ? PLENUM_SEND_ONLY : PLENUM_INACTIVE));
	text_replace(&text, media_player_fit_profile(text, held->session));
	return text;
}

/* The held party has answered the music, whose payload types the holder has never seen. */
static char *for_holder(const struct call_party *holder, const char *sdp)
{
	enum plenum_mode direction = sdp_audio_direction(sdp) & PLENUM_SEND_ONLY;
	char *text = sdp_edit_direct_audio(sdp, direction);

	if (direction == PLENUM_INACTIVE)
		text_replace(&text, b2bua_renumber_inactive(holder->session, text));
	return text;
}

char *hold_edit_sdp(const struct call_party *author, const struct call_party *viewer,
		    const char *sdp)
{
	if (author->partner != viewer)
		return NULL;
	if (has_music(author->hold) && sdp_holds_call(sdp))
		return with_music(author->hold, viewer, sdp);
	if (has_music(viewer->hold) && viewer->session &&
	    sdp_holds_call(b2bua_remote_sdp(viewer->session)) &&
	    !b2bua_asks_for_offer(viewer->session))
		return for_holder(viewer, sdp);
	return NULL;
}

static void update_music(const struct call_party *party)
{
	if (!party || !party->session || !party->partner || !party->partner->session)
		return;

	struct hold *hold = party->hold;

	if (!hold->music) {
		if (hold->deferred && start_music(hold, b2bua_remote_sdp(party->session))) {
			hold->deferred = false;
			hold->unoffered = true;
		}
	} else if (!sdp_holds_call(b2bua_remote_sdp(party->session))) {
		hold_stop_music(hold);
		b2bua_relay_held_requests(party->session);
	} else if (has_music(hold) && direct_music(hold) && !hold->playing) {
		hold->playing = true;
		media_player_play(hold->music, "music", 0);
		holds.value++;
	}
}

void hold_update_music(struct centrex_call *call)
{
	update_music(call->parties[CALLER]);
	update_music(call->parties[CALLEE]);
}

void hold_save(const struct hold *hold, json_t *saved)
{
	json_t *music = media_player_save(hold->music);

	if (music)
		json_object_set_new(saved, "music", music);
	if (hold->deferred)
		json_object_set_new(saved, "holds_unheard", json_true());
}

void hold_restore(struct hold *hold, const json_t *saved)
{
	hold->deferred = json_flag_of(saved, "holds_unheard");
	hold->music =
		media_player_restore(hold->holder->call->centrex, json_object_get(saved, "music"),
				     NULL, &music_handler, hold);
	/* It may come from another port now. */
	hold->unoffered = hold->music;
}

bool hold_has_player(const struct hold *hold)
{
	return hold->music;
}
