// The participants of the open conference.

import { readPage, write } from "./api.js";
import { find, setBadges, setText, setToned, showRows } from "./dom.js";
import { attempt, confirmed } from "./feedback.js";

/** @type {Record<string, string | undefined>} */
const STATUSES = {
  "dialing-in": "Joining",
  "dialing-out": "Calling",
  "alerting": "Ringing",
  "pending": "At the PIN",
  "on-hold": "On hold",
};

/** @type {Map<string, {row: HTMLElement, participant: Participant}>} */
const shown = new Map();
/**
 * Who began or stopped talking since the last reading began, which may therefore be out of date.
 * @type {Map<string, boolean>}
 */
const talkingSince = new Map();

/** @param {Participant} participant */
const nameOf = ({ display_name, uri }) => display_name || uri.replace(/^\w+:|[@;].*/g, "");

/**
 * @param {Quality | null} quality
 * @returns {[string, import("./dom.js").Tone]}
 */
function judge(quality) {
  if (!quality) return ["Not measured", "plain"];
  if (!quality.packets_received) return ["No audio yet", "plain"];
  if (quality.loss_percent >= 5 || quality.jitter_ms >= 60) return ["Poor", "bad"];
  if (quality.loss_percent >= 1 || quality.jitter_ms >= 30) return ["Fair", "fair"];
  return ["Good", "good"];
}

/** @param {Quality | null} quality */
function figuresOf(quality) {
  if (!quality?.packets_received) return "";
  const trip = quality.round_trip_ms === null ? "" : ` · ${Math.round(quality.round_trip_ms)} ms round trip`;
  return `${quality.loss_percent}% loss · ${Math.round(quality.jitter_ms)} ms jitter${trip}`;
}

/**
 * @param {HTMLElement} row
 * @param {Participant} participant
 */
function showState(row, { id, status, role, muted, anonymous, talking }) {
  row.classList.toggle("talking", talkingSince.get(id) ?? talking);
  setBadges(find(".badges", row), [
    ["Moderator", "accent", role === "moderator"],
    ["Withheld", "plain", anonymous],
    [STATUSES[status] ?? "", "fair", status in STATUSES],
    ["Muted", "fair", muted],
  ]);
}

/**
 * @param {HTMLElement} row
 * @param {Participant} participant
 */
function describe(row, participant) {
  const { uri, quality, codec, encrypted } = participant;
  const name = nameOf(participant);
  const [verdict, tone] = judge(quality);
  setText(find(".avatar", row), name.match(/\p{L}/u)?.[0].toUpperCase() ?? "#");
  setText(find(".name", row), name);
  setText(find(".uri", row), uri);
  find(".names", row).title = `${name}\n${uri}`;
  setToned(find(".verdict", row), codec ? `${verdict} · ${codec}${encrypted ? " · SRTP" : ""}` : "", tone);
  setText(find(".figures", row), figuresOf(quality));
  showState(row, participant);
}

/**
 * @param {HTMLElement} row
 * @param {Participant} participant
 * @param {string} path of the participant
 * @param {() => void} changed
 */
function offerControls(row, participant, path, changed) {
  const [mute, remove] = [find(".mute", row), find(".remove", row)];
  const name = nameOf(participant);
  const verb = participant.muted ? "Unmute" : "Mute";

  setText(mute, verb);
  mute.ariaLabel = `${verb} ${name}`;
  mute.onclick = () => attempt(mute, `${verb.toLowerCase()} ${name}`, async () => {
    await write("PATCH", path, { muted: !participant.muted });
    changed();
  });
  remove.ariaLabel = `Remove ${name}`;
  remove.onclick = () => attempt(remove, `remove ${name}`, async () => {
    if (!(await confirmed(`Remove ${name}?`, "The call will be hung up.", "Remove"))) return;
    await write("DELETE", path);
    changed();
  });
}

/** @param {string} path of the conference */
export async function readRoster(path) {
  /** @type {Page<Participant>} */
  let page = { items: [], next: "" };
  const everyone = [];
  talkingSince.clear();
  while (page.next !== null) {
    page = await readPage(`${path}/participants`, 1000, page.next);
    everyone.push(...page.items);
  }
  return everyone;
}

/**
 * @param {string} path of the conference
 * @param {Participant[]} participants
 * @param {() => void} changed is called after each write
 */
export function showRoster(path, participants, changed) {
  shown.clear();
  showRows(find("#roster"), "#participant-row", participants, (row, participant) => {
    shown.set(participant.id, { row, participant });
    describe(row, participant);
    offerControls(row, participant, `${path}/participants/${encodeURIComponent(participant.id)}`, changed);
  });
  find("#roster-empty").hidden = participants.length > 0;
}

/** @param {Participant} participant as an event gave it */
export function showTalking({ id, talking }) {
  const entry = shown.get(id);
  talkingSince.set(id, talking);
  if (entry) showState(entry.row, entry.participant);
}
