// The list of Centrex groups.

import { GROUPS, Problem, readPage } from "./api.js";
import { count, find, setText, showRows } from "./dom.js";
import { createGroup } from "./group_forms.js";
import { Pager } from "./pager.js";
import { linkToGroup, markChosen } from "./place.js";
import { Poller } from "./poller.js";

const PAGE_SIZE = 25;
const pager = new Pager(find("#group-pages"), find("#groups"), () => groups.refresh());

export async function hasCentrex() {
  try {
    await readPage(GROUPS, 1, "");
    return true;
  } catch (error) {
    if (error instanceof Problem && error.status === 404) return false;
    throw error;
  }
}

/**
 * @param {HTMLElement} row
 * @param {Group} group
 */
function fill(row, { id, member_count: size }) {
  find("a", row).setAttribute("href", linkToGroup(id));
  setText(find(".name", row), id);
  setText(find(".badge", row), count(size, "member"));
}

/** @param {Page<Group>} page */
function show({ items, next }) {
  const whyEmpty = pager.atFirst ? "No groups yet. Create the first with New." : "There are no more.";
  showRows(find("#groups"), "#group-row", items, fill);
  markChosen();
  setText(find("#groups-empty"), items.length ? "" : whyEmpty);
  pager.show(next);
}

/** @type {Poller<Page<Group>>} */
export const groups = new Poller({
  everyMs: 5000,
  read: () => readPage(GROUPS, PAGE_SIZE, pager.cursor),
  show,
  errors: find("#groups-error"),
});

find("#new-group").onclick = () => createGroup((id) => {
  groups.refresh();
  location.hash = linkToGroup(id);
});
