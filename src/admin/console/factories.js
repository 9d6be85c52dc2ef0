// The list of factories.

import { readPage, write } from "./api.js";
import { badgesOf } from "./conferences.js";
import { find, setBadges, setText, showRows } from "./dom.js";
import { attempt, confirmed, tell } from "./feedback.js";
import { Pager } from "./pager.js";
import { createWithPolicy, editPolicy } from "./policy_form.js";
import { Poller } from "./poller.js";

const FACTORIES = "v1/factories";
const PAGE_SIZE = 10;
const pager = new Pager(find("#factory-pages"), find("#factories"), changed);

function changed() {
  factories.refresh();
}

/**
 * @param {string} id
 * @param {string} path
 */
async function remove(id, path) {
  if (!(await confirmed(`Delete the factory ${id}?`, "Calls to it will create no more conferences.", "Delete"))) return;
  await write("DELETE", path);
  tell(`Deleted the factory ${id}.`, "good");
  changed();
}

/**
 * @param {HTMLElement} row
 * @param {Policy} factory
 */
function fill(row, factory) {
  const { id, uri, subject, numbers } = factory;
  const path = `${FACTORIES}/${encodeURIComponent(id)}`;
  const [edit, drop] = [find(".edit", row), find(".drop", row)];
  setText(find(".name", row), subject || id);
  setText(find(".hint", row), [uri, ...numbers].join("\n"));
  setBadges(find(".badges", row), badgesOf(factory));
  edit.ariaLabel = `Edit ${id}`;
  edit.onclick = () => attempt(edit, `edit ${id}`, () => editPolicy("factory", path, changed));
  drop.ariaLabel = `Delete ${id}`;
  drop.onclick = () => attempt(drop, `delete ${id}`, () => remove(id, path));
}

/** @param {Page<Policy>} page */
function show({ items, next }) {
  const whyEmpty = pager.atFirst ? "None yet. Each call to a factory creates a conference." : "There are no more.";
  showRows(find("#factories"), "#factory-row", items, fill);
  setText(find("#factories-empty"), items.length ? "" : whyEmpty);
  pager.show(next);
}

/** @type {Poller<Page<Policy>>} */
export const factories = new Poller({
  everyMs: 5000,
  read: () => readPage(FACTORIES, PAGE_SIZE, pager.cursor),
  show,
  errors: find("#factories-error"),
});

find("#new-factory").onclick = () => createWithPolicy("factory", FACTORIES, changed);
