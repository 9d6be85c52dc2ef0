import { Problem } from "./api.js";
import { find, findAs, setText } from "./dom.js";
import { attempt, reason } from "./feedback.js";

/** @typedef {Record<string, string | number | boolean | null>} Values by the inputs' names; null if empty */

/** @param {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} input */
function valueOf(input) {
  if (input instanceof HTMLSelectElement) return input.value;
  if (input instanceof HTMLInputElement && input.type === "checkbox") return input.checked;
  if (!input.value.trim()) return null;
  return input.type === "number" ? Number(input.value) : input.value.trim();
}

/** @param {EventTarget | null} input */
function unfold(input) {
  if (input instanceof Element) input.closest("details")?.setAttribute("open", "");
}

/** A dialog whose inputs are named after the API's fields, so that a refusal can point at one. */
export class FormDialog {
  #dialog;
  #form;
  #inputs;

  /** @param {string} selector */
  constructor(selector) {
    this.#dialog = findAs(HTMLDialogElement, selector);
    this.#form = findAs(HTMLFormElement, `${selector} form`);
    this.#inputs = /** @type {const} */ (["input", "select", "textarea"])
      .flatMap((tag) => [...this.#form.querySelectorAll(tag)])
      .filter((input) => input.name);
    // The browser cannot point at an input that is folded away.
    this.#form.addEventListener("invalid", ({ target }) => unfold(target), true);
    find(".cancel", this.#form).onclick = () => this.#dialog.close();
  }

  /**
   * @param {object} use
   * @param {string} [use.title]
   * @param {Values} [use.values] in place of the inputs' defaults
   * @param {(values: Values, changes: Values) => Promise<unknown>} use.save the dialog stays open if this fails
   */
  open({ title, values = {}, save }) {
    this.#form.reset();
    if (title) setText(find("h2", this.#form), title);
    for (const input of this.#inputs.filter(({ name }) => name in values)) {
      if (input instanceof HTMLInputElement && input.type === "checkbox") input.checked = Boolean(values[input.name]);
      else input.value = String(values[input.name] ?? "");
    }
    this.#showError(null);
    // An input may respell what it is given, which is no change.
    const before = Object.fromEntries(this.#entries());
    this.#form.onsubmit = (event) => {
      const entered = this.#entries();
      const changed = entered.filter(([name, value]) => value !== before[name]);
      event.preventDefault();
      attempt(this.#form, "save it", () => save(Object.fromEntries(entered), Object.fromEntries(changed))
        .then(() => this.#dialog.close(), (error) => this.#showError(error)));
    };
    this.#dialog.showModal();
  }

  #entries() {
    return this.#inputs.map((input) => /** @type {const} */ ([input.name, valueOf(input)]));
  }

  /** @param {unknown} error null if there is none */
  #showError(error) {
    setText(find(".error", this.#form), error ? reason(error) : "");
    for (const input of this.#inputs) {
      const atFault = error instanceof Problem && error.field?.replace(/\[\d+\]$/, "") === input.name;
      input.ariaInvalid = atFault ? "true" : null;
      if (!atFault) continue;
      unfold(input);
      input.focus();
    }
  }
}
