// Starts the board in a browser. The URL's fragment holds the place and its filters, and at first also the token.

import { Board, HOME } from "./board.js";
import { httpSource } from "./sources/http.js";
import { askOtherTabs, answerOtherTabs } from "./sources/tabs.js";
import { encoded } from "./sources/wire.js";
import { VIEWS } from "./views/index.js";
import { workflows } from "./workflows/view.js";

// The sprint stays last: its tab can be absent, and the number keys must match the tabs.
VIEWS.splice(-1, 0, workflows);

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

/** Read the place from the address. Whatever has no name in HOME is taken as a filter. */
function readPlace() {
  const given = fragment();
  const place = Object.fromEntries(Object.keys(HOME).map((name) => [name, given.get(name) ?? HOME[name]]));
  for (const name of [...Object.keys(HOME), "token", "agent"]) given.delete(name);
  const workers = Number(place.workers);
  return {
    ...place,
    view: VIEWS.some((view) => view.name === place.view) ? place.view : HOME.view,
    workers: Number.isSafeInteger(workers) && workers > 0 ? workers : null,
    filter: given.toString(),
  };
}

function address({ filter, ...place }) {
  const query = [encoded({ ...place, view: place.view !== HOME.view && place.view }), filter].filter(Boolean).join("&");
  return location.pathname + (query && `#${query}`);
}

// The token is kept only by open tabs: another program may get this port, and so this origin, later.
let token = kept("sessionStorage", "token", fragment().get("token"));
let agent = kept("sessionStorage", "agent", fragment().get("agent"));
const start = readPlace();
history.replaceState(null, "", address(start));
root.dataset.theme = kept("localStorage", "theme") ?? "";

const source = {
  address,
  kept: (name, value) => kept("localStorage", name, value),
  moved(place) {
    if (address(place) !== address(readPlace())) history.pushState(null, "", address(place));
  },
  signIn(typed) {
    location.hash = `${location.hash.slice(1)}&${encoded({ token: typed })}`;
  },
  cycleTheme() {
    const usual = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const next =
      (["light", "dark"].includes(root.dataset.theme) ? root.dataset.theme : usual) === "dark" ? "light" : "dark";
    root.dataset.theme = kept("localStorage", "theme", next === usual ? "system" : next);
  },
};

function begin() {
  Object.assign(source, httpSource(/^[!-~]+$/.test(token ?? "") ? token : null, agent ?? "board"));
  const board = new Board(source);
  addEventListener("hashchange", () => (fragment().has("token") ? location.reload() : board.go(readPlace())));
  answerOtherTabs(() => board.plan && board.connected && !board.fault && { token, agent });
  board.go(start).then(() => source.watch(board));
}

if (token) begin();
else {
  askOtherTabs().then((shared) => {
    token = kept("sessionStorage", "token", shared?.token);
    agent ??= kept("sessionStorage", "agent", shared?.agent);
    begin();
  });
}
