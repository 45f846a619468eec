// The keyboard.

import { nextArrow } from "./canvas/canvas.js";
import { COMMANDS, chooseColumn } from "./editing/commands.js";
import { compose } from "./editing/composer.js";
import { edit } from "./editing/in-place.js";
import { search } from "./panels/dialogs.js";
import { chooseFilter } from "./panels/filters.js";
import { openReview } from "./review/sheet.js";
import { h } from "./shared/dom.js";
import { VIEWS } from "./views/index.js";

const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const focusedItem = () => document.activeElement.closest(".view [data-id]");
const press = (button) => focusedItem()?.querySelector(button)?.click();
const withItem = (run) => (board) => focusedItem() && run(board, focusedItem().dataset.id);

/** The task that has the focus, or else the open one. */
function taskInHand(board) {
  return board.cards.get(focusedItem()?.dataset.id) ?? board.task;
}

function withTask(run) {
  const none = { text: "Choose a task first, with the arrow keys." };
  return (board) => (taskInHand(board) ? run(board, taskInHand(board)) : board.say(none));
}

/** Run a command on the selection if there is one, unless the reader is working in the detail panel. */
function withTasks(run) {
  const onOne = withTask((board, task) => run(board, [task]));
  return (board) =>
    board.selected.length && !document.activeElement.closest(".detail") ? run(board, board.selected) : onOne(board);
}

async function rename(board, task) {
  await board.open(task.id);
  if (board.task?.id === task.id) edit(board, board.task, "title");
}

/** Remove the selected arrow. If it stands for several dependencies, the reader must choose among them. */
function removeArrow() {
  const buttons = document.querySelectorAll(".dock [data-remove]");
  if (buttons.length === 1) buttons[0].click();
  else buttons[0]?.focus();
}

// A key is { keys, does, run(board, key) }, and `shown` if the help writes it in another way. One with no `run` is
// handled elsewhere. Only the group "Read" works for a reader who cannot change the plan.
const KEYS = {
  Read: [
    { keys: ["/"], does: "Search", run: search },
    { keys: ["f"], does: "Filter", run: (board) => chooseFilter(board) },
    {
      get keys() {
        return VIEWS.map((_, n) => String(n + 1));
      },
      get shown() {
        return `1 – ${VIEWS.length}`;
      },
      does: "Switch the view",
      run: (board, key) => board.go({ view: VIEWS[key - 1].name }),
    },
    { shown: "← ↑ ↓ →", does: "Move between tasks" },
    { shown: "Enter", does: "Open the task" },
    { keys: ["+", "="], does: "Unfold a parent", run: () => press("[data-unfold]") },
    { keys: ["-"], does: "Fold a task into its parent", run: () => press("[data-fold]") },
    { keys: ["n"], does: "Open the next thing that needs you", run: (board) => board.openNext() },
    { keys: ["v"], does: "Review the task's work", run: withTask((board, task) => openReview(board, task.id)) },
    { keys: ["t"], does: "Switch between light and dark", run: (board) => board.source.cycleTheme?.() },
    { keys: ["?"], does: "List the keys", run: showKeys },
    { shown: "Esc", does: "Close, or clear the selection" },
  ],
  Plan: [
    { keys: ["c"], does: "New task", run: (board) => compose(board) },
    { keys: ["C"], does: "New step of the task", run: withTask(compose) },
    { keys: ["e"], does: "Edit the title", run: withTask(rename) },
    { keys: ["l"], does: "Draw an arrow from the card", run: () => press("[data-port]") },
    { keys: ["r"], does: "Select the card's next arrow", run: withItem(nextArrow) },
    { keys: ["Delete", "Backspace"], does: "Remove the selected arrow", run: removeArrow },
    { keys: ["m"], does: "Move to a kanban column", run: withTask(chooseColumn) },
    { shown: "Ctrl Enter", does: "Send a note, or save long text" },
    { keys: ["u"], does: "Undo your last action", run: (board) => board.undoLast() },
  ],
  "One task or many": [
    { keys: ["x"], does: "Select the task", run: withItem((board, id) => board.selection.toggle(id)) },
    { shown: "Shift ↑ ↓", does: "Select while moving" },
    { shown: "Ctrl A", does: "Select all that are shown" },
    ...COMMANDS.map(({ key, label, run }) => ({ keys: [key], does: label, run: withTasks(run) })),
  ],
  "In a workflow": [
    { shown: "c", does: "Add the next step" },
    { shown: "Shift C", does: "Add a step inside" },
    { shown: "b", does: "Add a branch" },
    { shown: "p", does: "Run the selected steps in parallel" },
    { shown: "Alt ↑ ↓", does: "Move the step" },
    { shown: "Delete", does: "Remove the step" },
    { shown: "u", does: "Undo, or redo with Shift" },
    { shown: "Ctrl S", does: "Save" },
  ],
};

function groups(board) {
  const applies = (name) => name !== "In a workflow" || board.place.workflow;
  return Object.entries(KEYS).filter(([name]) => name === "Read" || (board.canAct && applies(name)));
}

/** Open the list of keys. */
export function showKeys(board) {
  const written = ({ keys, shown }) => shown ?? keys[0].replace(/^[A-Z]$/, "Shift $&");
  const line = (key) => [h("dt", null, h("kbd", null, written(key))), h("dd", null, key.does)];
  const group = ([name, keys]) => h("section", null, h("h2", null, name), h("dl", null, keys.map(line)));
  board.show({ name: "Keys", draw: () => h("div.keys", { tabindex: 0 }, groups(board).map(group)) });
}

/** Handle a key press anywhere on the page. */
export function onKey(board, event) {
  const { key, target } = event;
  if (!board.plan || board.dialog || event.isComposing || event.defaultPrevented) return;
  if (key === "Escape") return board.escape();
  const view = VIEWS.find(({ name }) => name === board.place.view);
  if (!target.closest(".detail") && view.onKey?.(board, event)) return event.preventDefault();
  if (event.altKey || target.matches("input, textarea, select")) return;
  const inDetail = target.closest(".detail"); // there, arrows scroll and Ctrl A selects text
  if (event.ctrlKey || event.metaKey) {
    if (key !== "a" || inDetail || !board.canAct) return;
    board.selection.all();
  } else if (key in DIRECTIONS && !inDetail) {
    const from = focusedItem();
    moveFocus(target, DIRECTIONS[key]);
    if (event.shiftKey && board.canAct) board.selection.add([from, focusedItem()].flatMap((e) => e?.dataset.id ?? []));
  } else {
    const known = groups(board).flatMap(([, keys]) => keys);
    const found = known.find((each) => each.keys?.includes(key));
    if (!found || !board.source.live) return;
    found.run(board, key);
  }
  event.preventDefault();
}

/** Move the focus into the view: to the open task, or else to the first one. */
export function focusView() {
  const choices = [".view .chosen [data-nav]", ".view [data-id] [data-nav]", ".view [data-nav]"];
  choices
    .map((selector) => document.querySelector(selector))
    .find(Boolean)
    ?.focus();
}

/** Move the focus to the nearest item in a direction. Items in the same row or column are preferred. */
function moveFocus(from, [dx, dy]) {
  const stops = [...document.querySelectorAll(".view [data-nav]")];
  const start = stops.includes(from) ? from : focusedItem()?.querySelector("[data-nav]");
  if (!start) return focusView();
  const here = start.getBoundingClientRect();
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
