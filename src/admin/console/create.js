// The dialog that creates a conference.

import { Problem, write } from "./api.js";
import { conferences, linkTo } from "./conferences.js";
import { find, findAs, setText } from "./dom.js";
import { attempt, reason } from "./feedback.js";

const dialog = findAs(HTMLDialogElement, "#create");
const form = findAs(HTMLFormElement, "#create-form");
const inputs = [...form.querySelectorAll("input")];

/** @param {unknown} error null if there is none */
function showError(error) {
  setText(find("#create-error"), error ? reason(error) : "");
  for (const input of inputs) {
    const atFault = error instanceof Problem && error.field === input.name;
    input.ariaInvalid = atFault ? "true" : null;
    if (atFault) input.focus();
  }
}

async function create() {
  const fields = inputs.map((input) => [input.name, input.type === "checkbox" ? input.checked : input.value.trim()]);
  /** @type {Conference} */
  const made = await write("POST", "v1/conferences", Object.fromEntries(fields.filter(([, value]) => value)));
  dialog.close();
  conferences.refresh();
  location.hash = linkTo(made.id);
}

find("#new").onclick = () => {
  form.reset();
  showError(null);
  dialog.showModal();
};

find("#create-cancel").onclick = () => dialog.close();

form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(form, "create it", () => create().catch(showError));
});
