// Dialling out from the open conference, and telling why a callee did not join.

import { conferencePath, write } from "./api.js";
import { find, findAs, setText, uriOf } from "./dom.js";
import { attempt, dismiss, tell } from "./feedback.js";
import { chosenId } from "./place.js";

/** @type {Record<string, string | undefined>} */
const MEANINGS = {
  403: "forbidden",
  404: "no such number or user",
  408: "no answer",
  480: "unavailable",
  484: "incomplete number",
  486: "busy",
  488: "no media in common",
  503: "service unavailable",
  600: "busy",
  603: "declined",
};

const callee = findAs(HTMLInputElement, "#callee");
const role = findAs(HTMLSelectElement, "#callee-role");
const failure = find("#dial-error");
/**
 * The callees that failed since the last dial-out began, whose events can overtake its response.
 * @type {Set<string>}
 */
const failed = new Set();

function forgetFailures() {
  failed.clear();
  setText(failure, "");
}

export function resetDial() {
  findAs(HTMLFormElement, "#dial").reset();
  forgetFailures();
}

/** @param {ServerEvent} event of the open conference */
export function noteFailedDial({ type, participant, reason = "" }) {
  if (type !== "participant.left" || !participant?.dialed_out || participant.joined_at) return;
  const meaning = MEANINGS[reason.match(/failed with (\d+)$/)?.[1] ?? ""];
  failed.add(participant.id);
  if (find("#notice-text").textContent === `Calling ${participant.uri}.`) dismiss();
  setText(failure, `${participant.uri} did not join: ${reason}${meaning ? ` (${meaning})` : ""}.`);
}

/** @param {() => void} changed is called after each dial-out */
export function offerDial(changed) {
  find("#dial").onsubmit = (event) => {
    const uri = uriOf(callee.value.trim());
    event.preventDefault();
    attempt(callee, `call ${uri}`, async () => {
      forgetFailures();
      const invitation = { uri, role: role.value || undefined };
      const { id, consent } = await write("POST", `${conferencePath(chosenId())}/participants`, invitation);
      if (consent === "pending") tell(`Asked ${uri} for consent to be called.`, "good");
      else if (!failed.has(id)) tell(`Calling ${uri}.`, "good");
      // The role too, or the next callee would moderate by oversight.
      callee.value = role.value = "";
      changed();
    });
  };
}
