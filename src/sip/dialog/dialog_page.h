/*
 * For this folder alone: storing a dialog on a page of the journal, for a restart or a takeover,
 * and holding messages back until it is stored.
 */
#pragma once

#include "journal/journal.h"
#include "sip/dialog/dialog.h"

/* A message that waits for the journal, to embed in its owner. */
struct store_wait {
	struct waiter waiter;
	struct dialog *dialog;
	loop_fn *send;
	void *arg;
};

/* Has the dialog stored, from now on or again. */
void dialog_store(struct dialog *dialog);

/* Has a dialog that relays stored under this key. If it is another, dialog_store() must follow. */
void dialog_set_page_key(struct dialog *dialog, const char *key);

/* A request is about to be sent: stores the dialog if its CSeq has used up half of the margin. */
void dialog_check_cseq_margin(struct dialog *dialog);

/*
 * Has `send` called once the dialog is stored and its earlier messages have gone; or returns false
 * if that is so now. The caller holds the dialog meanwhile.
 */
bool dialog_wait_for_store(struct dialog *dialog, struct store_wait *store_wait, loop_fn *send,
			   void *arg);

/* Withdraws a message, if it waits. */
void store_wait_cancel(struct store_wait *store_wait);

/* Returns what would be stored of a dialog, or NULL if that is nothing. */
json_t *dialog_save(struct dialog *dialog);

/* Makes a dialog from that, without its usages and not stored yet. NULL if it is damaged. */
struct dialog *dialog_read(struct agent *agent, const json_t *saved, const struct log_scope *scope);

/* Makes a dialog, without its usages, from the row with this key. Drops a damaged row: NULL. */
struct dialog *dialog_restore(struct agent *agent, const char *key, const json_t *saved,
			      const struct log_scope *scope);
