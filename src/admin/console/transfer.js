// Saving and playing files. A link or a player cannot send the token, so each file is fetched whole first.

import { send } from "./api.js";
import { find, findAs, setText } from "./dom.js";
import { reason } from "./feedback.js";

const dialog = findAs(HTMLDialogElement, "#player");
const audio = findAs(HTMLAudioElement, "#player audio");
let loading = new AbortController();

/**
 * @param {string} name
 * @param {Blob} content
 */
export function saveAs(name, content) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}

/**
 * It has no time limit, since a recording may be long.
 * @param {string} path
 * @param {AbortSignal | null} [signal]
 */
export const fetchFile = async (path, signal = null) => (await send(path, { signal })).blob();

function unload() {
  loading.abort();
  URL.revokeObjectURL(audio.src);
  audio.removeAttribute("src");
  audio.load();
}

/**
 * @param {string} name
 * @param {string} path
 */
export async function play(name, path) {
  unload();
  loading = new AbortController();
  const { signal } = loading;
  setText(find("h2", dialog), name);
  setText(find(".error", dialog), "");
  setText(find(".hint", dialog), "Loading…");
  dialog.showModal();
  try {
    audio.src = URL.createObjectURL(await fetchFile(path, signal));
  } catch (error) {
    if (signal.aborted) return;
    setText(find(".error", dialog), `Could not load it: ${reason(error)}`);
  }
  setText(find(".hint", dialog), "");
}

audio.onerror = () => setText(find(".error", dialog), "The browser cannot play this file.");

dialog.onclose = () => {
  // The event comes a frame late, when another file may be loading.
  if (!dialog.open) unload();
};
