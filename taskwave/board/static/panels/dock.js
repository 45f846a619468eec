// What floats at the bottom of the page: the toast, and the bars for a selection and for drawing an arrow.

import { COMMANDS } from "../editing/commands.js";
import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { iconButton, taskLink } from "../shared/parts.js";
import { figure } from "../shared/words.js";

/** The dock. `extra` is the view's own bar, if it has one. */
export function dock(board, extra) {
  const linking = board.link && [`Choose what comes after ${board.link.from}.`, h("kbd", null, "Esc")];
  return h(
    "div.dock",
    null,
    h(
      "div.toasts",
      { role: "status" },
      board.toast && !board.dialog && toast(board, board.toast),
      linking && h("div.floating.link-hint", null, linking),
      extra,
    ),
    board.canAct && board.selected.length > 0 && selectionBar(board),
  );
}

export function toast(board, { text, buttons, change, failed, cycle }) {
  return h(
    "div.toast.floating",
    { class: failed && "failed" },
    h(
      "div",
      null,
      text,
      cycle &&
        h(
          "ol.cycle",
          { "aria-label": "The cycle" },
          cycle.map((task) => h("li", null, task ? taskLink(board, task, h("span.id", null, task.id)) : "…")),
        ),
    ),
    buttons?.map(({ label, tool, arguments: given }) =>
      h("button.plain", { key: label, onclick: () => board.act(tool, given, `Done: ${label}`) }, label),
    ),
    change && h("button.plain", { onclick: () => board.undo(change) }, "Undo"),
    iconButton("close", "Dismiss", () => board.say(null)),
  );
}

function selectionBar(board) {
  const button = ({ key, label, icon: name, run }) =>
    h(
      "button.ghost",
      { key, title: `${label} (${key})`, "aria-label": label, onclick: () => run(board, board.selected) },
      icon(name),
      h("span", null, label),
    );
  return h(
    "div.floating.selection",
    { role: "group", "aria-label": "Selected tasks" },
    h("b", null, `${figure(board.selected.length)} selected`),
    COMMANDS.map(button),
    iconButton("close", "Clear the selection (Esc)", () => board.selection.clear()),
  );
}
