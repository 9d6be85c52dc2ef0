// The dialog for the policy of a conference or a factory.

import { Problem, send, write } from "./api.js";
import { find, findAs, setText, uriOf } from "./dom.js";
import { FormDialog } from "./form.js";

/** @typedef {import("./form.js").Values} Values */
/** @typedef {"conference" | "factory"} Kind */

const PINS = /** @type {const} */ (["pin", "moderator_pin"]);
const dialog = new FormDialog("#policy");

/** @param {string} name */
const inputFor = (name) => findAs(HTMLInputElement, `#policy [name=${name}]`);

/** @param {string} text */
const linesOf = (text) => text.split("\n").map((line) => line.trim()).filter(Boolean);

/** @param {string} text */
const urisOf = (text) => linesOf(text).map(uriOf);

/** @param {string} text in the browser's time zone */
const instantOf = (text) => (text ? new Date(text).toISOString() : null);

/** @param {string | null} instant */
function localTimeOf(instant) {
  if (!instant) return null;
  const date = new Date(instant);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60000).toISOString().slice(0, 19);
}

/** @param {string} text */
function metadataOf(text) {
  try {
    return text ? JSON.parse(text) : null;
  } catch {
    throw new Problem(0, 'metadata must be JSON, such as {"customer": 42}', "metadata");
  }
}

/** @type {Record<string, ((text: string) => unknown) | undefined>} */
const PARSERS = {
  numbers: linesOf,
  moderators: urisOf,
  watchers: urisOf,
  starts_at: instantOf,
  ends_at: instantOf,
  metadata: metadataOf,
};

/**
 * @param {Policy} policy
 * @returns {Values}
 */
function valuesOf({ numbers, moderators, watchers, allow, metadata, starts_at, ends_at, ...plain }) {
  return {
    ...plain,
    numbers: numbers.join("\n"),
    moderators: moderators.join("\n"),
    watchers: watchers.join("\n"),
    allow: allow?.join("\n") ?? null,
    allow_nobody: allow?.length === 0,
    metadata: Object.keys(metadata).length ? JSON.stringify(metadata, null, 2) : null,
    starts_at: localTimeOf(starts_at),
    ends_at: localTimeOf(ends_at),
  };
}

/**
 * The body of a request. It has only what was changed, since a PIN cannot be read and sent back.
 * @param {Values} values
 * @param {Values} changes
 */
function fieldsOf(values, changes) {
  const { allow, allow_nobody, remove_pin, remove_moderator_pin, ...named } = changes;
  /** @type {Record<string, unknown>} */
  const fields = {};
  if (remove_pin) fields.pin = null;
  if (remove_moderator_pin) fields.moderator_pin = null;
  for (const [name, value] of Object.entries(named)) {
    const parse = PARSERS[name];
    fields[name] = parse ? parse(String(value ?? "")) : value;
  }
  if (allow !== undefined || allow_nobody !== undefined) {
    fields.allow = values.allow || values.allow_nobody ? urisOf(String(values.allow ?? "")) : null;
  }
  return fields;
}

/**
 * @param {Kind} kind
 * @param {Policy & {ad_hoc?: boolean}} [policy] absent for a new one
 */
function adapt(kind, policy) {
  inputFor("id").readOnly = Boolean(policy);
  find("#policy-code").hidden = kind === "factory" || Boolean(policy?.ad_hoc);
  for (const pin of PINS) {
    const isSet = Boolean(policy?.[`has_${pin}`]);
    inputFor(pin).placeholder = isSet ? "Unchanged if empty" : "None if empty";
    find(`#policy-remove-${pin}`).hidden = !isSet;
  }
  findAs(HTMLDetailsElement, "#policy details").open = Boolean(policy);
  setText(find("#policy-zone"), Intl.DateTimeFormat().resolvedOptions().timeZone);
  setText(find("#policy .primary"), policy ? "Save" : "Create");
}

/**
 * @param {Kind} kind
 * @param {string} path of the collection
 * @param {(id: string) => void} done
 */
export function createWithPolicy(kind, path, done) {
  adapt(kind);
  dialog.open({
    title: `New ${kind}`,
    save: async (values, changes) => done((await write("POST", path, fieldsOf(values, changes))).id),
  });
}

/**
 * Reads the resource afresh, and saves only if nobody has changed it since.
 * @param {Kind} kind
 * @param {string} path of the resource
 * @param {() => void} done
 */
export async function editPolicy(kind, path, done) {
  const response = await send(path);
  const etag = response.headers.get("ETag");
  /** @type {Policy} */
  const policy = await response.json();

  /** @param {unknown} error */
  function explain(error) {
    if (!(error instanceof Problem && error.status === 412)) throw error;
    throw new Problem(412, `Not saved: somebody has changed this ${kind} meanwhile. Cancel, and open it again.`);
  }

  adapt(kind, policy);
  dialog.open({
    title: `Settings of the ${kind}`,
    values: valuesOf(policy),
    save: async (values, changes) =>
      write("PATCH", path, fieldsOf(values, changes), etag ? { "If-Match": etag } : {}).then(done, explain),
  });
}
