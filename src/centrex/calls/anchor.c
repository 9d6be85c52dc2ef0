#include "centrex/calls/anchor.h"

#include <string.h>

#include "base/format/address.h"
#include "base/runtime/metric.h"
#include "base/util/memory.h"
#include "base/util/text.h"
#include "centrex/calls/media_player.h"
#include "sdp/edit.h"
#include "sdp/third_party.h"

METRIC(anchors, METRIC_CENSUS, "plenum_centrex_anchored_calls",
       "Transferred calls whose audio passes through the MRFP.");

enum {
	RECOVERIES_MAX = 3
};

struct side {
	struct anchor *anchor;
	struct call_party *party;
	struct media_player *player;
	union plenum_address rtp; /* that the player's description has; not set until it is known */
	char *served;		  /* the party's SDP that the player has last answered */
	unsigned recoveries;	  /* in a row */
};

struct anchor {
	struct centrex_call *call;
	anchor_changed_fn *changed;
	struct side sides[2];
	bool failed;
};

static bool has_address(const struct side *side)
{
	return side->rtp.any.sa_family;
}

/* An answer of the party's is served like an offer, and so cannot be given a new key in return. */
static void pin_key(struct media_player *player)
{
	const struct negotiation *negotiation = &player->negotiation;
	const struct exchange *latest =
		negotiation->pending.local ? &negotiation->pending : &negotiation->agreed;

	player->key = latest->local->media[latest->audio].crypto.key;
}

static void describe(struct side *side)
{
	side->rtp = side->player->rtp;
	media_player_describe(side->player);
	party_store(side->party);
}

/* SDP that the MRFP cannot serve leaves the termination as it was. */
static bool serve_sdp(struct side *side, const char *sdp)
{
	if (side->served && strcmp(side->served, sdp) == 0)
		return true;
	if (!media_player_serve(side->player, sdp, side->party->session))
		return false;
	text_replace(&side->served, mem_strdup(sdp));
	pin_key(side->player);
	if (has_address(side))
		describe(side);
	return true;
}

static bool serve(struct side *side)
{
	const struct session *session = side->party->session;

	return session && b2bua_remote_sdp(session) && serve_sdp(side, b2bua_remote_sdp(session));
}

/* Nothing is played, so the termination was lost. Configuring it adds it again. */
static void on_lost(void *owner)
{
	struct media_player *player = ((struct side *)owner)->player;

	media_player_set_mode(player, player->mode);
}

/* A command that was on its way to an MRFP that has failed may succeed on another. */
static bool may_recover(const struct side *side, enum plenum_status status)
{
	return has_address(side) && status != PLENUM_UNSUPPORTED &&
	       side->recoveries < RECOVERIES_MAX;
}

static void on_ready(void *owner, enum plenum_status status)
{
	struct side *side = owner;
	struct anchor *anchor = side->anchor;
	struct media_player *player = side->player;

	if (status != PLENUM_OK && may_recover(side, status)) {
		side->recoveries++;
		on_lost(side);
		return;
	}
	side->recoveries = 0;
	if (status != PLENUM_OK) {
		log_warning(&anchor->call->details.scope, "the media cannot be anchored: %s",
			    mrfp_status_text(status));
		anchor->failed = true;
		anchor->changed(anchor->call);
		return;
	}
	if (has_address(side) && address_equal(&side->rtp, &player->rtp))
		return;
	media_player_relocate(player);
	describe(side);
	if (has_address(&anchor->sides[0]) && has_address(&anchor->sides[1]))
		anchor->changed(anchor->call);
}

static const struct media_player_handler player_handler = { on_ready, on_lost };

static struct anchor *anchor_alloc(struct centrex_call *call, anchor_changed_fn *changed)
{
	struct anchor *anchor = mem_zalloc(sizeof(*anchor));

	*anchor = (struct anchor){ call, changed, { { anchor }, { anchor } } };
	anchors.value++;
	return anchor;
}

static void open_side(struct side *side, struct call_party *party)
{
	const struct centrex *centrex = party->call->centrex;
	const struct media_player *first = side->anchor->sides[0].player;

	side->party = party;
	side->player = media_player_new_beside(centrex, first, &player_handler, side);
	if (party->session && centrex->options->transfer_keys == TRANSFER_KEYS_KEEP)
		media_player_borrow_key(side->player, party->session);
}

struct anchor *anchor_new(struct call_party *party, const char *sdp, anchor_changed_fn *changed)
{
	struct anchor *anchor = anchor_alloc(party->call, changed);

	open_side(&anchor->sides[0], party);
	if (serve_sdp(&anchor->sides[0], sdp))
		return anchor;
	anchor_free(anchor);
	return NULL;
}

void anchor_free(struct anchor *anchor)
{
	if (!anchor)
		return;
	for (size_t i = COUNT_OF(anchor->sides); i--;) {
		media_player_free(anchor->sides[i].player);
		free(anchor->sides[i].served);
	}
	free(anchor);
	anchors.value--;
}

void anchor_set_handler(struct anchor *anchor, anchor_changed_fn *changed)
{
	anchor->changed = changed;
}

void anchor_prepare_offer(struct anchor *anchor, struct call_party *party, bool secure)
{
	struct side *side = &anchor->sides[1];
	const struct exchange *first = &anchor->sides[0].player->negotiation.pending;

	open_side(side, party);
	side->player->negotiation.terms.srtp = secure ? SRTP_REQUIRED : SRTP_OFF;
	media_player_make_offer(side->player, exchange_address(first)->any.sa_family);
	side->player->negotiation.terms.srtp = party->call->centrex->terms.srtp;
	pin_key(side->player);
}

const char *anchor_offer(const struct anchor *anchor)
{
	return anchor->sides[1].player->negotiation.printed;
}

bool anchor_join(struct anchor *anchor, struct call_party *party)
{
	if (!anchor->sides[1].player)
		open_side(&anchor->sides[1], party);
	return serve(&anchor->sides[1]);
}

bool anchor_has_failed(const struct anchor *anchor)
{
	return anchor && (anchor->failed || !anchor->sides[1].player);
}

/* Returns the side of `viewer`, if the anchor joins it to `author`; or NULL. Takes NULL. */
static struct side *side_facing(struct anchor *anchor, const struct call_party *author,
				const struct call_party *viewer)
{
	for (unsigned i = 0; anchor && i < COUNT_OF(anchor->sides); i++)
		if (anchor->sides[i].party == viewer && anchor->sides[!i].party == author)
			return &anchor->sides[i];
	return NULL;
}

bool anchor_can_serve(void *owner, const char *offer)
{
	const struct call_party *party = owner;
	const struct side *side = side_facing(party->call->anchor, party->partner, party);

	return !side || media_player_can_serve(side->player, offer, party->session);
}

char *anchor_edit_sdp(const struct call_party *author, const struct call_party *viewer,
		      const char *sdp)
{
	struct side *side = side_facing(viewer->call->anchor, author, viewer);

	if (!side)
		side = side_facing(viewer->call->next_anchor, author, viewer);
	if (!side || !has_address(side))
		return NULL;
	serve(side);

	char *text =
		sdp_edit_direct_audio(side->player->negotiation.printed, sdp_audio_direction(sdp));

	text_replace(&text, media_player_fit_profile(text, viewer->session));
	return text;
}

/* A party that has been given music on hold instead must hear only that. */
static enum plenum_mode mode_given(const struct side *side)
{
	struct sdp *given = sdp_try_text(b2bua_local_sdp(side->party->session));
	const struct sdp_media *audio = sdp_audio(given);
	bool is_ours = audio && audio->port == address_port(&side->rtp) &&
		       address_same_host(&audio->host, &side->rtp);
	enum plenum_mode mode = is_ours ? audio->direction : PLENUM_INACTIVE;

	sdp_free(given);
	return mode;
}

static void update_side(struct side *side)
{
	enum plenum_mode mode = serve(side) ? mode_given(side) : PLENUM_INACTIVE;

	if (mode != side->player->mode)
		media_player_set_mode(side->player, mode);
}

void anchor_update(struct anchor *anchor)
{
	for (unsigned i = 0; anchor && i < COUNT_OF(anchor->sides); i++)
		update_side(&anchor->sides[i]);
}

void anchor_save(const struct call_party *party, json_t *saved)
{
	const struct side *side = side_facing(party->call->anchor, party->partner, party);
	json_t *player = side ? media_player_save(side->player) : NULL;

	if (player)
		json_object_set_new(saved, "anchor", player);
}

void anchor_restore(struct call_party *party, const json_t *saved, anchor_changed_fn *changed)
{
	struct centrex_call *call = party->call;
	const json_t *player = json_object_get(saved, "anchor");

	if (!player)
		return;
	if (!call->anchor)
		call->anchor = anchor_alloc(call, changed);

	struct media_player *first = call->anchor->sides[0].player;
	struct side *side = &call->anchor->sides[first != NULL];

	side->player = media_player_restore(call->centrex, player, first, &player_handler, side);
	if (!side->player)
		return;
	side->party = party;
	side->rtp = side->player->rtp;
	pin_key(side->player);
}
