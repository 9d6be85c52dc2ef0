// The button that creates a conference.

import { conferences } from "./conferences.js";
import { find } from "./dom.js";
import { linkTo } from "./place.js";
import { createWithPolicy } from "./policy_form.js";

find("#new").onclick = () => createWithPolicy("conference", "v1/conferences", (id) => {
  conferences.refresh();
  location.hash = linkTo(id);
});
