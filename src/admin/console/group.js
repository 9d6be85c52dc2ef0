// The open Centrex group and its controls.

import { Problem, groupPath, read, readPage, send, write } from "./api.js";
import { count, find, findAs, setBadges, setText } from "./dom.js";
import { attempt, confirmed, tell } from "./feedback.js";
import { addMember, editGroup, importMembers } from "./group_forms.js";
import { groups } from "./groups.js";
import { showMembers } from "./members.js";
import { Pager } from "./pager.js";
import { chosenGroup, linkToGroup } from "./place.js";
import { Poller } from "./poller.js";
import { saveAs } from "./transfer.js";

/** @typedef {[Group, Page<Member>] | string} Reading the group, or why there is none */

const PAGE_SIZE = 50;
const from = findAs(HTMLInputElement, "#from-extension");
const pager = new Pager(find("#member-pages"), find("#members"), () => group.refresh());
let wantsFocus = false;

/** @returns {Promise<Reading>} */
async function readGroup() {
  const id = chosenGroup();
  const path = groupPath(id);
  if (!id) return "Choose a group to see its members.";
  try {
    return await Promise.all([read(`${path}?members=false`), readPage(`${path}/members`, PAGE_SIZE, pager.cursor)]);
  } catch (error) {
    if (error instanceof Problem && error.status === 404) return `There is no group “${id}”.`;
    throw error;
  }
}

function changed() {
  group.refresh();
  groups.refresh();
}

/** @param {Group} settings */
async function remove({ id, member_count: size }) {
  const members = size ? `Its ${count(size, "member")} will be removed too. ` : "";
  if (!(await confirmed(`Delete ${id}?`, `${members}This cannot be undone.`, "Delete"))) return;
  await write("DELETE", groupPath(id));
  tell(`Deleted ${id}.`, "good");
  location.hash = linkToGroup("");
  groups.refresh();
}

/** A plain link would go without the token. @param {string} id */
async function download(id) {
  const response = await send(`${groupPath(id)}/members`, { headers: { Accept: "text/csv" } });
  saveAs(`${id}.csv`, await response.blob());
}

/** @param {Group} settings */
function offerControls(settings) {
  const { id } = settings;
  find("#edit-group").onclick = () => editGroup(settings, changed);
  find("#new-member").onclick = () => addMember(id, changed);
  find("#import").onclick = () => importMembers(id, changed);
  find("#export").onclick = () => attempt(find("#export"), "export", () => download(id));
  find("#delete-group").onclick = () => attempt(find("#delete-group"), "delete", () => remove(settings));
}

/** @param {Reading} reading */
function show(reading) {
  const absent = typeof reading === "string";
  find("#group-body").hidden = absent;
  setText(find("#group-empty"), absent ? reading : "");
  if (absent) return;

  const [settings, { items, next }] = reading;
  const { id, outside_prefix: prefix, pickup_code: pickup, music, member_count: size } = settings;
  const whyEmpty = size ? "There are no more." : "No members yet. Add one, or import a CSV file.";
  setText(find("#group-title"), id);
  setBadges(find("#group-badges"), [
    [count(size, "member"), "plain"],
    [`Outside prefix ${prefix}`, "accent", prefix !== null],
    [`Pickup code ${pickup}`, "accent", pickup !== null],
    ["Music on hold", "plain", music],
  ]);
  offerControls(settings);
  showMembers(id, items, changed);
  setText(find("#members-empty"), items.length ? "" : whyEmpty);
  pager.show(next);
  if (wantsFocus) find("#group-title").focus();
  wantsFocus = false;
}

/** @type {Poller<Reading>} */
export const group = new Poller({ everyMs: 5000, read: readGroup, show, errors: find("#group-error") });

/** Turns to the group that the address names, and takes the keyboard's focus there. */
export function enterGroup() {
  show("Loading…");
  from.value = "";
  pager.rewind();
  wantsFocus = true;
  group.refresh();
}

/** A page starts after its cursor, and ":" sorts after every digit. @param {string} digits */
const cursorBefore = (digits) => digits.replace(/.$/, (last) => `${String.fromCharCode(last.charCodeAt(0) - 1)}:`);

from.oninput = () => {
  pager.rewind(cursorBefore(from.value.replace(/\D/g, "")));
  group.refresh();
};
