// The page of call records.

import { read, send } from "./api.js";
import { count, find, findAs, uriOf } from "./dom.js";
import { attempt, tell } from "./feedback.js";
import { durationOf, timeOf } from "./format.js";
import { PAGE_SIZE, Table } from "./table.js";
import { saveAs } from "./transfer.js";

const EXPORT_STEP = 1000;
const EXPORT_STEPS = 100;
const form = findAs(HTMLFormElement, "#record-filters");

/** Those of the last search: what is half typed has no effect. @type {Record<string, string>} */
let filters = {};

/** @param {HTMLInputElement} input */
function filterOf({ name, type, value }) {
  if (type === "datetime-local") return [name, new Date(value).toISOString()];
  return [name, name === "uri" ? uriOf(value.trim()) : value.trim()];
}

/** @param {Record<string, string>} query */
const pathOf = (query) => `v1/records?${Object.entries({ order: "desc", ...query })
  .map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&")}`;

/**
 * @param {CallRecord} record
 * @returns {import("./dom.js").Badge[]}
 */
function outcomeOf({ answered_at: answered, cause, status }) {
  if (!answered) return [[`${cause === "busy" ? "Busy" : "Not answered"} · ${status}`, "fair"]];
  if (cause === "failed") return [["Failed", "bad"]];
  return [cause === "booted" ? ["Removed", "plain"] : ["Left", "good"]];
}

/** @param {CallRecord} record */
function mediaOf({ codec, encrypted }) {
  return codec ? `${codec}${encrypted ? " · SRTP" : ""}` : "–";
}

/** @type {Table<CallRecord>} */
export const records = new Table("#records", {
  read: (cursor) => read(pathOf({ ...filters, limit: String(PAGE_SIZE), cursor })),
  idOf: (/** @type {CallRecord} */ { id }) => id,
  columns: [
    { title: "Party", text: ({ display_name: name, uri }) => name || uri,
      hint: ({ display_name: name, uri }) => (name ? uri : "") },
    { title: "Ended", text: ({ ended_at: time }) => timeOf(time), style: "short" },
    { title: "Conference or group", text: ({ conference, group }) => conference || (group ?? "–"),
      hint: ({ group, participant, direction }) => (group ? `Extension ${participant}` : `Dialled ${direction}`) },
    { title: "Duration", text: ({ duration_ms: ms }) => durationOf(ms / 1000), style: "short" },
    { title: "Outcome", badges: outcomeOf, hint: ({ reason }) => reason },
    { title: "Media", text: mediaOf, style: "short",
      hint: ({ quality }) => (quality ? `${quality.loss_percent.toFixed(1)}% loss` : "") },
    { title: "Tenant", text: ({ tenant }) => tenant ?? "–", style: "operators" },
  ],
  empty: "No call records were found.",
});

async function exportCsv() {
  const query = { ...filters, format: "csv", limit: String(EXPORT_STEP) };
  const parts = [];
  /** @type {string | null} */
  let cursor = "";
  while (cursor !== null && parts.length < EXPORT_STEPS) {
    const response = await send(pathOf({ ...query, cursor }));
    const text = await response.text();
    // Every page starts with the names of the columns.
    parts.push(parts.length ? text.slice(text.indexOf("\n") + 1) : text);
    cursor = response.headers.get("Next-Cursor") || null;
  }
  saveAs("records.csv", new Blob(parts, { type: "text/csv" }));
  if (cursor === null) return;
  tell(`The file is incomplete: an export reads ${count(EXPORT_STEP * EXPORT_STEPS, "record")} at most.`, "bad");
}

form.onsubmit = (/** @type {Event} */ event) => {
  event.preventDefault();
  filters = Object.fromEntries([...form.querySelectorAll("input")].filter(({ value }) => value.trim()).map(filterOf));
  records.rewind();
};

form.onreset = () => {
  filters = {};
  records.rewind();
};

find("#export-records").onclick = () => attempt(find("#export-records"), "export", exportCsv);
