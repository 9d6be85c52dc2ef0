import { find, setText } from "./dom.js";

/** The Previous and Next buttons under a list, and which page they have led to. */
export class Pager {
  #footer;
  #list;
  /** The cursor of each page up to the one shown. */
  #cursors = [""];
  /** @type {string | null} */
  #next = null;

  /**
   * @param {HTMLElement} footer
   * @param {HTMLElement} list
   * @param {() => void} turned reads the new page
   */
  constructor(footer, list, turned) {
    this.#footer = footer;
    this.#list = list;
    find(".next", footer).onclick = () => {
      if (this.#next === null) return;
      this.#turnTo([...this.#cursors, this.#next]);
      turned();
    };
    find(".previous", footer).onclick = () => {
      if (this.atFirst) return;
      this.#turnTo(this.#cursors.slice(0, -1));
      turned();
    };
  }

  get cursor() {
    return this.#cursors[this.#cursors.length - 1];
  }

  get atFirst() {
    return this.#cursors.length === 1;
  }

  /** @param {string} [cursor] of what is to be the first page */
  rewind(cursor = "") {
    this.#turnTo([cursor]);
  }

  /** @param {string | null} next of the page that is now shown */
  show(next) {
    this.#next = next;
    setText(find(".hint", this.#footer), `Page ${this.#cursors.length}`);
    this.#footer.hidden = this.atFirst && next === null;
    // A button that is really disabled would drop the keyboard's focus.
    find(".previous", this.#footer).ariaDisabled = String(this.atFirst);
    find(".next", this.#footer).ariaDisabled = String(next === null);
  }

  /** @param {string[]} cursors */
  #turnTo(cursors) {
    this.#cursors = cursors;
    this.#next = null;
    this.#list.scrollTop = 0;
  }
}
