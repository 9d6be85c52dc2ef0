// The server's load, its readiness, and its MRFPs.

import { Problem, read, send } from "./api.js";
import { count, find, setBadges, setText, showRows } from "./dom.js";
import { Poller } from "./poller.js";

/** @type {Record<Mrfp["state"], import("./dom.js").Badge>} */
const STATES = {
  "in-service": ["In service", "good"],
  "draining": ["Draining", "fair"],
  "out-of-service": ["Out of service", "bad"],
};

async function readMetrics() {
  const text = await (await send("metrics")).text();
  return new Map([...text.matchAll(/^(\w+) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]));
}

/** Why a new call would be refused, or "". */
async function readHindrance() {
  try {
    await read("readyz");
    return "";
  } catch (error) {
    if (error instanceof Problem && error.status === 503) return error.message;
    throw error;
  }
}

/**
 * @param {HTMLElement} row
 * @param {Mrfp} mrfp
 */
function fill(row, { id, address, state, conferences, participants }) {
  // A recorder or a player counts too, so these are not quite people.
  const carried = `${count(conferences, "conference")} · ${count(participants, "stream")}`;
  setText(find(".name", row), id);
  setText(find(".hint", row), address ? `${address} · ${carried}` : carried);
  setBadges(find(".badges", row), [STATES[state]]);
}

/** @param {[Map<string, number>, Page<Mrfp>, string]} reading */
function show([metrics, mrfps, hindrance]) {
  for (const figure of find("#load").querySelectorAll("dd")) {
    setText(figure, metrics.get(figure.dataset.metric ?? "")?.toLocaleString("en") ?? "–");
  }
  setText(find("#hindrance"), hindrance && `New calls are refused: ${hindrance}`);
  showRows(find("#mrfps"), "#mrfp-row", mrfps.items, fill);
  find("#pool-empty").hidden = mrfps.items.length > 0;
}

export const load = new Poller({
  everyMs: 5000,
  read: () => Promise.all([readMetrics(), read("v1/mrfps"), readHindrance()]),
  show,
  errors: find("#load-error"),
});
