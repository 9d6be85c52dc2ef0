// Where in the console we are, by the address: #ID is a conference, #/NAME another view, and #/centrex/ID a group.

const CENTREX = "#/centrex";

export const inCentrex = () => location.hash.startsWith(CENTREX);
export const viewName = () => location.hash.match(/^#\/([^/]*)/)?.[1] ?? "";
export const chosenId = () => (location.hash.startsWith("#/") ? "" : location.hash.slice(1));
export const chosenGroup = () => (inCentrex() ? location.hash.slice(CENTREX.length + 1) : "");

/** @param {string} id */
export const linkTo = (id) => `#${id}`;

/** @param {string} id empty for the list of groups */
export const linkToGroup = (id) => (id ? `${CENTREX}/${id}` : CENTREX);

export function markChosen() {
  for (const link of document.querySelectorAll(".choices a")) {
    link.ariaCurrent = String(link.getAttribute("href") === location.hash);
  }
}
