/*
 * The digits of a PIN, as secret_entry.c and dtmf_commands.c collect them. They are never logged,
 * nor is their number.
 */
#pragma once

#include "conference/pin.h"

/* A zeroed one is empty. */
struct digit_buffer {
	char text[PIN_LENGTH_MAX + 2]; /* one more, so that too long an entry matches nothing */
};

/* Appends a digit, if there is room. */
void digit_buffer_add(struct digit_buffer *digits, char digit);

/* Wipes them. */
void digit_buffer_clear(struct digit_buffer *digits);

/* As pin_try(), and wipes them. */
enum pin_verdict digit_buffer_try_pin(struct digit_buffer *digits, struct participant *participant);
