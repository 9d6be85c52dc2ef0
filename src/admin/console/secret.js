// The dialog for a secret that the server shows only once.

import { find, findAs, setText } from "./dom.js";

const dialog = findAs(HTMLDialogElement, "#secret");
const field = findAs(HTMLTextAreaElement, "#secret textarea");

/**
 * @param {string} title
 * @param {string} secret
 */
export function showSecret(title, secret) {
  setText(find("h2", dialog), title);
  field.value = secret;
  dialog.showModal();
  field.select();
}

dialog.onclose = () => {
  if (!dialog.open) field.value = "";
};
