// The dialog that creates a conference.

import { write } from "./api.js";
import { conferences } from "./conferences.js";
import { find } from "./dom.js";
import { FormDialog } from "./form.js";
import { linkTo } from "./place.js";

const dialog = new FormDialog("#create");

/** @param {import("./form.js").Values} values */
async function save(values) {
  /** @type {Conference} */
  const made = await write("POST", "v1/conferences", values);
  conferences.refresh();
  location.hash = linkTo(made.id);
}

find("#new").onclick = () => dialog.open({ save });
