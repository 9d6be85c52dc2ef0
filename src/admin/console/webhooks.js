// The page of webhooks, and the failures of one.

import { readPage, write } from "./api.js";
import { count, find, findAs, setText } from "./dom.js";
import { confirmed, tell } from "./feedback.js";
import { FormDialog } from "./form.js";
import { timeOf } from "./format.js";
import { showSecret } from "./secret.js";
import { PAGE_SIZE, Table } from "./table.js";

/** @typedef {Webhook & {nodes: WebhookStatus[]}} Hook */
/** @typedef {WebhookFailure & {node: string, dropped: boolean}} Failure */
/** @typedef {import("./form.js").Values} Values */

const WEBHOOKS = "v1/webhooks";
const NODES_MAX = 1000;
const dialog = new FormDialog("#webhook-dialog");
const failuresDialog = findAs(HTMLDialogElement, "#failures");
const EVENTS = [...find("#webhook-events").querySelectorAll("input")].map(({ name }) => name);
let inspected = "";

/** @param {string} id */
const pathOf = (id) => `${WEBHOOKS}/${encodeURIComponent(id)}`;

/**
 * @param {string} id
 * @returns {Promise<WebhookStatus[]>}
 */
const readStatus = async (id) => (await readPage(`${pathOf(id)}/status`, NODES_MAX, "")).items;

/**
 * @param {string} cursor
 * @returns {Promise<Page<Hook>>}
 */
async function readHooks(cursor) {
  /** @type {Page<Webhook>} */
  const { items, next } = await readPage(WEBHOOKS, PAGE_SIZE, cursor);
  return { items: await Promise.all(items.map(async (hook) => ({ ...hook, nodes: await readStatus(hook.id) }))), next };
}

/** @returns {Promise<Page<Failure>>} */
async function readFailures() {
  const items = (await readStatus(inspected)).flatMap(({ node, last_failed: failed, last_dropped: dropped }) => [
    ...dropped.map((failure) => ({ ...failure, node, dropped: true })),
    ...failed.map((failure) => ({ ...failure, node, dropped: false })),
  ]);
  return { items: items.sort((one, other) => Date.parse(other.at) - Date.parse(one.at)), next: null };
}

/** @type {Table<Failure>} */
const failures = new Table("#failures-list", {
  read: readFailures,
  idOf: (/** @type {Failure} */ { node, event_id: id, attempts, dropped }) => [node, id, attempts, dropped].join(" "),
  columns: [
    { title: "Event", text: ({ type }) => type, hint: ({ conference }) => conference },
    { title: "Time", text: ({ at }) => timeOf(at), hint: ({ node }) => node, style: "short" },
    { title: "Reason", text: ({ reason }) => reason, hint: ({ attempts }) => count(attempts, "attempt"),
      badges: ({ dropped }) => [["Dropped", "bad", dropped]] },
  ],
  empty: "Nothing has failed.",
});

/** @param {Hook} hook */
function inspect({ id, url }) {
  inspected = id;
  setText(find("#failures-url"), url);
  failures.rewind();
  failuresDialog.showModal();
  // One reading: rows that moved would be hard to study.
  return failures.poller.start().then(() => failures.poller.stop());
}

/** @param {Values} values */
const eventsIn = (values) => EVENTS.filter((name) => values[name]);

/** @param {Values} values */
async function create(values) {
  const { url, secret } = values;
  const made = await write("POST", WEBHOOKS, { url, events: eventsIn(values), ...(secret ? { secret } : {}) });
  webhooks.poller.refresh();
  if (made.secret) showSecret("The webhook's secret", made.secret);
}

/** @param {Hook} hook */
function edit({ id, url, events }) {
  dialog.open({
    title: "Edit webhook",
    values: { url, secret: null, ...Object.fromEntries(EVENTS.map((name) => [name, events.includes(name)])) },
    async save(values, changes) {
      await write("PATCH", pathOf(id), { url: changes.url, secret: changes.secret, events: eventsIn(values) });
      webhooks.poller.refresh();
    },
  });
}

/** @param {Hook} hook */
async function remove({ id, url }) {
  if (!(await confirmed("Delete this webhook?", `Events that wait for ${url} will be dropped.`, "Delete"))) return;
  await write("DELETE", pathOf(id));
  tell("Deleted the webhook.", "good");
}

/**
 * @param {Hook} hook
 * @param {"queued" | "delivered" | "failed" | "dropped"} figure
 */
const total = ({ nodes }, figure) => nodes.reduce((sum, node) => sum + node[figure], 0);

/**
 * @param {Hook} hook
 * @returns {import("./dom.js").Badge[]}
 */
function stateOf(hook) {
  if (hook.nodes.some(({ failing }) => failing)) return [["Failing", "bad"]];
  return [total(hook, "delivered") ? ["Delivering", "good"] : ["Nothing sent yet", "plain"]];
}

/** @type {Table<Hook>} */
export const webhooks = new Table("#webhooks", {
  read: readHooks,
  idOf: (/** @type {Hook} */ { id }) => id,
  columns: [
    { title: "URL", text: ({ url }) => url, hint: ({ events }) => events.join(", ") || "All events but talking" },
    { title: "Status", badges: stateOf },
    .../** @type {const} */ (["delivered", "queued", "failed", "dropped"]).map((figure) => ({
      title: figure[0].toUpperCase() + figure.slice(1),
      text: (/** @type {Hook} */ hook) => total(hook, figure).toLocaleString("en"),
      style: "short",
    })),
  ],
  actions: [
    { label: "Inspect", run: inspect },
    { label: "Edit", run: edit },
    { label: "Delete", run: remove, style: "danger" },
  ],
  empty: "No webhooks yet. Create the first with New.",
});

find("#new-webhook").onclick = () => dialog.open({ title: "New webhook", save: create });
