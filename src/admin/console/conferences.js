// The list of conferences, with its pages and filter.

import { readPage } from "./api.js";
import { count, find, findAs, setBadges, setText, setToned, showRows } from "./dom.js";
import { Pager } from "./pager.js";
import { linkTo, markChosen } from "./place.js";
import { Poller } from "./poller.js";

const PAGE_SIZE = 25;
// The API cannot search, so the search is made here, and one page of it reads only so much.
const SEARCH_STEP = 1000;
const SEARCH_STEPS = 5;

const filter = findAs(HTMLInputElement, "#filter");
const onlyActive = findAs(HTMLInputElement, "#only-active");
const pager = new Pager(find("#pages"), find("#conferences"), () => conferences.refresh());

const listPath = () => (onlyActive.checked ? "v1/conferences?active=true" : "v1/conferences");

/** @param {Policy} policy */
export const hasExpired = ({ ends_at: end }) => end !== null && Date.parse(end) <= Date.now();

/** @param {Policy} policy */
export const isEarly = ({ starts_at: start }) => start !== null && Date.parse(start) > Date.now();

/**
 * @param {Policy & Partial<Conference>} conference or a factory
 * @returns {import("./dom.js").Badge[]}
 */
export function badgesOf(conference) {
  const { locked, recording, has_pin, agc, ad_hoc = false } = conference;
  return [
    ["Expired", "bad", hasExpired(conference)],
    ["Not yet open", "fair", isEarly(conference)],
    ["Recording", "bad", recording?.state === "running"],
    ["Waiting to record", "fair", recording?.state === "waiting"],
    ["Recording failed", "bad", recording?.state === "failed"],
    ["Locked", "fair", locked],
    ["PIN", "plain", has_pin],
    ["AGC", "plain", agc],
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
    const page = await readPage(listPath(), SEARCH_STEP, found.next);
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
  return text ? search(text, pager.cursor) : readPage(listPath(), PAGE_SIZE, pager.cursor);
}

/**
 * @param {HTMLElement} row
 * @param {Conference} conference
 */
function fill(row, conference) {
  const { id, subject, numbers, participant_count: present } = conference;
  find("a", row).setAttribute("href", linkTo(id));
  setText(find(".name", row), subject || id);
  setText(find(".hint", row), [...(subject ? [id] : []), ...numbers].join(" · "));
  setBadges(find(".badges", row), badgesOf(conference));
  setToned(find(".count", row), String(present), present ? "good" : "plain");
  find(".count", row).ariaLabel = count(present, "participant");
}

/** @param {string | null} next */
function whyEmpty(next) {
  if (next !== null) return `No match among ${count(SEARCH_STEP * SEARCH_STEPS, "conference")}. Next searches on.`;
  if (!pager.atFirst) return "There are no more.";
  if (filter.value.trim()) return "No conference matches.";
  return onlyActive.checked ? "No conference has a participant." : "No conferences yet. Create the first with New.";
}

/** @param {Page<Conference>} page */
function show(page) {
  showRows(find("#conferences"), "#conference-row", page.items, fill);
  markChosen();
  setText(find("#directory-empty"), page.items.length ? "" : whyEmpty(page.next));
  pager.show(page.next);
}

/** @type {Poller<Page<Conference>>} */
export const conferences = new Poller({ everyMs: 5000, read, show, errors: find("#directory-error") });

filter.oninput = onlyActive.onchange = () => {
  pager.rewind();
  conferences.hurry();
};
