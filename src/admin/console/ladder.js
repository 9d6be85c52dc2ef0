// Traced messages as a ladder diagram: a lane for each party, and an arrow for each message.

import { find, setText, showRows } from "./dom.js";

const SELF = "Plenum";

/** @param {TracedMessage} message */
function h248LabelOf({ direction, text }) {
  const commands = new Set(text.match(/\b(Add|Modify|Move|Subtract|Notify|Topology)(?= [={])/g));
  const error = text.match(/\bError = (\d+)/)?.[1];
  // Of these, a media server originates only Notify.
  const isReply = commands.has("Notify") === (direction === "sent");
  if (error) return `Error ${error}`;
  return commands.size ? `${[...commands].join(", ")}${isReply ? " reply" : ""}` : "H.248";
}

/** @param {TracedMessage} message */
function sipLabelOf({ text }) {
  const status = text.match(/^SIP\/2\.0 (.*)/)?.[1];
  const method = text.match(/^CSeq\s*:\s*\d+\s+(\S+)/im)?.[1];
  if (!status) return text.split(" ", 1)[0];
  return method ? `${status} (${method})` : status;
}

/**
 * @param {TracedMessage} message
 * @returns {import("./dom.js").Tone}
 */
function toneOf({ protocol, text }) {
  if (protocol !== "SIP") return "plain";
  const status = Number(text.match(/^SIP\/2\.0 (\d+)/)?.[1]);
  if (!status) return "accent";
  if (status >= 400) return "bad";
  return status >= 200 ? "good" : "plain";
}

/**
 * SIP peers are to the left of the server, and media servers to its right.
 * @param {TracedMessage[]} messages
 */
function lanesOf(messages) {
  /** @param {TracedMessage["protocol"]} wanted */
  const peers = (wanted) => new Set(messages.filter(({ protocol }) => protocol === wanted).map(({ peer }) => peer));
  const left = [...peers("SIP")];
  return { names: [...left, SELF, ...peers("H.248")], self: left.length };
}

/**
 * @param {HTMLElement} row
 * @param {TracedMessage} message
 * @param {ReturnType<typeof lanesOf>} lanes
 */
function fill(row, message, { names, self }) {
  const { at, protocol, direction, peer, text } = message;
  const other = protocol === "SIP" ? names.indexOf(peer) : names.lastIndexOf(peer);
  const sent = direction === "sent";
  const label = protocol === "SIP" ? sipLabelOf(message) : h248LabelOf(message);
  row.style.setProperty("--from", String(Math.min(self, other)));
  row.style.setProperty("--span", String(Math.abs(self - other)));
  row.dataset.points = sent === other > self ? "right" : "left";
  row.dataset.tone = toneOf(message);
  find("summary", row).ariaLabel = `${label}, ${sent ? "sent to" : "received from"} ${peer}`;
  setText(find(".arrow", row), label);
  setText(find(".hint", row), at.slice(11, -1));
  setText(find("pre", row), text);
}

/** @param {(TracedMessage & {id: string})[]} messages */
export function showLadder(messages) {
  const lanes = lanesOf(messages);
  find("#ladder").hidden = messages.length === 0;
  find("#ladder").style.setProperty("--lanes", String(lanes.names.length));
  showRows(find("#lanes"), "#lane", lanes.names.map((name, id) => ({ id: String(id), name })),
    (row, { name }) => setText(row, name));
  showRows(find("#rungs"), "#rung", messages, (row, message) => fill(row, message, lanes));
}
