/*
 * Runs Plenum's AMR-WB codec or the libraries' from standard input to standard output, and prints
 * the thread's CPU time for a frame on standard error, in nanoseconds.
 *
 *   amrwb_coder plenum|library MODE   encodes
 *   amrwb_coder plenum|library        decodes
 *
 * Samples have 16 bits. A frame is in the storage format of RFC 4867, padded to RECORD_SIZE bytes.
 */
#include <opencore-amrwb/dec_if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vo-amrwbenc/enc_if.h>

#include "base/util/clock.h"
#include "media/amrwb/amrwb.h"

enum {
	FRAMES_MAX = 10000,
	FRAME_SAMPLES = 320,
	RECORD_SIZE = 64,
};

static int16_t samples[FRAMES_MAX][FRAME_SAMPLES];
static uint8_t records[FRAMES_MAX][RECORD_SIZE];

static void encode(bool ours, unsigned mode, size_t count)
{
	void *encoder = ours ? amrwb_encoder_new() : E_IF_init();

	for (size_t i = 0; i < count; i++)
		if (ours)
			amrwb_encode(encoder, samples[i], mode, false, records[i]);
		else
			E_IF_encode(encoder, (int)mode, samples[i], records[i], 0);
	(ours ? free : E_IF_exit)(encoder);
}

static void decode(bool ours, size_t count)
{
	void *decoder = ours ? amrwb_decoder_new() : D_IF_init();

	for (size_t i = 0; i < count; i++)
		if (ours)
			amrwb_decode(decoder, records[i], samples[i]);
		else
			D_IF_decode(decoder, records[i], samples[i], _good_frame);
	(ours ? free : D_IF_exit)(decoder);
}

int main(int argc, char **argv)
{
	if (argc != 2 && argc != 3)
		return 2;
	/* So that no page fault is timed. */
	memset(samples, 0, sizeof(samples));
	memset(records, 0, sizeof(records));

	bool ours = strcmp(argv[1], "plenum") == 0, encodes = argc == 3;
	size_t count = encodes ? fread(samples, sizeof(samples[0]), FRAMES_MAX, stdin)
			       : fread(records, sizeof(records[0]), FRAMES_MAX, stdin);
	if (!count || !feof(stdin))
		return 1;

	int64_t began_ns = clock_thread_ns();
	if (encodes)
		encode(ours, (unsigned)strtoul(argv[2], NULL, 10), count);
	else
		decode(ours, count);
	fprintf(stderr, "%lld\n", (long long)(clock_thread_ns() - began_ns) / (long long)count);
	return count != (encodes ? fwrite(records, sizeof(records[0]), count, stdout)
				 : fwrite(samples, sizeof(samples[0]), count, stdout));
}
