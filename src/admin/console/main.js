// Signing in and out, and keeping the views fed while the page is in sight.

import { access, isOperator, learnAccess } from "./access.js";
import { hasToken, onRefusal, setToken } from "./api.js";
import { conferences } from "./conferences.js";
import "./create.js";
import { noteFailedDial } from "./dial.js";
import { find, findAs, setBadges, setText, setToned } from "./dom.js";
import { followEvents } from "./events.js";
import { factories } from "./factories.js";
import { attempt, dismiss, reason } from "./feedback.js";
import { recordings, sounds } from "./files.js";
import { enterGroup, group } from "./group.js";
import { groups, hasCentrex } from "./groups.js";
import { load } from "./load.js";
import { nodes } from "./nodes.js";
import { chosenGroup, chosenId, markChosen, viewName } from "./place.js";
import { records } from "./records.js";
import { enterRoom, room } from "./room.js";
import { showTalking } from "./roster.js";
import { tokens } from "./tokens.js";
import { webhooks } from "./webhooks.js";

/**
 * @typedef {object} View
 * @property {string} name its link is #to-NAME, and its address #/NAME
 * @property {string} [element] its selector, if that is not #NAME; its first h2 takes the focus
 * @property {() => {start(): unknown, stop(): void}[]} pollers
 * @property {() => boolean} [offered] to this token, by this server
 * @property {() => string} [chosen] the id of what is open in it
 * @property {() => void} [enter] turns to what the address names
 */

/** The first is shown if the address names no other that is offered. @type {View[]} */
const VIEWS = [
  { name: "conferences", element: "#console", pollers: conferencePollers, chosen: chosenId, enter: enterRoom },
  { name: "centrex", pollers: () => [groups, group], offered: () => centrexEnabled, chosen: chosenGroup,
    enter: enterGroup },
  { name: "records", pollers: () => [records.poller] },
  { name: "recordings", pollers: () => [recordings.poller] },
  { name: "sounds", pollers: () => [sounds.poller] },
  { name: "nodes", pollers: () => [nodes.poller], offered: isOperator },
  { name: "tokens", pollers: () => [tokens.poller], offered: () => access.main },
  { name: "webhooks", pollers: () => [webhooks.poller], offered: () => access.main },
];

const tokenInput = findAs(HTMLInputElement, "#token");
let following = new AbortController();
let signedIn = false;
let hasRead = false;
let centrexEnabled = false;
/** @type {ReturnType<View["pollers"]>} */
let polling = [];

function conferencePollers() {
  return isOperator() ? [conferences, factories, room, load] : [conferences, factories, room];
}

/** @param {View} view */
const isOffered = (view) => view.offered?.() ?? true;

/** @param {View} view */
const elementOf = (view) => find(view.element ?? `#${view.name}`);

const currentView = () => VIEWS.find((view) => view.name === viewName() && isOffered(view)) ?? VIEWS[0];

/** @param {ServerEvent} event */
function onEvent(event) {
  const { type, conference, participant } = event;
  const here = conference === chosenId();
  if (here) noteFailedDial(event);
  if (type === "participant.talking") {
    if (here && participant) showTalking(participant);
  } else if (here || type === "reset") {
    for (const poller of conferencePollers()) poller.hurry();
  } else if (type.startsWith("conference.")) {
    // Calls elsewhere wait for the next poll, or a busy server would be read without a pause.
    conferences.hurry();
  }
}

/** @param {boolean} live */
function showLink(live) {
  setToned(find("#link"), live ? "Live" : "Polling", live ? "good" : "fair");
}

/** A hidden tab rests: a browser allows all its tabs only six connections to one server. */
function feed() {
  following.abort();
  for (const poller of polling) poller.stop();
  if (!signedIn || document.hidden) return;
  following = new AbortController();
  showLink(false);
  followEvents(following.signal, onEvent, showLink);
  polling = currentView().pollers();
  for (const poller of polling) poller.start();
}

/** @param {boolean} value */
function setSignedIn(value) {
  signedIn = value;
  hasRead ||= signedIn;
  find("#sign-in").hidden = signedIn;
  find("#session").hidden = !signedIn;
  showPlace();
  feed();
}

/** @param {string} why */
function askForToken(why) {
  setSignedIn(false);
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  dismiss();
  setText(find("#sign-in-error"), why);
  tokenInput.select();
  tokenInput.focus();
}

/** Tries the token with one request, so that a wrong one counts as one guess. */
async function signIn() {
  try {
    await learnAccess();
    centrexEnabled = isOperator() && await hasCentrex();
  } catch (error) {
    // A refusal has been told of already.
    if (hasToken()) askForToken(`Could not sign in: ${reason(error)}`);
    return;
  }
  tokenInput.value = "";
  setBadges(find("#bearer"), [
    [access.tenant ?? "", "accent", !isOperator()],
    ["Read only", "plain", access.read_only],
  ]);
  setSignedIn(true);
  focusList();
}

function focusList() {
  find("h2", elementOf(currentView())).focus();
}

function showPlace() {
  find("#views").hidden = !signedIn;
  for (const view of VIEWS) {
    const [link, current] = [find(`#to-${view.name}`), view === currentView()];
    link.hidden = !isOffered(view);
    link.ariaCurrent = String(current);
    elementOf(view).hidden = !signedIn || !current;
    elementOf(view).classList.toggle("open", Boolean(view.chosen?.()));
  }
  markChosen();
}

find("#sign-in").onsubmit = (event) => {
  const token = tokenInput.value.trim();
  event.preventDefault();
  if (!/^[ -~]+$/.test(token)) {
    askForToken("Could not sign in: a token has only printable ASCII characters");
    return;
  }
  attempt(tokenInput, "sign in", () => {
    setToken(token);
    // What another token has read must not be shown to this one.
    return hasRead ? Promise.resolve(location.reload()) : signIn();
  });
};

find("#sign-out").onclick = () => {
  setToken(null);
  // Nothing that was read stays in the page.
  location.reload();
};

window.onhashchange = () => {
  const view = currentView();
  const otherView = elementOf(view).hidden;
  showPlace();
  if (otherView) feed();
  view.enter?.();
  if (!view.chosen?.()) focusList();
};

document.onvisibilitychange = feed;
onRefusal((problem) => askForToken(`The token was refused. The server says: ${problem.message}`));
if (hasToken()) signIn();
else askForToken("");
