// The list of conferences, with its pages and filter.

import { readPage } from "./api.js";
import { count, find, findAs, setBadges, setText, setToned, showRows } from "./dom.js";
import { Poller } from "./poller.js";

const PAGE_SIZE = 25;
// The API has no filter, so the search is made here, and one page of it reads only so much.
const SEARCH_STEP = 1000;
const SEARCH_STEPS = 5;

const filter = findAs(HTMLInputElement, "#filter");
/** The cursor of each page up to the one shown. */
let cursors = [""];
/** @type {string | null} */
let next = null;

/** @param {string} id */
export const linkTo = (id) => `#${id}`;
export const chosenId = () => location.hash.slice(1);

/**
 * @param {Conference} conference
 * @returns {import("./dom.js").Badge[]}
 */
export function badgesOf({ locked, recording, has_pin, ad_hoc }) {
  return [
    ["Recording", "bad", recording?.state === "running"],
    ["Waiting to record", "fair", recording?.state === "waiting"],
    ["Recording failed", "bad", recording?.state === "failed"],
    ["Locked", "fair", locked],
    ["PIN", "plain", has_pin],
    ["Ad hoc", "plain", ad_hoc],
  ];
}

/**
 * @param {string} text in lower case
 * @param {string} cursor
 * @returns {Promise<Page<Conference>>}
 */
async function search(text, cursor) {
  /** @type {Page<Conference>} */
  const found = { items: [], next: cursor };
  for (let step = 0; step < SEARCH_STEPS && found.next !== null; step++) {
    /** @type {Page<Conference>} */
    const page = await readPage("v1/conferences", SEARCH_STEP, found.next);
    found.items.push(...page.items.filter(({ id, subject }) => `${id}\n${subject ?? ""}`.toLowerCase().includes(text)));
    found.next = page.next;
    if (found.items.length > PAGE_SIZE) {
      return { items: found.items.slice(0, PAGE_SIZE), next: found.items[PAGE_SIZE - 1].id };
    }
  }
  return found;
}

/** @returns {Promise<Page<Conference>>} */
function read() {
  const text = filter.value.trim().toLowerCase();
  const cursor = cursors[cursors.length - 1];
  return text ? search(text, cursor) : readPage("v1/conferences", PAGE_SIZE, cursor);
}

/**
 * @param {HTMLElement} row
 * @param {Conference} conference
 */
function fill(row, conference) {
  const { id, subject, participant_count: present } = conference;
  find("a", row).setAttribute("href", linkTo(id));
  setText(find(".name", row), subject || id);
  setText(find(".hint", row), subject ? id : "");
  setBadges(find(".badges", row), badgesOf(conference));
  setToned(find(".count", row), String(present), present ? "good" : "plain");
  find(".count", row).ariaLabel = count(present, "participant");
}

function whyEmpty() {
  if (next !== null) return `No match among ${count(SEARCH_STEP * SEARCH_STEPS, "conference")}. Next searches on.`;
  if (cursors.length > 1) return "There are no more.";
  return filter.value.trim() ? "No conference matches." : "No conferences yet. Create the first with New.";
}

export function markChosen() {
  for (const link of find("#conferences").querySelectorAll("a")) {
    link.ariaCurrent = String(link.hash === location.hash);
  }
}

/** @param {Page<Conference>} page */
function show(page) {
  next = page.next;
  showRows(find("#conferences"), "#conference-row", page.items, fill);
  markChosen();
  setText(find("#directory-empty"), page.items.length ? "" : whyEmpty());
  setText(find("#page"), `Page ${cursors.length}`);
  find("#pages").hidden = cursors.length === 1 && next === null;
  // A button that is really disabled would drop the keyboard's focus.
  find("#previous").ariaDisabled = String(cursors.length === 1);
  find("#next").ariaDisabled = String(next === null);
}

export const conferences = new Poller({ everyMs: 5000, read, show, errors: find("#directory-error") });

/** @param {string[]} path the new cursors */
function turnTo(path) {
  cursors = path;
  next = null;
  find("#conferences").scrollTop = 0;
}

filter.oninput = () => {
  turnTo([""]);
  conferences.hurry();
};

find("#next").onclick = () => {
  if (next === null) return;
  turnTo([...cursors, next]);
  conferences.refresh();
};

find("#previous").onclick = () => {
  if (cursors.length === 1) return;
  turnTo(cursors.slice(0, -1));
  conferences.refresh();
};
