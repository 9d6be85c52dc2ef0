// The dialog that starts, shows and discards the server's trace.

import { Problem, read, write } from "./api.js";
import { count, find, findAs, setText, uriOf } from "./dom.js";
import { reason } from "./feedback.js";
import { showLadder } from "./ladder.js";
import { Poller } from "./poller.js";

const TRACE = "v1/trace";
const DRAWN_MAX = 1000;
const dialog = findAs(HTMLDialogElement, "#trace-dialog");
const kind = findAs(HTMLSelectElement, "#trace-kind");
const target = findAs(HTMLInputElement, "#trace-target");

/** @returns {Promise<Trace | null>} */
async function readTrace() {
  try {
    return await read(TRACE);
  } catch (error) {
    if (error instanceof Problem && error.status === 404) return null;
    throw error;
  }
}

/**
 * The console's own polls of call quality cause these, and they would bury the rest.
 * @param {TracedMessage} message
 */
const isAudit = ({ protocol, text }) => protocol === "H.248" && /\bAuditValue = /.test(text);

/**
 * @param {Trace} trace
 * @param {number} drawn
 */
function describe({ conference, caller, running, ends_at: end, dropped, messages }, drawn) {
  const what = conference ? `the conference ${conference}` : `the caller ${caller}`;
  const state = running ? `Tracing ${what} until ${new Date(end).toLocaleTimeString()}` : `Traced ${what}`;
  const all = dropped + messages.length;
  return `${state}: ${count(all, "message")}${drawn < all ? `, ${drawn} drawn` : ""}.`;
}

/** @param {Trace | null} trace */
function show(trace) {
  const numbered = trace?.messages.map((message, index) => ({ ...message, id: String(trace.dropped + index) })) ?? [];
  const drawn = numbered.filter((message) => !isAudit(message)).slice(-DRAWN_MAX);
  setText(find("#trace-state"), trace ? describe(trace, drawn.length) : "Nothing is being traced.");
  find("#trace-discard").hidden = !trace;
  showLadder(drawn);
}

const poller = new Poller({ everyMs: 2000, read: readTrace, show, errors: find("#trace-error") });

function follow() {
  if (dialog.open && !document.hidden) poller.start();
  else poller.stop();
}

/**
 * A failure is shown in the dialog, which covers the page's notice.
 * @param {"PUT" | "DELETE"} method
 * @param {object} [order]
 */
async function change(method, order) {
  setText(find("#trace-refusal"), await write(method, TRACE, order).then(() => "", reason));
  poller.refresh();
}

/** @param {string} id of the conference that it offers to trace */
export function openTrace(id) {
  kind.value = "conference";
  target.value = id;
  setText(find("#trace-refusal"), "");
  dialog.showModal();
  follow();
}

find("#trace-order").onsubmit = (event) => {
  const text = target.value.trim();
  event.preventDefault();
  change("PUT", kind.value === "caller" ? { caller: uriOf(text) } : { conference: text });
};
find("#trace-discard").onclick = () => {
  target.focus();
  change("DELETE");
};
find("#trace-close").onclick = () => dialog.close();
dialog.onclose = follow;
document.addEventListener("visibilitychange", follow);
