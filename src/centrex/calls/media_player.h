/*
 * An MRFP termination that faces one party. It plays music on hold or an announcement; or, beside
 * another one, what that one's party says.
 */
#pragma once

#include "centrex/calls/context.h"
#include "sip/session/session.h"

struct media_player {
	struct mrfp_context *context; /* NULL if it is in another's */
	struct mrfp_termination *termination;
	struct negotiation negotiation;
	union plenum_address rtp; /* not set until the MRFP has given it */
	struct plenum_key key;	  /* its owner may set one, to answer an offer of that suite with */
	enum plenum_mode mode;	  /* the most that may flow */
	const struct media_player_handler *handler;
	void *owner;
};

/* Never called from within these functions. Each may free the player. */
struct media_player_handler {
	/* The MRFP has done all that was asked, or cannot. */
	void (*ready)(void *owner, enum plenum_status status);
	/* The sound has ended, or could not be played. May be NULL. */
	void (*played)(void *owner);
};

/* Makes one, which sends nothing yet. `barred` are more encodings than the settings bar. */
struct media_player *media_player_new(const struct centrex *centrex, unsigned barred,
				      const struct media_player_handler *handler, void *owner);

/* The same in the context of `other`, which must outlast it, unless that is NULL. */
struct media_player *media_player_new_beside(const struct centrex *centrex,
					     const struct media_player *other,
					     const struct media_player_handler *handler,
					     void *owner);

/* Returns it as JSON; or NULL if it is NULL, or has not been described yet. */
json_t *media_player_save(const struct media_player *player);

/* Makes one from such JSON, with its termination if that is still there. NULL if it cannot. */
struct media_player *media_player_restore(const struct centrex *centrex, const json_t *saved,
					  const struct media_player *other,
					  const struct media_player_handler *handler, void *owner);

/* Frees one. Takes NULL. */
void media_player_free(struct media_player *player);

/* The steps of offer and answer with the party. Unless one fails, `ready` follows. */
bool media_player_receive_offer(struct media_player *player, const struct sdp *offer);
void media_player_make_offer(struct media_player *player, sa_family_t family);
bool media_player_receive_answer(struct media_player *player, const struct sdp *answer);

/* Takes SDP from the peer of a leg as an offer, whether it was one or not, with the key in use. */
bool media_player_serve(struct media_player *player, const char *sdp, const struct session *leg);

/* Tells whether that would succeed, and changes nothing. */
bool media_player_can_serve(const struct media_player *player, const char *sdp,
			    const struct session *leg);

/* Has it send under the key that a leg's peer knows. Its own SSRC keeps the keystreams apart. */
void media_player_borrow_key(struct media_player *player, const struct session *leg);

/* Returns SDP of a player's under the profile of a leg (RFC 8643), for the caller to free. */
char *media_player_fit_profile(const char *sdp, const struct session *leg);

/* After its address has changed: has the next description show that, with nothing else changed. */
void media_player_relocate(struct media_player *player);

/* Sets the directions in which media may flow, where the party's SDP allows them. */
void media_player_set_mode(struct media_player *player, enum plenum_mode mode);

/* Returns our offer or answer, once it is ready. That lasts until the next one. */
const char *media_player_describe(struct media_player *player);

/* Starts sending, and plays the sound of this name: `plays` times, or with 0 until it is freed. */
void media_player_play(struct media_player *player, const char *name, unsigned plays);
