// The rows of a group's members.

import { memberPath, write } from "./api.js";
import { find, setBadges, setText, showRows } from "./dom.js";
import { attempt, confirmed } from "./feedback.js";
import { editMember } from "./group_forms.js";

/**
 * @param {Member} member
 * @returns {import("./dom.js").Badge[]}
 */
function badgesOf({ oip, oir, tip, tir, pickup_group: pickup, forward, ...member }) {
  return [
    [`Always → ${forward.always}`, "fair", forward.always !== null],
    [`Busy → ${forward.busy}`, "accent", forward.busy !== null],
    [`No reply → ${forward.no_reply}`, "accent", forward.no_reply !== null],
    [`Not reachable → ${forward.not_reachable}`, "accent", forward.not_reachable !== null],
    [`Forwards ${member.forward_media} only`, "accent", member.forward_media !== "any"],
    [`Outgoing barred: ${member.bar_outgoing}`, "fair", member.bar_outgoing !== "none"],
    [`Incoming barred: ${member.bar_incoming}`, "fair", member.bar_incoming !== "none"],
    [`Pickup group ${pickup}`, "plain", pickup !== null],
    ["OIR", "plain", oir],
    ["TIR", "plain", tir],
    ["No OIP", "plain", !oip],
    ["No TIP", "plain", !tip],
  ];
}

/**
 * @param {string} id of the group
 * @param {Member} member
 */
async function remove(id, { extension, name, uri }) {
  if (await confirmed(`Remove extension ${extension}?`, `${name ?? uri} will leave the group.`, "Remove")) {
    await write("DELETE", memberPath(id, extension));
  }
}

/**
 * @param {string} id of the group
 * @param {Member[]} members
 * @param {() => void} changed
 */
export function showMembers(id, members, changed) {
  const items = members.map((member) => ({ id: member.extension, member }));
  showRows(find("#members"), "#member-row", items, (row, { member }) => {
    const [edit, removal] = [find(".edit", row), find(".remove", row)];
    setText(find(".extension", row), member.extension);
    setText(find(".name", row), member.name ?? member.uri);
    setText(find(".uri", row), member.name ? member.uri : "");
    setBadges(find(".badges", row), badgesOf(member));
    edit.ariaLabel = `Edit ${member.extension}`;
    removal.ariaLabel = `Remove ${member.extension}`;
    edit.onclick = () => editMember(id, member, changed);
    removal.onclick = () => attempt(removal, `remove ${member.extension}`, () => remove(id, member).then(changed));
  });
}
