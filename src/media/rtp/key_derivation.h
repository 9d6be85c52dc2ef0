/*
 * For srtp.c alone: receiving under a master key that has a key derivation rate (KDR).
 *
 * libsrtp2 derives session keys once. But RFC 3711 4.3.1 only XORs r = index DIV rate into the
 * master salt, so each period, in which r stays the same, is a session with a salt of its own. The
 * rollover counter and the replay list outlast the periods, and so are kept here.
 */
#pragma once

#include "media/rtp/keyed_session.h"

struct key_derivation;

/* Makes one for an AES-CM key whose `kdr` is set. Freeing takes NULL. */
struct key_derivation *key_derivation_new(const struct session_settings *settings);
void key_derivation_free(struct key_derivation *derivation);

/* Starts a tick, in which only so many periods are tried in vain. Takes NULL. */
void key_derivation_tick(struct key_derivation *derivation);

/* Tells whether a packet has been dropped untried in this tick. Takes NULL. */
bool key_derivation_has_refused(const struct key_derivation *derivation);

/* As the functions of a keyed session with these names. */
size_t key_derivation_unprotect(struct key_derivation *derivation, enum protocol protocol,
				uint8_t *packet, size_t length);
size_t key_derivation_unprotect_at(struct key_derivation *derivation, uint32_t roc, uint8_t *packet,
				   size_t length);
uint32_t key_derivation_roc(struct key_derivation *derivation, uint32_t ssrc);
