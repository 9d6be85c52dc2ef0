/* A conference and its participants. Every change is told to the observers of its directory. */
#pragma once

#include <time.h>

#include "base/list.h"
#include "base/log.h"
#include "base/map.h"
#include "conference/policy.h"

enum {
	CONFERENCE_ID_SIZE = 65,
	PARTICIPANT_ID_SIZE = 21,
	CODEC_NAME_SIZE = 24
};

/* In the words of RFC 4575 5.7.3. */
enum participant_status {
	STATUS_DIALING_IN,
	STATUS_CONNECTED,
	STATUS_ON_HOLD,
	STATUS_DISCONNECTED,
};

/* RFC 4575 5.7.6. */
enum departure {
	DEPARTED, /* it hung up */
	BOOTED,	  /* the focus did */
	FAILED,
};

enum role {
	ROLE_PARTICIPANT,
	ROLE_MODERATOR
};

/* How a participant's line stands. The way in that carries the call reports it. */
struct line {
	enum participant_status status;
	bool sends, receives;
	char codec[CODEC_NAME_SIZE]; /* empty until one is agreed */
};

struct participant {
	char id[PARTICIPANT_ID_SIZE]; /* ids sort in the order of arrival */
	struct conference *conference;
	struct identity identity;
	enum role role;
	struct line line;
	time_t joined_at;	  /* 0 while still joining */
	enum departure departure; /* once disconnected */
	void *call;		  /* belongs to the way in that added the participant */
	struct map_node node;
};

struct conference {
	char id[CONFERENCE_ID_SIZE];
	struct directory *directory;
	struct policy policy;
	time_t created_at;
	struct map participants; /* by id */
	bool ending;
	struct log_scope scope;
	struct map_node node;
};

enum change_type {
	CONFERENCE_CHANGED,
	CONFERENCE_ENDED,    /* after its last participant has left */
	PARTICIPANT_CHANGED, /* its arrival included */
	PARTICIPANT_LEFT,    /* it is no longer listed, and is freed afterwards */
};

struct change {
	enum change_type type;
	struct conference *conference;
	struct participant *participant; /* NULL in a change to the conference itself */
	const char *reason;		 /* why the participant left */
};

/* The first participant, and the one after another; NULL at the end. */
struct participant *participant_first(const struct conference *conference);
struct participant *participant_next(const struct participant *participant);

/* Returns a participant with this identity, or NULL. */
struct participant *participant_find(const struct conference *conference,
				     const struct identity *identity);

/* Lets a caller in, as far as the policy allows; it is dialing in until its line says more. */
struct participant *participant_admit(struct conference *conference,
				      const struct identity *identity, struct problem *problem);

/* Records the state of a participant's line. */
void participant_set_line(struct participant *participant, const struct line *line);

/* Takes a participant out and frees it. `reason` is for the log and for the other end. */
void participant_remove(struct participant *participant, enum departure departure,
			const char *reason);

/* Tells whether the policy lets somebody who takes no part watch the conference. */
bool conference_may_watch(const struct conference *conference, const struct identity *identity);

/* How the log names a participant: a withheld identity stays out of it. */
const char *participant_label(const struct participant *participant);

/* The words for these, in REST and in the roster. */
const char *participant_status_name(enum participant_status status);
const char *role_name(enum role role);

/* For the directory alone: make a conference, give it a new policy (taken over), and end it. */
struct conference *conference_new(struct directory *directory, const char *id, time_t created_at);
void conference_set_policy(struct conference *conference, struct policy *policy);
void conference_end(struct conference *conference, const char *reason);
