/* The numbering plan: brings telephone numbers in their many spellings into E.164 form. */
#pragma once

#include <stdbool.h>

#include "conference/addressing/identity.h"

enum {
	NUMBER_SIZE = 48,
	DIALING_PREFIX_SIZE = 8,
	NUMBER_DOMAIN_SIZE = 128,
	PREFIX_LIST_SIZE = 16384
};

/* Without a trunk prefix (as in North America), anything shorter is a short code. */
enum {
	NATIONAL_DIGITS_LEAST = 7
};

struct numbering {
	char country_code[DIALING_PREFIX_SIZE]; /* empty: national numbers stay as they are */
	char national_prefix[DIALING_PREFIX_SIZE], international_prefix[DIALING_PREFIX_SIZE];
	/* Comma-separated beginnings of numbers, and "@host" for what is not a number. */
	char allowed[PREFIX_LIST_SIZE], barred[PREFIX_LIST_SIZE];
	char domain[NUMBER_DOMAIN_SIZE]; /* the home network's, or empty */
};

/* Writes a number without punctuation, as +CC… where the plan allows. Fails if it is no number. */
bool number_normalise(const struct numbering *plan, const char *text, char number[NUMBER_SIZE]);

/* The same for the number that a URI names, with or without user=phone. */
bool number_of_uri(const struct numbering *plan, const char *uri, char number[NUMBER_SIZE]);

/* As number_normalise(), but fails unless that gives a global number without a service code. */
bool number_to_global(const struct numbering *plan, const char *text, char number[NUMBER_SIZE]);

/* Tells whether a normalised number is global, and lacks the plan's country code. */
bool number_is_international(const struct numbering *plan, const char *number);

/* Tells whether a normalised number starts with a prefix, which may be in any spelling. */
bool number_has_prefix(const struct numbering *plan, const char *number, const char *text);

/*
 * Splits a URI's key into its user and its "@host". A local number in a global context (RFC 3966)
 * gets that context before it, unless it is whole already.
 */
bool numbering_split_uri(const struct numbering *plan, const char *uri, char user[2 * URI_SIZE],
			 char host[URI_SIZE]);

/* The numbers that a caller may have meant, the likeliest first. */
struct number_readings {
	char items[5][NUMBER_SIZE];
	unsigned count;
	unsigned exact; /* the first so many follow the plan; the others mend a peer's spelling */
};

/*
 * Reads the user part of a Request-URI, with any phone-context. There is no reading if it is no
 * number. They are guesses, to be looked up among our own numbers, and never to be called.
 */
void number_read_dialled(const struct numbering *plan, const char *user,
			 struct number_readings *readings);
