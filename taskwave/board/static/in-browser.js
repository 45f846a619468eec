// Starts the board in a browser. The URL's fragment holds the view, goal and task, and at first also the token.

import { Board, HOME } from "./board.js";
import { VIEWS } from "./panels/header.js";
import { httpSource } from "./sources/http.js";
import { encoded } from "./sources/wire.js";

const root = document.documentElement;
const fragment = () => new URLSearchParams(location.hash.slice(1));

/** Store a value if one is given, and return what is stored. If storage is blocked, return the given value. */
function kept(storage, name, value) {
  try {
    if (value) window[storage].setItem(`taskwave-${name}`, value);
    return window[storage].getItem(`taskwave-${name}`);
  } catch {
    return value;
  }
}

function readPlace() {
  const given = fragment();
  const workers = Number(given.get("workers"));
  return {
    view: VIEWS.includes(given.get("view")) ? given.get("view") : HOME.view,
    goal: given.get("goal"),
    task: given.get("task"),
    workers: Number.isSafeInteger(workers) && workers > 0 ? workers : null,
  };
}

function address(place) {
  const query = encoded({ ...place, view: place.view !== HOME.view && place.view });
  return location.pathname + (query && `#${query}`);
}

// The token is kept for this tab alone: another program may get this port, and so this origin, later.
const token = kept("sessionStorage", "token", fragment().get("token"));
const agent = kept("sessionStorage", "agent", fragment().get("agent")) ?? "board";
const start = readPlace();
history.replaceState(null, "", address(start));
root.dataset.theme = kept("localStorage", "theme") ?? "";

const source = {
  ...httpSource(/^[!-~]+$/.test(token ?? "") ? token : null, agent),
  moved(place) {
    if (address(place) !== address(readPlace())) history.pushState(null, "", address(place));
  },
  signIn(typed) {
    location.hash = encoded({ token: typed });
  },
  cycleTheme() {
    const usual = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const next =
      (["light", "dark"].includes(root.dataset.theme) ? root.dataset.theme : usual) === "dark" ? "light" : "dark";
    root.dataset.theme = kept("localStorage", "theme", next === usual ? "system" : next);
  },
};

const board = new Board(source);
addEventListener("hashchange", () => (fragment().has("token") ? location.reload() : board.go(readPlace())));
board.go(start).then(() => source.watch(board));
