// A task, or a folded parent, as a card.

import { chips, priorityMark } from "./chips.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { bar, statusIcon } from "./parts.js";
import { selectBox, selectOr } from "./selection.js";
import { STATUS, duration, figure, shownStatus } from "./words.js";

/**
 * A task's card. With `folds`, it has a button to fold it into its parent. The status `implied` is not written out.
 * `extra` is one more element to hold.
 */
export function card(board, task, { folds, implied = "waiting", ...props }, extra) {
  const classes = [`is-${shownStatus(task)}`, task.critical && "critical", task.folded && "folded"];
  return h(
    "article.card",
    {
      key: task.id,
      "data-id": task.id,
      "data-parent": task.parent?.id,
      class: [...classes, board.place.task === task.id && "chosen", board.selection.has(task.id) && "selected"],
      "data-in-cycle": board.toast?.cycle?.some((other) => other?.id === task.id),
      ...props,
    },
    h(
      "button.face",
      { "data-nav": true, title: task.title, onclick: selectOr(board, task.id, () => board.open(task.id)) },
      statusIcon(shownAs(task)),
      h("span.title", { dir: "auto" }, task.wrap_up && h("span.quiet", null, "Wrap up: "), task.title),
      task.critical && h("span.unseen", null, ", on the critical path"),
    ),
    chips(task),
    h("footer", null, task.folded ? foldedFoot(board, task) : foot(board, task, folds, implied)),
    selectBox(board, task.id),
    extra,
  );
}

/** A parent's own status is just "waiting", so a folded one shows the most important status inside it. */
export function shownAs(task) {
  if (!task.folded || task.status !== "waiting") return task;
  const inside = ["needs_input", "review", "active", "ready"].find((status) => task.counts[status]);
  return { ...task, status: inside ?? task.status };
}

function within(board, { parent }, folds) {
  if (!parent) return null;
  const name = h("span.name", null, parent.title);
  if (!folds) return h("span.within", { title: parent.title }, name);
  const props = {
    title: `Fold into ${parent.title} (−)`,
    "data-fold": true,
    tabindex: -1,
    onclick: () => board.fold(parent.id),
  };
  return h("button.within", props, name, icon("fold"));
}

function foot(board, task, folds, implied) {
  return [
    h("span.id", null, task.id),
    within(board, task, folds),
    h("span.gap"),
    task.priority && priorityMark(task.priority),
    shownStatus(task) === implied && !task.holder
      ? task.estimate != null && h("span", null, duration(task.estimate))
      : h("span.standing", null, task.holder ?? STATUS[shownStatus(task)]),
  ];
}

function foldedFoot(board, task) {
  const unfold = { title: "Unfold (+)", "data-unfold": true, tabindex: -1, onclick: () => board.unfold(task.id) };
  return [
    h("button.within.count", unfold, `${figure(task.folded)} open`, icon("unfold")),
    within(board, task, true),
    h("span.gap"),
    outlook(task),
    bar(task.progress, task.counts),
  ];
}

/** A short remark on a folded parent: how much of it is stuck, its last wave, or how much is done. */
function outlook({ wave, last_wave, counts, progress }) {
  const stuck = wave && (counts.stranded ?? 0) + (counts.failed ?? 0);
  if (stuck) return h("span.standing.is-failed", null, `${figure(stuck)} stuck`);
  if (last_wave > wave) return h("span", null, `to wave ${last_wave}`);
  return progress.done > 0 && h("span", null, `${figure(progress.done)} done`);
}
