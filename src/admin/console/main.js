// Signing in and out, and keeping the views fed while the page is in sight.

import { hasToken, onRefusal, read, setToken } from "./api.js";
import { conferences } from "./conferences.js";
import "./create.js";
import { noteFailedDial } from "./dial.js";
import { find, findAs, setText, setToned } from "./dom.js";
import { followEvents } from "./events.js";
import { factories } from "./factories.js";
import { attempt, dismiss, reason } from "./feedback.js";
import { enterGroup, group } from "./group.js";
import { groups, hasCentrex } from "./groups.js";
import { load } from "./load.js";
import { chosenGroup, chosenId, inCentrex, markChosen } from "./place.js";
import { enterRoom, room } from "./room.js";
import { showTalking } from "./roster.js";

const conferencePollers = [conferences, factories, room, load];
const centrexPollers = [groups, group];
const tokenInput = findAs(HTMLInputElement, "#token");
let following = new AbortController();
let signedIn = false;
let centrexEnabled = false;

const showsCentrex = () => centrexEnabled && inCentrex();

/** @param {ServerEvent} event */
function onEvent(event) {
  const { type, conference, participant } = event;
  const here = conference === chosenId();
  if (here) noteFailedDial(event);
  if (type === "participant.talking") {
    if (here && participant) showTalking(participant);
  } else if (here || type === "reset") {
    for (const poller of conferencePollers) poller.hurry();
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
  for (const poller of [...conferencePollers, ...centrexPollers]) poller.stop();
  if (!signedIn || document.hidden) return;
  following = new AbortController();
  showLink(false);
  followEvents(following.signal, onEvent, showLink);
  for (const poller of showsCentrex() ? centrexPollers : conferencePollers) poller.start();
}

/** @param {boolean} value */
function setSignedIn(value) {
  signedIn = value;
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
    await read("v1/conferences?limit=1");
    centrexEnabled = await hasCentrex();
  } catch (error) {
    // A refusal has been told of already.
    if (hasToken()) askForToken(`Could not sign in: ${reason(error)}`);
    return;
  }
  tokenInput.value = "";
  setSignedIn(true);
  focusList();
}

function focusList() {
  find(showsCentrex() ? "#groups-title" : "#directory-title").focus();
}

function showPlace() {
  find("#views").hidden = !signedIn || !centrexEnabled;
  find("#console").hidden = !signedIn || showsCentrex();
  find("#centrex").hidden = !signedIn || !showsCentrex();
  find("#to-conferences").ariaCurrent = String(!showsCentrex());
  find("#to-centrex").ariaCurrent = String(showsCentrex());
  find("#console").classList.toggle("open", chosenId() !== "");
  find("#centrex").classList.toggle("open", chosenGroup() !== "");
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
    return signIn();
  });
};

find("#sign-out").onclick = () => {
  setToken(null);
  // Nothing that was read stays in the page.
  location.reload();
};

window.onhashchange = () => {
  const otherView = find("#centrex").hidden === showsCentrex();
  showPlace();
  if (otherView) feed();
  if (showsCentrex()) enterGroup();
  else enterRoom();
  if (!chosenId() && !chosenGroup()) focusList();
};

document.onvisibilitychange = feed;
onRefusal((problem) => askForToken(`The token was refused. The server says: ${problem.message}`));
if (hasToken()) signIn();
else askForToken("");
