/*
 * Decides where a packet's sound belongs, from its timestamp, its sequence number and its arrival.
 *
 * A timestamp is believed if it follows on from the last packet, or leaves a gap for which time has
 * really passed. Any other packet is placed by its sequence number, or after a pause by its
 * arrival; and so is every packet of a sender that keeps being wrong, as with a clock of the wrong
 * rate. Timestamps are never rewritten. Instead, what came before is shifted to fit the latest, so
 * that play-out stays on the clock of the sender's RTCP reports.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
	TIMELINE_FINGERPRINTS = 64 /* as far back as a sequence number counts as a duplicate */
};

/* All times are in timestamp units, at the codec's proper rate. */
struct timeline_packet {
	uint32_t sequence; /* extended */
	uint32_t timestamp, arrival;
	int32_t duration;     /* 0 for comfort noise */
	uint32_t fingerprint; /* equal in copies of one payload */
	bool marker;
	bool pauses;	 /* it ends with something else than speech */
	bool may_repeat; /* its first frames may have been sent before (RFC 4867 3.7.1) */
};

struct timeline {
	int32_t tick; /* the duration of a tick */
	bool started;
	bool wobbles, has_run_astray; /* ever */
	struct timeline_packet last;  /* the highest in sequence */
	int32_t packet_duration;      /* of the latest that had one */
	int32_t gap;		      /* before the last */
	uint32_t others;	      /* sequence numbers since the last that carried no sound */
	uint32_t least_transit;	      /* of late, from a packet's end to its arrival */
	uint32_t step_sequence;	      /* of the latest packet whose timestamp was wrong */
	int32_t repeat_lag;	      /* how far repeated frames have left the sound behind */
	unsigned doubt;
	uint16_t fingerprints[TIMELINE_FINGERPRINTS]; /* by sequence number */
};

struct placement {
	int32_t shift;	    /* to add to the timestamps of everything before */
	uint32_t timestamp; /* of the packet's first frame */
	bool overtaken;
	bool is_copy; /* of the last packet, under a new sequence number */
};

/* Forgets the stream. The next packet is taken at its word. */
void timeline_reset(struct timeline *timeline, unsigned tick_duration);

/* Places a packet that is no duplicate by its sequence number. */
struct placement timeline_place(struct timeline *timeline, const struct timeline_packet *packet);

/* A sequence number has gone to something without sound, such as a telephone-event. */
void timeline_skip(struct timeline *timeline, uint32_t sequence);

/*
 * Tells whether a packet whose sequence number has been used has new sound all the same: it starts
 * where the sound so far ends, or it is due and differs from what came under that number.
 */
bool timeline_is_new_sound(const struct timeline *timeline, const struct timeline_packet *packet);

/* The sender has started its numbers anew, and the next packet has this one. */
void timeline_renumber(struct timeline *timeline, uint32_t sequence);
