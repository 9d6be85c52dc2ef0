/* A participant: who is admitted, its role, its status in the roster, and whether it is muted. */
#pragma once

#include "conference/addressing/numbering.h"
#include "conference/conference.h"
#include "plenum/mrfp.h"

enum {
	PARTICIPANT_ID_SIZE = 21,
	CODEC_NAME_SIZE = 24
};

/* In the words of RFC 4575 5.7.3. */
enum participant_status {
	STATUS_DIALING_IN,
	STATUS_DIALING_OUT,
	STATUS_ALERTING,
	STATUS_PENDING,	  /* at the PIN; never a line's own status */
	STATUS_CONNECTED, /* from here to the last but one, it has joined */
	STATUS_ON_HOLD,
	STATUS_MUTED_VIA_FOCUS,
	STATUS_DISCONNECTED,
};

/* RFC 4575 5.7.6. */
enum departure {
	DEPARTED, /* it hung up */
	BOOTED,	  /* the focus did */
	FAILED,
	BUSY,
};

enum role {
	ROLE_PARTICIPANT,
	ROLE_MODERATOR
};

/* Where a participant stands with its conference's one floor. */
enum floor_state {
	FLOOR_NONE,
	FLOOR_REQUESTED,
	FLOOR_GRANTED,
};

enum line_medium {
	LINE_AUDIO,
	LINE_VIDEO,
	LINE_MEDIA
};

/* A participant's line: the state of its call and its media, as the focus reports it. */
struct line {
	enum participant_status status;
	bool sends, receives, encrypted;
	char codec[CODEC_NAME_SIZE];	   /* empty until one is agreed */
	char video_codec[CODEC_NAME_SIZE]; /* empty without video */
	bool sends_video, receives_video;
};

/* What an operator may change about a participant. */
struct controls {
	bool muted, deaf;
	bool pinned; /* its picture is shown whoever talks; at most one in a conference is */
	unsigned role;
	int gain_db;
};

/* What the operator asks for somebody whom it calls or moves. The policy decides the rest. */
struct entry_terms {
	bool has_role, has_muted;
	unsigned role;
	bool muted;
	char from[NUMBER_SIZE]; /* the global number that a callee is shown, or empty */
};

struct participant {
	char id[PARTICIPANT_ID_SIZE]; /* ids sort in the order of arrival */
	struct conference *conference;
	struct identity identity;
	char *dialled; /* the Request-URI of one that called us, or NULL */
	struct controls controls;
	bool role_given; /* to this participant, so that the policy no longer decides it */
	bool creator, dialed_out;
	char from[NUMBER_SIZE]; /* as in the terms on which it is called */
	bool waiting;		/* for a moderator */
	bool challenged;	/* it has yet to give the PIN, and until then has no rights */
	unsigned wrong_pins;
	bool muted_by_operator; /* and so cannot undo that itself */
	bool unverified;	/* its call may have ended long ago, so it gets no media yet */
	bool talking;
	bool lacks_agc;		/* its conference has `agc`, which its MRFP cannot give */
	enum floor_state floor; /* a change is notified as PARTICIPANT_CHANGED */
	bool replaced;		/* it leaves because another call has taken its place */
	struct floor_member member;
	struct plenum_statistics quality;
	int64_t measured_ms; /* when that was read; 0: never */
	struct line line;
	struct plenum_unsignalled unsignalled[LINE_MEDIA];
	char replaces[PARTICIPANT_ID_SIZE]; /* who leaves when this one has joined, or empty */
	int64_t started_ms, answered_ms;    /* on the wall clock; the second is 0 until then */
	int64_t answered_monotonic_ms;	    /* the same moment, for the call's duration */
	time_t joined_at;		    /* 0 while still joining */
	enum departure departure;	    /* once disconnected */
	void *call;			    /* the focus's own */
	struct map_node node;
};

/* The peer of one that was `unverified` has shown that its call goes on. */
void participant_verify(struct participant *participant);

/* The words for enum role, up to a NULL. */
extern const char *const role_names[];

/* The JSON form of struct controls. */
extern const struct fields control_fields;

/* The first participant, and the one after another; NULL at the end. */
struct participant *participant_first(const struct conference *conference);
struct participant *participant_next(const struct participant *participant);

/* Returns an unchallenged participant with this identity, if possible a joined one; or NULL. */
struct participant *participant_find(const struct conference *conference,
				     const struct identity *identity);

/*
 * Lets a caller in, as far as the policy allows. The first in an ad-hoc conference is its creator.
 * With `replaced`, the caller takes over that participant's place and rights, whatever the policy.
 */
struct participant *participant_admit(struct conference *conference,
				      const struct identity *identity,
				      const struct participant *replaced, struct problem *problem);

/* For conference/ alone: adds somebody to be called, and notifies the observers. */
struct participant *participant_invite(struct conference *conference, const char *uri,
				       const struct entry_terms *terms, void *origin);

/*
 * For conference/ alone: one that has joined leaves its conference and joins another, with its id
 * and its call. See meeting_move().
 */
void participant_transfer(struct participant *participant, struct conference *destination,
			  const struct entry_terms *terms);

/* Moves a caller who has keyed a conference's code there, as far as participant_admit() would. */
bool participant_leave_lobby(struct participant *participant, struct conference *destination,
			     struct problem *problem);

/* Returns a participant as JSON. */
json_t *participant_save(const struct participant *participant);

/* Lists one from such JSON, on this line, and notifies nobody. Returns NULL if it is damaged. */
struct participant *participant_restore(struct conference *conference, const json_t *saved,
					const struct line *line);

/*
 * For conference/ alone: lists a copy of `initial`, which has all that is not the policy's to say.
 */
struct participant *participant_insert(struct conference *conference,
				       const struct participant *initial);

/* Records the state of a participant's line. */
void participant_set_line(struct participant *participant, const struct line *line);

/* Records that its RTP is, or is no longer, dropped for its source. Tells whether that is news. */
bool participant_set_unsignalled(struct participant *participant, enum line_medium medium,
				 const struct plenum_unsignalled *unsignalled);

/* Sets `lacks_agc`, and tells whether that has changed. */
bool participant_set_lacks_agc(struct participant *participant, bool lacks);

/* Hides the identity of somebody who has not joined yet. */
void participant_withhold(struct participant *participant);

/*
 * A callee who has not joined yet is also known by what its answer asserts, and has the rights of
 * those URIs. Any of the three texts may be empty.
 */
void participant_identify(struct participant *participant, const char *uri, const char *alias,
			  const char *display_name);

/* Records that a participant has started or stopped talking. */
void participant_set_talking(struct participant *participant, bool talking);

/* For conference/ alone: the participant has given a PIN, which may be the moderator's. */
void participant_pass_pin(struct participant *participant, bool moderates);

/* The participant's own wish. Fails if only the operator may undo its muting. */
bool participant_mute_self(struct participant *participant, bool muted);

/* Mutes it so that it cannot undo that itself, or unmutes it. */
void participant_impose_mute(struct participant *participant, bool muted);

/* The operator mutes, deafens, or changes the role or the gain. */
void participant_set_controls(struct participant *participant, const struct controls *controls);

/* For conference/ alone: brings roles and waiting into line with a new policy. */
void participants_apply_policy(struct conference *conference);

/* Takes a participant out and frees it. `reason` is for the log and for the other end. */
void participant_remove(struct participant *participant, enum departure departure,
			const char *reason);

/* The status that others see: the line's, and what the focus does to it. */
enum participant_status participant_status(const struct participant *participant);

/* Tell whether the focus lets it be heard, and lets it hear. */
bool participant_may_speak(const struct participant *participant);
bool participant_may_listen(const struct participant *participant);

/* How the log names a participant: a withheld identity stays out of it. */
const char *participant_label(const struct participant *participant);

/* A line's figures as REST and the records show them, or null for NULL. */
json_t *json_quality(const struct plenum_statistics *quality);

/*
 * Says what is dropped and which setting would take it, for the caller to free; NULL if nothing is.
 */
char *unsignalled_warning(const struct participant *participant, enum line_medium medium);

/* The warning for a participant that `lacks_agc`. */
#define AGC_WARNING "agc has no effect, because the media server does not have it"

/* The words for these, in REST and in the roster. */
const char *participant_status_name(enum participant_status status);
const char *role_name(enum role role);
