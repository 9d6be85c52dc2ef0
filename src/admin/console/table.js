// A table that shows a list of the API a page at a time, and keeps it up to date.

import { find, findAs, setBadges, setText, showRows } from "./dom.js";
import { attempt } from "./feedback.js";
import { Pager } from "./pager.js";
import { Poller } from "./poller.js";

export const PAGE_SIZE = 25;

/**
 * @template Item
 * @typedef {object} Column
 * @property {string} title
 * @property {(item: Item) => string} [text]
 * @property {(item: Item) => string} [hint] in small print, below the text
 * @property {(item: Item) => import("./dom.js").Badge[]} [badges]
 * @property {string} [style] the classes of its cells
 */

/**
 * @template Item
 * @typedef {object} Action a button in each row
 * @property {string} label
 * @property {(item: Item) => unknown} run
 * @property {(item: Item) => boolean} [offered]
 * @property {string} [style] the classes of the button
 */

/**
 * @template Item
 * @typedef {object} Layout
 * @property {(cursor: string) => Promise<Page<Item>>} read
 * @property {(item: Item) => string} idOf
 * @property {Column<Item>[]} columns
 * @property {Action<Item>[]} [actions]
 * @property {string} empty what is said if there are no items
 */

/**
 * @param {HTMLElement} parent
 * @param {string} tag
 * @param {string} [style]
 * @param {string} [text]
 */
function append(parent, tag, style = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className: style, textContent: text }));
}

/** @template Item */
export class Table {
  #holder;
  #layout;
  #pager;
  /** @type {Poller<Page<Item>>} */
  poller;

  /**
   * @param {string} selector of the element at whose end the table goes
   * @param {Layout<Item>} layout
   */
  constructor(selector, layout) {
    const holder = append(find(selector), "div", "table");
    holder.append(document.importNode(findAs(HTMLTemplateElement, "#table").content, true));
    for (const { title, style } of layout.columns) append(find("thead tr", holder), "th", style, title);
    if (layout.actions) append(find("thead tr", holder), "th").ariaLabel = "Actions";
    this.#holder = holder;
    this.#layout = layout;
    this.#pager = new Pager(find(".pages", holder), find("tbody", holder), () => this.poller.refresh());
    this.poller = new Poller({
      everyMs: 5000,
      read: () => layout.read(this.#pager.cursor),
      show: (page) => this.#show(page),
      errors: find(".error", holder),
    });
  }

  /** Forgets the rows, which answered another question, and reads the first page. */
  rewind() {
    this.#pager.rewind();
    this.#show({ items: [], next: null });
    setText(find(".empty", this.#holder), "");
    this.poller.refresh();
  }

  /** @param {Page<Item>} page */
  #show({ items, next }) {
    const rows = items.map((item) => ({ id: this.#layout.idOf(item), item }));
    const atEnd = this.#pager.atFirst ? this.#layout.empty : "There are no more.";
    const whyEmpty = next === null ? atEnd : "Nothing so far. Next searches on.";
    showRows(find("tbody", this.#holder), "#table-row", rows, (row, { item }) => this.#fill(row, item));
    find("thead", this.#holder).hidden = items.length === 0;
    setText(find(".empty", this.#holder), items.length ? "" : whyEmpty);
    this.#pager.show(next);
  }

  /** @param {HTMLElement} row */
  #addCells(row) {
    for (const { title, style } of this.#layout.columns) {
      const cell = append(row, "td", style);
      cell.dataset.title = title;
      append(cell, "bdi", "text");
      append(cell, "span", "badges");
      append(cell, "bdi", "hint");
    }
    if (!this.#layout.actions) return;
    const buttons = append(append(row, "td", "buttons"), "div", "actions");
    for (const { label, style } of this.#layout.actions) append(buttons, "button", style, label);
  }

  /**
   * @param {HTMLElement} row
   * @param {Item} item
   */
  #fill(row, item) {
    if (!row.hasChildNodes()) this.#addCells(row);
    this.#layout.columns.forEach(({ text, hint, badges }, index) => {
      setText(find(".text", row.children[index]), text?.(item) ?? "");
      setText(find(".hint", row.children[index]), hint?.(item) ?? "");
      setBadges(find(".badges", row.children[index]), badges?.(item) ?? []);
    });
    const name = find(".text", row).textContent;
    this.#layout.actions?.forEach(({ label, run, offered }, index) => {
      const button = row.querySelectorAll("button")[index];
      button.hidden = offered?.(item) === false;
      button.ariaLabel = `${label} ${name}`;
      button.onclick = () => attempt(button, `${label.toLowerCase()} ${name}`, async () => {
        await run(item);
        this.poller.refresh();
      });
    });
  }
}
