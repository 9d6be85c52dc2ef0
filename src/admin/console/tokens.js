// The page of tokens.

import { readPage, write } from "./api.js";
import { find, findAs } from "./dom.js";
import { confirmed, tell } from "./feedback.js";
import { FormDialog } from "./form.js";
import { timeOf } from "./format.js";
import { showSecret } from "./secret.js";
import { PAGE_SIZE, Table } from "./table.js";

const TOKENS = "v1/tokens";
const dialog = new FormDialog("#token-dialog");
const tenantInput = findAs(HTMLInputElement, "#token-dialog [name=tenant]");
const forOperator = findAs(HTMLInputElement, "#for-operator");

/** @param {Token} token */
async function remove({ id }) {
  if (!(await confirmed(`Delete the token ${id}?`, "Whoever uses it will be refused from now on.", "Delete"))) return;
  await write("DELETE", `${TOKENS}/${encodeURIComponent(id)}`);
  tell(`Deleted ${id}.`, "good");
}

/** @type {Table<Token>} */
export const tokens = new Table("#tokens", {
  read: (cursor) => readPage(TOKENS, PAGE_SIZE, cursor),
  idOf: (/** @type {Token} */ { id }) => id,
  columns: [
    { title: "Id", text: ({ id }) => id },
    { title: "Tenant", text: ({ tenant }) => tenant ?? "", badges: ({ tenant }) => [["Operator", "fair", !tenant]] },
    { title: "Access", text: ({ read_only: readOnly }) => (readOnly ? "Read only" : "Read and write") },
    { title: "Created", text: ({ created_at: time }) => timeOf(time), style: "short" },
  ],
  actions: [{ label: "Delete", run: remove, style: "danger" }],
  empty: "No tokens have been made. Those in the settings are not listed.",
});

/** @param {import("./form.js").Values} values */
async function save({ tenant, read_only }) {
  // A blank name must not pass for null, which would make an operator's token.
  const made = await write("POST", TOKENS, { tenant: forOperator.checked ? null : tenant ?? "", read_only });
  tokens.poller.refresh();
  showSecret("The new token", made.token);
}

forOperator.onchange = () => {
  tenantInput.disabled = forOperator.checked;
};

find("#new-token").onclick = () => {
  tenantInput.disabled = false;
  dialog.open({ save });
};
