/*
 * The changes of the model, and the observers that are notified of each as it happens: the focus,
 * the floor control server and the event stream.
 */
#pragma once

#include <stdbool.h>

#include "base/util/list.h"

enum change_type {
	CONFERENCE_CHANGED,
	CONFERENCE_ENDED,    /* after its last participant has left */
	PARTICIPANT_INVITED, /* an observer must now call it */
	PARTICIPANT_CHANGED,
	PARTICIPANT_TALKING, /* it has started or stopped */
	RECORDING_CHANGED,
	PARTICIPANT_LEFT,  /* it is no longer listed, and is freed afterwards unless it moves */
	ADDITION_CHANGED,  /* with a final status it is freed afterwards */
	TRACING_CHANGED,   /* there is no conference */
	PERMISSION_WANTED, /* an observer must now ask the recipient; there is no conference */
	/* The focus reports these, and the model stays as it is. */
	KEY_PRESSED,
	PLAYBACK_FINISHED,  /* the conference may have ended */
	RECORDING_FINISHED, /* its file is complete; the conference may have ended */
};

/* What does not belong to the type is NULL. */
struct change {
	enum change_type type;
	struct conference *conference;
	struct participant *participant;
	const char *reason; /* why the participant left */
	const struct addition *addition;
	const struct permission *permission;
	void *origin; /* as given to invitation_issue(), when the invitation is called or is over */
	bool first;   /* the conference that changed is new, or the participant has just joined */
	struct conference *destination; /* which the participant that has left joins next */
	char key;
	const char *file;     /* that was played or recorded */
	const char *listener; /* the id of the only participant that it was played to */
};

struct observer {
	void (*changed)(void *arg, const struct change *change);
	void *arg;
	TAILQ_ENTRY(observer) link;
};

TAILQ_HEAD(observers, observer);

/* For conference/, and the focus's reports: notifies each, in the order of their adding. */
void observers_notify(const struct observers *observers, const struct change *change);

/* Returns the type of the event that tells clients of a change, or NULL if none does. */
const char *change_event_type(const struct change *change);

/* Tells whether there are events of this type. */
bool event_type_exists(const char *type);
