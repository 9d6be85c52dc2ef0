/*
 * The audio mixer of one conference. Its cost grows with the talkers, not the listeners.
 *
 * The loudest few channels have a talker slot. The slots are summed once for each sample rate in
 * use, so that wideband stays wide and narrowband is never resampled for narrowband. Everyone
 * without a slot hears that sum, from a shared encoder; a talker hears it less its own voice
 * (mix-minus). Faint sounds that a talker masks get no slot.
 *
 * There is no I/O here, and mixer_tick() does not allocate.
 */
#pragma once

#include "media/audio/audio_channel.h"

enum {
	MIXER_TALKER_SLOTS = 5
};

struct mixer {
	TAILQ_HEAD(, audio_channel) channels;
	unsigned channel_count, private_count, auxiliary_count;
	unsigned listeners[BANDS];
	uint64_t last_serial;
	unsigned mixed_count;		  /* talkers in the mix of the last tick */
	unsigned masking_level, gap_peak; /* of the loudest of them */
	unsigned slot_count;		  /* made so far */
	struct talker_slot *slots[MIXER_TALKER_SLOTS];
	struct encoder_pool encoders;
	struct mix_signal common[BANDS];
};

/* Prepare an empty mixer, and free one that is empty again. */
void mixer_init(struct mixer *mixer);
void mixer_clear(struct mixer *mixer);

/* Add and remove a channel. Its receiver and sender belong to the caller. */
void mixer_add(struct mixer *mixer, struct audio_channel *channel);
void mixer_remove(struct mixer *mixer, struct audio_channel *channel);

/* Must be called after each change to a channel's receiver, sender or private mix. */
void mixer_update(struct mixer *mixer, struct audio_channel *channel);

/* Plays a tick from every receiver, and gives every sender its frame. */
void mixer_tick(struct mixer *mixer);
