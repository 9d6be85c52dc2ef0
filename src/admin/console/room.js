// The open conference and its controls.

import { Problem, conferencePath, read, write } from "./api.js";
import { badgesOf, conferences } from "./conferences.js";
import { count, find, findAs, setBadges, setText, uriOf } from "./dom.js";
import { attempt, confirmed, tell } from "./feedback.js";
import { chosenId } from "./place.js";
import { Poller } from "./poller.js";
import { readRoster, showRoster } from "./roster.js";

/** @typedef {{conference: Conference, participants: Participant[]}} Room */

const callee = findAs(HTMLInputElement, "#callee");
let wantsFocus = false;

/** @returns {Promise<Room | string>} the room, or why there is none */
async function readRoom() {
  const id = chosenId();
  if (!id) return "Choose a conference to see who is there.";
  try {
    const [conference, participants] = await Promise.all([read(conferencePath(id)), readRoster(conferencePath(id))]);
    return { conference, participants };
  } catch (error) {
    if (error instanceof Problem && error.status === 404) return `The conference “${id}” has ended, or never existed.`;
    throw error;
  }
}

function changed() {
  room.refresh();
  conferences.refresh();
}

/**
 * @param {string} selector of a button
 * @param {string} label
 * @param {() => Promise<unknown>} action
 */
function offer(selector, label, action) {
  const button = find(selector);
  setText(button, label);
  button.onclick = () => attempt(button, label.toLowerCase(), () => action().then(changed));
}

/** @param {Conference} conference */
async function remove({ id, subject, participant_count: present }) {
  const calls = present ? `${count(present, "call")} will be hung up. ` : "";
  if (!(await confirmed(`Delete ${subject || id}?`, `${calls}This cannot be undone.`, "Delete"))) return;
  await write("DELETE", conferencePath(id));
  tell(`Deleted ${subject || id}.`, "good");
  location.hash = "";
}

/** @param {Conference} conference */
function offerControls(conference) {
  const { id, locked, agc, recording } = conference;
  const path = conferencePath(id);

  offer("#lock", locked ? "Unlock" : "Lock", () => write("PATCH", path, { locked: !locked }));
  offer("#agc", agc ? "Turn AGC off" : "Turn AGC on", () => write("PATCH", path, { agc: !agc }));
  offer("#delete", "Delete", () => remove(conference));
  if (!recording) {
    offer("#record", "Record", () => write("PUT", `${path}/recording`));
    return;
  }
  offer("#record", "Stop recording", async () => {
    await write("DELETE", `${path}/recording`);
    tell(recording.state === "running" ? `Recorded to ${recording.file}.` : "Recording is off.", "good");
  });
}

/** @param {Room | string} state */
function show(state) {
  const absent = typeof state === "string";
  find("#room-body").hidden = absent;
  setText(find("#room-empty"), absent ? state : "");
  if (absent) return;

  const { conference, participants } = state;
  setText(find("#room-title"), conference.subject || conference.id);
  setText(find("#room-uri"), conference.uri);
  setBadges(find("#room-badges"), [[count(participants.length, "participant"), "plain"], ...badgesOf(conference)]);
  offerControls(conference);
  showRoster(conferencePath(conference.id), participants, changed);
  if (wantsFocus) find("#room-title").focus();
  wantsFocus = false;
}

/** @type {Poller<Room | string>} */
export const room = new Poller({ everyMs: 2000, read: readRoom, show, errors: find("#room-error") });

/** Turns to the conference that the address names, and takes the keyboard's focus there. */
export function enterRoom() {
  show("Loading…");
  callee.value = "";
  wantsFocus = true;
  room.refresh();
}

find("#dial").onsubmit = (event) => {
  const uri = uriOf(callee.value.trim());
  event.preventDefault();
  attempt(callee, `call ${uri}`, async () => {
    const { consent } = await write("POST", `${conferencePath(chosenId())}/participants`, { uri });
    tell(consent === "pending" ? `Asked ${uri} for consent to be called.` : `Calling ${uri}.`, "good");
    callee.value = "";
    changed();
  });
};
