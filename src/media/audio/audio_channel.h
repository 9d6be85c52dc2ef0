/* One audio termination as its mixer sees it: a receiver, a sender, and what it hears. */
#pragma once

#include "media/audio/agc.h"
#include "media/audio/private_mix.h"
#include "media/audio/receiver.h"
#include "media/audio/sender.h"
#include "media/audio/shared_encoder.h"
#include "media/audio/talker_slot.h"
#include "media/sound/recorder.h"

struct audio_channel {
	TAILQ_ENTRY(audio_channel) link;

	/* Set by its owner. */
	const char *name;		 /* by which a private mix leaves it out */
	struct private_mix *private_mix; /* NULL for most */
	struct recorder *recorder;	 /* of an auxiliary channel, or NULL */
	bool auxiliary;			 /* it has no stream, and says what its private mix plays */
	bool deaf;			 /* it is sent silence */
	int gain_db;
	struct agc *agc; /* adds to that; NULL if it is off */

	/* The mixer's. */
	bool is_private; /* it hears its private mix's signal */
	struct talker_slot *slot;
	struct shared_encoder *encoder;
	const struct codec *mix_codec; /* the codec that the mixer has made room for */

	struct sender sender;
	struct receiver receiver;
};
