// The keyboard.

import { VIEWS } from "./panels/header.js";

export const KEYS = [
  ["/", "Search"],
  ["1 – 4", "Graph, kanban, timeline, activity"],
  ["← ↑ ↓ →", "Move between tasks"],
  ["Enter", "Open the task"],
  ["+ −", "Unfold a parent, or fold a task into its parent"],
  ["n", "Open the next thing that needs you"],
  ["Ctrl Enter", "Send an answer or a note"],
  ["u", "Undo your last action"],
  ["t", "Switch between light and dark"],
  ["Esc", "Close"],
];

const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** Handle a key press anywhere on the page. */
export function onKey(board, event) {
  const { key, target } = event;
  if (!board.plan || board.dialog || event.isComposing) return;
  if (key === "Escape") return board.close();
  if (event.ctrlKey || event.metaKey || event.altKey || target.matches("input, textarea")) return;
  const press = (button) => target.closest("[data-id]")?.querySelector(button)?.click();
  const commands = {
    "/": () => board.show("search"),
    "?": () => board.show("keys"),
    "+": () => press("[data-unfold]"),
    "=": () => press("[data-unfold]"),
    "-": () => press("[data-fold]"),
    n: () => board.openNext(),
    u: () => board.undoLast(),
    t: () => board.source.cycleTheme?.(),
    ...Object.fromEntries(VIEWS.map((view, n) => [n + 1, () => board.go({ view })])),
  };
  // In the detail, arrows scroll.
  if (key in DIRECTIONS && !target.closest(".detail")) move(target, DIRECTIONS[key]);
  else if (Object.hasOwn(commands, key) && board.source.live) commands[key]();
  else return;
  event.preventDefault();
}

/** Move the focus to the nearest item in a direction. Items in the same row or column are preferred. */
function move(from, [dx, dy]) {
  const stops = [...document.querySelectorAll(".view [data-nav]")];
  if (!stops.includes(from))
    return (document.querySelector(".view .chosen [data-nav], .view .card [data-nav]") ?? stops[0])?.focus();
  const here = from.getBoundingClientRect();
  let [best, least] = [null, Infinity];
  for (const stop of stops) {
    const there = stop.getBoundingClientRect();
    const [x, y] = [there.left - here.left, there.top - here.top];
    const [along, across] = [x * dx + y * dy, Math.abs(x * dy + y * dx)];
    const cost = along + across * (dx ? 8 : 0.1);
    if (along > 4 && cost < least) [best, least] = [stop, cost];
  }
  best?.focus();
}
