// The page of the cluster's nodes.

import { read } from "./api.js";
import { Table } from "./table.js";

/** @type {Record<ClusterNode["state"], import("./dom.js").Badge>} */
const STATES = {
  "ready": ["Ready", "good"],
  "not-ready": ["Not ready", "bad"],
  "draining": ["Draining", "fair"],
  "unreachable": ["Unreachable", "bad"],
};

/** @type {Table<ClusterNode>} */
export const nodes = new Table("#nodes", {
  read: () => read("v1/nodes"),
  idOf: (/** @type {ClusterNode} */ { id }) => id,
  columns: [
    { title: "SIP address", text: ({ id }) => id, hint: ({ self }) => (self ? "Serves this console" : "") },
    { title: "State", badges: ({ state }) => [STATES[state]] },
    { title: "Store", badges: ({ has_store: has }) => [has ? ["Writable", "good"] : ["Not writable", "bad"]] },
    { title: "Conferences", text: ({ conferences }) => conferences.toLocaleString("en") },
  ],
  empty: "There are no nodes.",
});
