/* A mixer with phones that are a sender and a receiver each, joined without a network. */
#pragma once

#include "support.h"

#include "media/audio/mixer.h"

enum {
	PHONES = 40
};

enum format {
	PCMA,
	PCMU,
	G722,
	AMR,
	AMR_WB,
	OPUS,
#ifdef PLENUM_HAS_G729
	G729,
#endif
	FORMATS
};

struct phone {
	bool present;

	/* It sends the sum of these. */
	double hz, amplitude;
	unsigned noise;		    /* its standard deviation */
	const struct sound *speech; /* from `speech_tick` to its end, times `volume` */
	size_t speech_tick;
	double volume;
	bool dtx;
	bool lossy; /* its packets do not arrive */

	void *encoder;
	struct resampler resampler;
	struct sender sender;
	struct receiver receiver;
	struct receiver tap; /* gets what the channel gets, and always decodes it */
	struct audio_channel channel;
};

extern const struct plenum_format formats[FORMATS];
extern struct mixer mixer;
extern struct phone phones[PHONES];

/* A test's set-up and tear-down. */
int open_rig(void **state);
int close_rig(void **state);
#define ON_RIG(test) cmocka_unit_test_setup_teardown(test, open_rig, close_rig)

/* Phones come and go. */
struct phone *join(struct phone *phone, enum format format, double hz, double amplitude);
void leave(struct phone *phone);

/* Gives a receiver a packet at the rig's time, without which it would not believe a pause. */
bool arrive(struct receiver *receiver, const uint8_t *packet, size_t length);

/* Lets time pass. */
void run(unsigned ticks);

/* The amplitude of a tone, a multiple of 50 Hz, that a phone heard in the last tick. */
unsigned heard(const struct phone *phone, double hz);

/* The mean magnitude of what a phone hears over the next ticks. */
unsigned level_heard(const struct phone *phone, unsigned ticks);

/* The encoders that coded the last tick. */
unsigned encoders_at_work(void);

/* Tells whether a phone was sent a talker's own frame in the last tick. */
bool gets_passthrough(const struct phone *phone);

/* The frames of a format that the mixer has coded so far, for whatever reason. */
uint64_t frames_coded(enum format format);

/* Loads one of the recordings of people in Debian's pocketsphinx-testdata. */
struct sound *recorded_speech(const char *name);
