/*
 * A business group and its members, as calls read them. A pointer to either lasts only until the
 * next return to the loop.
 */
#pragma once

#include <stdbool.h>

enum {
	GROUP_ID_SIZE = 65,
	EXTENSION_SIZE = 9,
	NO_REPLY_LEAST_S = 1,
	NO_REPLY_MOST_S = 180,
};

enum forward_reason {
	FORWARD_ALWAYS,	       /* CFU */
	FORWARD_BUSY,	       /* CFB */
	FORWARD_NO_REPLY,      /* CFNR */
	FORWARD_NOT_REACHABLE, /* CFNRc, and CFNL for a member who is not registered */
	FORWARD_REASONS
};

/* The media condition of a member's forwardings (TS 24.604 4.9.1.3). */
enum forward_media {
	FORWARD_ANY_MEDIA,
	FORWARD_AUDIO_ONLY,
	FORWARD_VIDEO,
};

/* OCB. Each level includes those before it. */
enum outgoing_barring {
	OCB_NONE,
	OCB_INTERNATIONAL,
	OCB_EXTERNAL, /* to anybody outside the group */
	OCB_ALL,
};

/* ICB, likewise. */
enum incoming_barring {
	ICB_NONE,
	ICB_EXTERNAL,
	ICB_ALL,
};

struct member {
	const struct group *group;
	char *extension; /* the private number */
	char *uri;	 /* the public identity, or a conference's URI */
	char *name;	 /* shown to colleagues, or NULL */
	bool oip, oir, tip, tir;
	char *pickup_group;		/* NULL: that of all who have none */
	char *forward[FORWARD_REASONS]; /* a URI, or a number as the member dials it; or NULL */
	char *forward_kept[FORWARD_REASONS]; /* the same, of a forwarding that is switched off */
	unsigned no_reply_s;		     /* 0: the server's default */
	unsigned forward_media;		     /* enum forward_media */
	unsigned bar_outgoing;		     /* enum outgoing_barring */
	unsigned bar_incoming;		     /* enum incoming_barring */
};

struct group {
	char id[GROUP_ID_SIZE];
	char *outside_prefix, *pickup_code; /* each may be NULL */
	bool music;			    /* a held party hears it */
};

/* All of them: see groups.h. */
struct groups;

/* Returns the group's member with this private number, or NULL. */
const struct member *group_find_extension(const struct group *group, const char *extension);
