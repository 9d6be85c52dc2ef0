/*
 * The mix of one conference. Its cost follows the talkers, not the listeners.
 *
 * The loudest few parties have a seat. Seats are summed once for each sample rate in use, so that
 * wideband stays wide and narrowband is never resampled for narrowband. Everyone without a seat
 * hears that sum, from a shared encoder; a seated party hears it less its own voice.
 *
 * There is no I/O here, and mixer_tick() does not allocate.
 */
#pragma once

#include "media/earpiece.h"
#include "media/feed.h"
#include "media/receiver.h"
#include "media/sender.h"

enum {
	MIXER_SEATS = 5
};

struct party {
	TAILQ_ENTRY(party) link;
	const char *name;	   /* by which an earpiece leaves it out */
	struct earpiece *earpiece; /* its owner's; NULL for most */
	bool deaf;		   /* set by its owner: it is sent silence */
	struct seat *seat;
	struct feed *feed;
	const struct codec *enrolled; /* the codec that the mixer has made room for */
	struct sender sender;
	struct receiver receiver;
};

struct mixer {
	TAILQ_HEAD(, party) parties;
	unsigned party_count;
	bool has_earpieces;  /* any party has had one, so that any may need a feed of its own */
	unsigned bands_used; /* a bit for each band that a party may send or receive */
	unsigned listeners[BANDS];
	unsigned seat_count; /* made so far */
	struct seat *seats[MIXER_SEATS];
	struct signal common[BANDS];
	struct feeds feeds;
};

/* Prepare an empty mixer, and free one that is empty again. */
void mixer_init(struct mixer *mixer);
void mixer_clear(struct mixer *mixer);

/* Add and remove a party. Its receiver and sender belong to the caller. */
void mixer_add(struct mixer *mixer, struct party *party);
void mixer_remove(struct mixer *mixer, struct party *party);

/* Must follow each change to the formats of a party's receiver or sender. */
void mixer_update(struct mixer *mixer, struct party *party);

/* Plays a tick from every receiver, and gives every sender its frame. */
void mixer_tick(struct mixer *mixer);
