// The REST API, and the token that opens it. Paths are relative, so a proxy may add a prefix.

const TOKEN_KEY = "plenum.token";
const PATIENCE_MS = 15000;

/** Why a request failed, in words for the operator. */
export class Problem extends Error {
  /**
   * @param {number} status 0 if no response came
   * @param {string} detail
   * @param {string} [field]
   */
  constructor(status, detail, field) {
    super(detail);
    this.status = status;
    this.field = field;
  }
}

let token = sessionStorage.getItem(TOKEN_KEY);

/** @type {(problem: Problem) => void} */
let refused = () => {};

export const hasToken = () => token !== null;

/** @param {string | null} value */
export function setToken(value) {
  token = value;
  if (value === null) sessionStorage.removeItem(TOKEN_KEY);
  else sessionStorage.setItem(TOKEN_KEY, value);
}

/** @param {typeof refused} listener is told when the server refuses the token, which is forgotten by then */
export function onRefusal(listener) {
  refused = listener;
}

/** @param {Response} response */
async function problemOf(response) {
  const body = await response.json().catch(() => null);
  return new Problem(response.status, body?.detail ?? `the server answered ${response.status}`, body?.field);
}

/**
 * Sends a request with the token. Anything but a 2xx throws a Problem.
 * @param {string} path
 * @param {RequestInit} [options]
 */
export async function send(path, options = {}) {
  const used = token;
  if (used === null) throw new Problem(401, "you are signed out");

  const headers = { ...options.headers, Authorization: `Bearer ${used}` };
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS), ...options, headers }).catch(() => {
    throw new Problem(0, "the server cannot be reached");
  });
  if (response.ok) return response;

  const problem = await problemOf(response);
  // A write can also get 429 for dialling too fast, which says nothing about the token.
  const rateLimited = problem.status === 429 && !options.method;
  if ((problem.status === 401 || rateLimited) && used === token) {
    setToken(null);
    refused(problem);
  }
  throw problem;
}

/** @param {string} path */
export const read = async (path) => (await send(path)).json();

/**
 * @param {string} path which may have a query
 * @param {number} limit
 * @param {string} cursor empty for the first page
 */
export const readPage = (path, limit, cursor) =>
  read(`${path}${path.includes("?") ? "&" : "?"}limit=${limit}&cursor=${encodeURIComponent(cursor)}`);

/**
 * @param {"POST" | "PUT" | "PATCH" | "DELETE"} method
 * @param {string} path
 * @param {object} [body]
 * @param {Record<string, string>} [conditions] more headers
 */
export async function write(method, path, body, conditions) {
  const headers = { "Content-Type": "application/json", ...conditions };
  const response = await send(path, { method, headers, body: JSON.stringify(body) });
  return response.status === 204 ? null : response.json();
}

/** @param {string} id */
export const conferencePath = (id) => `v1/conferences/${encodeURIComponent(id)}`;

export const GROUPS = "v1/centrex/groups";

/** @param {string} id */
export const groupPath = (id) => `${GROUPS}/${encodeURIComponent(id)}`;

/**
 * @param {string} id
 * @param {string} extension
 */
export const memberPath = (id, extension) => `${groupPath(id)}/members/${encodeURIComponent(extension)}`;
