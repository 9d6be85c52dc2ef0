/* How the media engine is set up. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#include "plenum/mrfp.h"

/* At most one host of each family. */
struct media_hosts {
	union plenum_address v4, v6;
};

struct port_range {
	uint16_t first, last;
};

enum amr_wb_codec {
	AMR_WB_BUILT_IN,
	AMR_WB_LIBRARY
};

struct media_options {
	struct media_hosts bound;
	struct media_hosts advertised; /* where not set, the bound host is */
	struct port_range ports;
	enum plenum_latch latch;
	unsigned dscp;
	unsigned amr_wb;  /* enum amr_wb_codec */
	unsigned threads; /* 0: one for each core */
	unsigned budget;  /* that a thread may be booked for, in percent of a core; 0: any */
	const struct media_costs *costs;	     /* NULL: they are measured */
	bool io_uring;				     /* use it if the kernel has it */
	char sounds[PATH_MAX], recordings[PATH_MAX]; /* folders */
};
