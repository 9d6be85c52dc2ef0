/*
 * An H.248 message as a tree. Nearly all of the text grammar, in versions 1 to 3, has one shape:
 *
 *     name [= value] [{ child, child }]
 *
 * Keywords are not reserved, so the tree keeps words; what one means is decided by where it stands.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "h248/token.h"

enum {
	H248_MID_SIZE = 80,
	H248_MESSAGE_MAX = 65000,
	H248_DEPTH_MAX = 16,
	H248_VERSION_SPOKEN = 2, /* the highest that we agree to */
	H248_VERSION_MAX = 3	 /* the highest that we read */
};

struct h248_node {
	struct h248_node *next, *first, *last;
	char *name, *value;		    /* as written, quotes included; `value` may be NULL */
	enum h248_token token, value_token; /* where we have built it from a keyword */
	char relation;			    /* '=', '<', '>' or '#'; 0 if there is none */
	bool braces;			    /* even if there is nothing between them */
	char *text;			    /* between the braces of Local, Remote and DigitMap */
};

struct h248_message {
	unsigned version; /* 0 if the header could not be read */
	char mid[H248_MID_SIZE];
	struct h248_node *body; /* its children are the transactions, or one Error */
	/* After a syntax error: 1 in a transaction, 2 in an action, more in a command; else 0. */
	unsigned error_depth;
};

/* The first child of `parent`, which may be NULL. */
static inline const struct h248_node *h248_first(const struct h248_node *parent)
{
	return parent ? parent->first : NULL;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `node` is the name of a variable. */
#define H248_FOREACH(node, parent)                                                                 \
	for (const struct h248_node *node = h248_first(parent); node; node = node->next)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Make a nameless node to hold others, and free a tree, which may be NULL. */
struct h248_node *h248_root(void);
void h248_free(struct h248_node *node);

/* Append a child and return it. `value` may be NULL. */
struct h248_node *h248_add(struct h248_node *parent, enum h248_token token, const char *value);
struct h248_node *h248_add_word(struct h248_node *parent, const char *name, const char *value);
struct h248_node *h248_add_number(struct h248_node *parent, enum h248_token token, uint64_t value);
struct h248_node *h248_add_choice(struct h248_node *parent, enum h248_token token,
				  enum h248_token value);

/* Makes the body of a transaction with one action, in `context`, for the caller to fill. */
struct h248_node *h248_actions_in(const char *context, struct h248_node **action);

/* Appends "name = number". */
void h248_add_parameter(struct h248_node *parent, const char *name, uint64_t value);

/* The same for a text, in quotes, so that no stack changes its case. It must hold no quote. */
void h248_add_quoted(struct h248_node *parent, const char *name, const char *value);

/* Copies a value without its quotes, if it has any. Fails, writing nothing, if it does not fit. */
bool h248_unquote(char *text, size_t size, const char *value);

/* Appends an Error descriptor. The text is made fit for a quoted string. */
void h248_add_error(struct h248_node *parent, unsigned code, const char *text);

/* Appends the time of day, in the form of a time stamp, as a name with `suffix` after it. */
struct h248_node *h248_add_stamped(struct h248_node *parent, const char *suffix);

/* Return the first child with this keyword or name, or NULL. `parent` may be NULL. */
const struct h248_node *h248_child(const struct h248_node *parent, enum h248_token token);
const struct h248_node *h248_child_named(const struct h248_node *parent, const char *name);

/* The number that a node has as its value, or `fallback`. `node` may be NULL. */
uint64_t h248_number(const struct h248_node *node, uint64_t fallback);

/* The code of the first Error in a reply, an action or a command; 0 if there is none. */
unsigned h248_error_in(const struct h248_node *reply);

/* Parses as far as it can, and tells whether that was to the end. The caller frees `body`. */
bool h248_parse(struct h248_message *message, const char *text, size_t length);

/* Returns the text of a message, for the caller to free. */
char *h248_print(const struct h248_message *message, bool compact);
