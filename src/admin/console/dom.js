// Helpers for the page. Text enters it only as text.

/**
 * @param {string} selector
 * @param {ParentNode} [within]
 */
export function find(selector, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof HTMLElement)) throw new Error(`the page lacks ${selector}`);
  return element;
}

/**
 * @template {HTMLElement} Kind
 * @param {new () => Kind} kind
 * @param {string} selector
 */
export function findAs(kind, selector) {
  const element = find(selector);
  if (!(element instanceof kind)) throw new Error(`${selector} is no ${kind.name}`);
  return element;
}

/**
 * Leaves equal text alone, so that a selection lasts and a screen reader does not repeat it.
 * @param {HTMLElement} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @typedef {"good" | "fair" | "bad" | "accent" | "plain"} Tone */
/** @typedef {[text: string, tone: Tone, shown?: boolean]} Badge */

/**
 * @param {HTMLElement} element
 * @param {string} text
 * @param {Tone} tone
 */
export function setToned(element, text, tone) {
  setText(element, text);
  element.dataset.tone = tone;
}

/**
 * @param {HTMLElement} holder
 * @param {Badge[]} badges
 */
export function setBadges(holder, badges) {
  const wanted = badges.filter(([, , shown = true]) => shown);
  if (holder.textContent === wanted.map(([text]) => text).join("")) return;
  holder.replaceChildren(...wanted.map(([text, tone]) => {
    const badge = document.createElement("span");
    badge.className = "badge";
    setToned(badge, text, tone);
    return badge;
  }));
}

/**
 * Makes a list show `items`. Rows that stay are kept in place, and so is the keyboard's focus.
 * @template {{id: string}} Item
 * @param {HTMLElement} list
 * @param {string} template the selector of a row's template
 * @param {Item[]} items
 * @param {(row: HTMLElement, item: Item) => void} fill
 */
export function showRows(list, template, items, fill) {
  const model = find("li, tr", findAs(HTMLTemplateElement, template).content);
  const rows = new Map([...list.querySelectorAll("li"), ...list.querySelectorAll("tr")]
    .map((row) => [row.dataset.id, row]));
  const ids = new Set(items.map((item) => item.id));
  const hadFocus = list.contains(document.activeElement);

  for (const [id = "", row] of rows) if (!ids.has(id)) row.remove();
  let place = list.firstElementChild;
  for (const item of items) {
    const row = rows.get(item.id) ?? document.importNode(model, true);
    row.dataset.id = item.id;
    fill(row, item);
    if (row === place) place = row.nextElementSibling;
    else list.insertBefore(row, place);
  }
  if (hadFocus && !list.contains(document.activeElement)) list.focus();
}

/** @param {string} text a URI, user@host, or a number; the 0 of "+49 (0)30" is not dialled */
export function uriOf(text) {
  if (/^\+?[\d ().-]+$/.test(text)) return `tel:${text.replace(/(?<=\+.*)\(0\)|[^+\d]/g, "")}`;
  return /^[^:]+@/.test(text) ? `sip:${text}` : text;
}

/**
 * @param {number} number
 * @param {string} noun
 */
export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
