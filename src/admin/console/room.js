// The open conference and its controls.

import { Problem, conferencePath, read, write } from "./api.js";
import { badgesOf, conferences, hasExpired, isEarly } from "./conferences.js";
import { offerDial, resetDial } from "./dial.js";
import { count, find, setBadges, setText } from "./dom.js";
import { attempt, confirmed, tell } from "./feedback.js";
import { chosenId } from "./place.js";
import { editPolicy } from "./policy_form.js";
import { Poller } from "./poller.js";
import { readRoster, showRoster } from "./roster.js";
import { openTrace } from "./trace.js";

/** @typedef {{conference: Conference, participants: Participant[]}} Room */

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
async function endMeeting({ id, ad_hoc: adHoc, participant_count: present }) {
  const consequence = `${count(present, "call")} will be hung up. The conference ${adHoc ? "ends too" : "stays"}.`;
  if (!(await confirmed("End the meeting?", consequence, "End"))) return;
  await write("DELETE", `${conferencePath(id)}/participants`);
  find("#room-title").focus();
}

/** @param {Conference} conference */
function offerMeetingControls(conference) {
  const everyone = `${conferencePath(conference.id)}/participants`;
  find("#meeting").hidden = conference.participant_count === 0;
  offer("#mute-all", "Mute all", () => write("PATCH", everyone, { muted: true }));
  offer("#unmute-all", "Unmute all", () => write("PATCH", everyone, { muted: false }));
  offer("#end-meeting", "End the meeting", () => endMeeting(conference));
}

/** @param {Conference} conference */
function offerControls(conference) {
  const { id, locked, agc, recording } = conference;
  const path = conferencePath(id);

  offer("#lock", locked ? "Unlock" : "Lock", () => write("PATCH", path, { locked: !locked }));
  offer("#agc", agc ? "Turn AGC off" : "Turn AGC on", () => write("PATCH", path, { agc: !agc }));
  offer("#edit-policy", "Edit", () => editPolicy("conference", path, changed));
  offer("#open-trace", "Trace", async () => openTrace(id));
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

/** @param {string | null} instant */
const timeOf = (instant) => new Date(instant ?? 0).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

/** @param {Conference} conference */
function showAccess(conference) {
  const { numbers, code, starts_at: start, ends_at: end } = conference;
  const [expired, early] = [hasExpired(conference), isEarly(conference)];
  const shut = expired || early;
  const ways = [numbers.length && `Dial in: ${numbers.join(", ")}`, code && `Code: ${code}`];
  const times = [early && `Opens ${timeOf(start)}`, end && !expired && `Ends ${timeOf(end)}`];
  setText(find("#room-access"), [...ways, ...times].filter(Boolean).join("\n"));
  setText(find("#room-expired"), expired ? `Expired ${timeOf(end)}. Nobody can join until you change its end.` : "");
  setText(find("#roster-empty"), shut ? "Nobody is here." : "Nobody is here yet. Call the address above, or dial out.");
  find("#dial").hidden = shut;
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
  showAccess(conference);
  offerControls(conference);
  offerMeetingControls(conference);
  showRoster(conferencePath(conference.id), participants, changed);
  if (wantsFocus) find("#room-title").focus();
  wantsFocus = false;
}

/** @type {Poller<Room | string>} */
export const room = new Poller({ everyMs: 2000, read: readRoom, show, errors: find("#room-error") });

/** Turns to the conference that the address names, and takes the keyboard's focus there. */
export function enterRoom() {
  show("Loading…");
  resetDial();
  wantsFocus = true;
  room.refresh();
}

offerDial(changed);
