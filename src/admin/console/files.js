// The pages of recordings and of sounds.

import { Problem, readPage, send, write } from "./api.js";
import { find, findAs } from "./dom.js";
import { confirmed, tell } from "./feedback.js";
import { FormDialog } from "./form.js";
import { durationOf, sizeOf, timeOf } from "./format.js";
import { PAGE_SIZE, Table } from "./table.js";
import { fetchFile, play, saveAs } from "./transfer.js";

const RECORDINGS = "v1/recordings";
const SOUNDS = "v1/sounds";
const uploadDialog = new FormDialog("#sound-dialog");
const chooser = findAs(HTMLInputElement, "#sound-file");

/**
 * The slashes are escaped too, or the browser would resolve a ".." between them.
 * @param {string} folder
 * @param {string} name
 */
const pathOf = (folder, name) => `${folder}/${encodeURIComponent(name)}`;

/** @type {import("./table.js").Column<StoredFile>[]} */
const FILE_COLUMNS = [
  { title: "Size", text: ({ size }) => sizeOf(size), style: "short" },
  { title: "Modified", text: ({ modified_at: time }) => timeOf(time), style: "short" },
  { title: "Tenant", text: ({ tenant }) => tenant ?? "–", style: "operators" },
];

/**
 * @template Item
 * @param {string} folder
 * @param {(item: Item) => string} nameOf
 * @param {(item: Item) => boolean} [deletable]
 * @returns {import("./table.js").Action<Item>[]}
 */
function fileActions(folder, nameOf, deletable) {
  /** @param {string} name */
  async function download(name) {
    saveAs(name.replace(/.*\//, ""), await fetchFile(pathOf(folder, name)));
  }

  /** @param {string} name */
  async function remove(name) {
    if (!(await confirmed(`Delete ${name}?`, "This cannot be undone.", "Delete"))) return;
    await write("DELETE", pathOf(folder, name));
    tell(`Deleted ${name}.`, "good");
  }

  return [
    { label: "Play", run: (item) => play(nameOf(item), pathOf(folder, nameOf(item))) },
    { label: "Download", run: (item) => download(nameOf(item)) },
    { label: "Delete", run: (item) => remove(nameOf(item)), offered: deletable, style: "danger writes" },
  ];
}

/** @type {Table<RecordingFile>} */
export const recordings = new Table("#recordings", {
  read: (cursor) => readPage(RECORDINGS, PAGE_SIZE, cursor),
  idOf: (/** @type {RecordingFile} */ { file }) => file,
  columns: [
    { title: "File", text: ({ file }) => file, badges: ({ state }) => [["Recording", "bad", state === "running"]] },
    { title: "Length", text: ({ seconds }) => durationOf(seconds), style: "short" },
    ...FILE_COLUMNS,
  ],
  actions: fileActions(RECORDINGS, ({ file }) => file, ({ state }) => state === "complete"),
  empty: "No recordings yet. Open a conference, and choose Record.",
});

/** @type {Table<SoundFile>} */
export const sounds = new Table("#sounds", {
  read: (cursor) => readPage(SOUNDS, PAGE_SIZE, cursor),
  idOf: (/** @type {SoundFile} */ { name }) => name,
  columns: [{ title: "Name", text: ({ name }) => name }, ...FILE_COLUMNS],
  actions: fileActions(SOUNDS, ({ name }) => name),
  empty: "No sounds have been uploaded.",
});

/** @param {import("./form.js").Values} values */
async function upload({ name: given, replace }) {
  const [file] = chooser.files ?? [];
  const name = String(given ?? file.name);
  const headers = { "Content-Type": "audio/wav", ...(replace ? {} : { "If-None-Match": "*" }) };
  await send(pathOf(SOUNDS, name), { method: "PUT", headers, body: file, signal: null }).catch((error) => {
    throw error.status === 412 ? new Problem(412, `there is a sound ${name} already`, "name") : error;
  });
  tell(`Uploaded ${name}.`, "good");
  sounds.poller.refresh();
}

find("#new-sound").onclick = () => uploadDialog.open({ save: upload });
