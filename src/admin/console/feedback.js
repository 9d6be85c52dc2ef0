// Telling the operator what happened, and asking first.

import { hasToken } from "./api.js";
import { find, findAs, setText } from "./dom.js";

const NOTICE_MS = 5000;
const notice = find("#notice");
let noticeTimer = 0;

/** @type {WeakSet<HTMLElement>} */
const busy = new WeakSet();

/** @param {unknown} error */
export const reason = (error) => (error instanceof Error ? error.message : String(error));

export function dismiss() {
  clearTimeout(noticeTimer);
  delete notice.dataset.tone;
  setText(find("#notice-text"), "");
}

/**
 * Good news goes by itself; bad news stays until it is dismissed, or the next action.
 * @param {string} text
 * @param {"good" | "bad"} tone
 */
export function tell(text, tone) {
  dismiss();
  notice.dataset.tone = tone;
  setText(find("#notice-text"), text);
  if (tone === "good") noticeTimer = setTimeout(dismiss, NOTICE_MS);
}

/**
 * Runs what a control asks for, unless it is running already, and tells of its failure.
 * @param {HTMLElement} control
 * @param {string} what completes "Could not"
 * @param {() => Promise<unknown>} action
 */
export async function attempt(control, what, action) {
  if (busy.has(control)) return;
  busy.add(control);
  dismiss();
  try {
    await action();
  } catch (error) {
    if (hasToken()) tell(`Could not ${what}: ${reason(error)}`, "bad");
  } finally {
    busy.delete(control);
  }
}

/**
 * @param {string} question
 * @param {string} consequence
 * @param {string} verb on the button that agrees
 * @returns {Promise<boolean>}
 */
export function confirmed(question, consequence, verb) {
  const dialog = findAs(HTMLDialogElement, "#confirm");
  setText(find("#question"), question);
  setText(find("#consequence"), consequence);
  setText(find("#agree"), verb);
  dialog.showModal();
  return new Promise((resolve) => {
    // "close" comes a frame late, when a quick hand may have asked again; so it is only the fallback.
    dialog.onsubmit = (event) => resolve(event.submitter === find("#agree"));
    dialog.oncancel = () => resolve(false);
    dialog.onclose = () => {
      if (!dialog.open) resolve(false);
    };
  });
}

find("#dismiss").onclick = dismiss;
