/*
 * What this machine takes for each piece of a media thread's work. It is measured at start, in CPU
 * time, so that it follows the processor, the kernel and the codecs, but not the machine's load.
 */
#pragma once

#include "media/options.h"
#include "sdp/audio.h"

enum {
	COSTS_VIDEO_PACKET_SIZE = 1200
};

/* In nanoseconds. */
struct media_costs {
	uint32_t packet;		 /* to receive one or to send one, with what goes with it */
	uint32_t audio_srtp, video_srtp; /* more for each packet */
	struct codec_costs {
		uint32_t encode, decode; /* a tick of speech, in the highest mode */
	} codecs[AUDIO_SPEECH_ENCODINGS];
};

/* Takes some tens of milliseconds. It sends a few packets to itself, at one of `hosts`. */
void costs_measure(struct media_costs *costs, const struct media_hosts *hosts);
