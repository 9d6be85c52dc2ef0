/* A place in the mix: its talker's voice at either sample rate, and what that talker hears. */
#pragma once

#include "media/receiver.h"
#include "media/signal.h"

struct party;

struct seat {
	struct party *party; /* NULL: free */
	unsigned level;	     /* rises at once, and falls slowly */
	unsigned quiet_ticks;
	struct SpeexResamplerState_ *to_band[BANDS];
	int16_t resampled[TICK_SAMPLES_MAX];
	struct signal signal;
};

/* Make and free a seat. */
struct seat *seat_new(void);
void seat_free(struct seat *seat);

/* Must be called before seat_voice() is asked for another band than the talker's. */
void seat_prepare_resampling(struct seat *seat);

/* Gives the seat to a party that has been hearing `heard`, or nothing if that is NULL. */
void seat_take(struct seat *seat, struct party *party, const struct signal *heard);

/* Follows the talker for a tick. Tells whether it has spoken recently enough to stay. */
bool seat_keep(struct seat *seat, const struct receiver *talker);

/* Returns this tick of the talker's voice in `band`. Ask once a tick for each band. */
const int16_t *seat_voice(struct seat *seat, const struct receiver *talker, enum band band);
