/* Signals descriptors, to and from the tones and signals of plenum/mrfp.h. */
#pragma once

#include "h248/tree.h"
#include "plenum/mrfp.h"

/* The names of a tone in the cg package, and of playing and recording in those of H.248.9. */
const char *h248_tone_name(enum plenum_tone tone);
const char *h248_signal_name(enum plenum_signal_kind kind);

/* The other way round; PLENUM_NO_TONE or PLENUM_NO_SIGNAL if we have none. */
enum plenum_tone h248_named_tone(const char *name);
enum plenum_signal_kind h248_named_signal(const char *name);

/* Append a Signals descriptor that asks to be told of the end; empty if nothing is to start. */
void h248_add_tone(struct h248_node *command, enum plenum_tone tone, unsigned duration_ms);
void h248_add_signal(struct h248_node *command, const struct plenum_signal *signal);

/* Reads one that plays or records, apart from `serial`. Fails unless it names one file. */
bool h248_read_signal(const struct h248_node *node, struct plenum_signal *signal);
