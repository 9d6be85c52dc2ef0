// What the token may do. The server enforces it; the console only leaves out what would be refused.

import { read } from "./api.js";

/** @type {Access} */
export const access = { tenant: null, read_only: true, main: false };

/** The style sheet hides `.writes` from a read-only token, and `.operators` from a tenant's. */
export async function learnAccess() {
  Object.assign(access, await read("v1/access"));
  document.body.classList.toggle("read-only", access.read_only);
  document.body.classList.toggle("tenant", access.tenant !== null);
}

export const isOperator = () => access.tenant === null;
