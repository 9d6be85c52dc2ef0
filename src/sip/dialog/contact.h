/* For this folder alone: our Contact, our Record-Route, and the identity that we assert. */
#pragma once

#include "sip/dialog/dialog.h"

/* A Contact that the owner of a relaying dialog sets. A zeroed one changes nothing. */
struct contact {
	char *parameters; /* to follow our own URI */
	char *foreign;	  /* or NULL: a whole value that names another, in place of those two */
};

/* Copy one, and free its texts. */
struct contact contact_copy(const struct contact *contact);
void contact_clear(struct contact *contact);

/* Returns our Contact value for the peer that sent a request, for the caller to free. */
char *contact_for_request(const struct request *request, const struct local_identity *identity);

/* Returns the value of our P-Asserted-Identity, for the caller to free. */
char *local_identity_name_addr(const struct agent *agent, const struct local_identity *identity);

/* Choose our Contact in a dialog that this request has made, and in one that goes to this URI. */
void dialog_init_contact(struct dialog *dialog, const struct request *request,
			 const struct local_identity *identity);
void dialog_choose_contact(struct dialog *dialog, const char *next_hop);

/*
 * Changes it. A foreign Contact does not lead to us, so it is used only if we are in the route set.
 * One in the `initial` request or its response puts us there (TS 24.229 5.7.5.1).
 */
void dialog_set_contact(struct dialog *dialog, const struct contact *contact, bool initial);

/* Appends Contact, and for an `initial` message any Record-Route of ours. */
void dialog_add_contact(const struct dialog *dialog, bool initial, struct buffer *headers);

/* Puts another identity's user and parameters into our Contact, which keeps its address. */
void dialog_rename_contact(struct dialog *dialog, const struct local_identity *identity);

/* Gives a dialog the Contact and the asserted identity of another local identity. */
void dialog_change_identity(struct dialog *dialog, const struct local_identity *identity);
