// The participants of the open conference.

import { readPage, write } from "./api.js";
import { find, setBadges, setText, setToned, showRows } from "./dom.js";
import { attempt, confirmed } from "./feedback.js";
import { moveParticipant } from "./move.js";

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
 * @param {Participant} participant
 * @returns {[string, import("./dom.js").Tone]}
 */
function judge({ quality, unsignalled_source: dropped }) {
  if (dropped) return ["RTP dropped", "bad"];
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

/** @param {Video | null} video */
function videoOf(video) {
  if (!video) return "";
  const ways = [video.sends && "sends", video.receives && "receives"].filter(Boolean);
  return `${video.codec} video · ${ways.join(" and ") || "paused"}`;
}

/**
 * @param {HTMLElement} row
 * @param {Participant} participant
 */
function showState(row, { id, status, role, muted, anonymous, talking, pinned, floor }) {
  row.classList.toggle("talking", talkingSince.get(id) ?? talking);
  setBadges(find(".badges", row), [
    ["Moderator", "accent", role === "moderator"],
    ["Withheld", "plain", anonymous],
    [STATUSES[status] ?? "", "fair", status in STATUSES],
    ["Muted", "fair", muted],
    ["Pinned", "accent", pinned],
    ["Has the floor", "good", floor === "granted"],
    ["Wants the floor", "fair", floor === "requested"],
  ]);
}

/**
 * @param {HTMLElement} row
 * @param {Participant} participant
 */
function describe(row, participant) {
  const { uri, quality, codec, encrypted, media_warning: warning } = participant;
  const name = nameOf(participant);
  const [verdict, tone] = judge(participant);
  setText(find(".avatar", row), name.match(/\p{L}/u)?.[0].toUpperCase() ?? "#");
  setText(find(".name", row), name);
  setText(find(".uri", row), uri);
  find(".names", row).title = `${name}\n${uri}`;
  setToned(find(".verdict", row), codec ? `${verdict} · ${codec}${encrypted ? " · SRTP" : ""}` : "", tone);
  setText(find(".figures", row), figuresOf(quality));
  setText(find(".video", row), videoOf(participant.video));
  setText(find(".warning", row), warning ?? "");
  showState(row, participant);
}

/**
 * @param {HTMLElement} row
 * @param {Participant} participant
 * @param {string} conference its path
 * @param {() => void} changed
 */
function offerControls(row, participant, conference, changed) {
  const { id, muted, pinned, floor, video, joined_at: joined } = participant;
  const path = `${conference}/participants/${encodeURIComponent(id)}`;
  const name = nameOf(participant);

  /**
   * @param {string} selector
   * @param {string} text
   * @param {() => Promise<unknown>} action
   * @param {{wanted?: boolean, link?: string}} [options] `link` joins the text to the name
   */
  function offer(selector, text, action, { wanted = true, link = " " } = {}) {
    const button = find(selector, row);
    if (!wanted && button === document.activeElement) find(".mute", row).focus();
    button.hidden = !wanted;
    setText(button, text);
    button.ariaLabel = `${text}${link}${name}`;
    button.onclick = () => attempt(button, `${text.toLowerCase()}${link}${name}`, () => action().then(changed));
  }

  offer(".mute", muted ? "Unmute" : "Mute", () => write("PATCH", path, { muted: !muted }));
  offer(".remove", "Remove", async () => {
    if (await confirmed(`Remove ${name}?`, "The call will be hung up.", "Remove")) await write("DELETE", path);
  });
  offer(".pin", pinned ? "Unpin" : "Pin", () => write("PATCH", path, { pinned: !pinned }),
    { wanted: pinned || Boolean(joined && video?.sends) });
  offer(".move", "Move", () => moveParticipant(path, name, changed), { wanted: Boolean(joined) });
  if (floor === "granted") {
    offer(".floor", "Revoke floor", () => write("DELETE", `${conference}/floor`), { link: " from " });
  } else {
    offer(".floor", "Grant floor", () => write("PUT", `${conference}/floor`, { participant: id }),
      { wanted: floor === "requested" || Boolean(joined && video?.sends), link: " to " });
  }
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
    offerControls(row, participant, path, changed);
  });
  find("#roster-empty").hidden = participants.length > 0;
}

/** @param {Participant} participant as an event gave it */
export function showTalking({ id, talking }) {
  const entry = shown.get(id);
  talkingSince.set(id, talking);
  if (entry) showState(entry.row, entry.participant);
}
