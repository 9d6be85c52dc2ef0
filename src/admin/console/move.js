// The dialog that moves a participant to another conference.

import { readPage, write } from "./api.js";
import { find } from "./dom.js";
import { tell } from "./feedback.js";
import { FormDialog } from "./form.js";
import { chosenId } from "./place.js";

const SUGGESTIONS = 100;
const dialog = new FormDialog("#move-dialog");

/**
 * @param {string} path of the participant
 * @param {string} name
 * @param {() => void} done
 */
export async function moveParticipant(path, name, done) {
  /** @type {Page<Conference>} */
  const { items } = await readPage("v1/conferences", SUGGESTIONS, "");
  const others = items.filter(({ id }) => id !== chosenId());
  find("#move-targets").replaceChildren(...others.map(({ id, subject }) => new Option(subject ?? "", id)));
  dialog.open({
    title: `Move ${name}`,
    save: async ({ conference }) => {
      await write("PATCH", path, { conference });
      tell(`Moved ${name} to ${conference}.`, "good");
      done();
    },
  });
}
