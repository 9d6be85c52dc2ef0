/*
 * Admission control, on the control thread. Each media thread is booked for what its contexts cost
 * at worst (booking.h), so that a caller is refused while the rooms are still quiet, and not once
 * they all talk and everybody's sound breaks up.
 */
#pragma once

#include "media/engine_private.h"

/* The thread for a new context. */
struct thread *admission_choose_thread(const struct engine *engine);

/* Tells whether any thread could take the cheapest caller. */
bool admission_has_room(const struct engine *engine);

/* Books a termination in its context for `demand`, in place of what it had, whatever the budget. */
void admission_book(struct termination *termination, struct demand demand);

/* Tells whether a termination that an Add has just booked may stay. If not, it logs why. */
bool admission_accepts(const struct termination *termination, const struct plenum_command *add);
