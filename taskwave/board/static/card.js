// A task, or a folded parent, as a card.

import { h } from "./dom.js";
import { icon } from "./icons.js";
import { bar, statusIcon } from "./parts.js";
import { STATUS, counted, duration, figure, mood } from "./words.js";

/** With `folds`, the card has a button that unfolds it or folds it into its parent. */
export function card(board, task, { folds, ...props } = {}) {
  const classes = [`is-${mood(task)}`, task.critical && "critical", task.folded && "folded"];
  return h(
    "article.card",
    {
      key: task.id,
      "data-id": task.id,
      "data-parent": task.parent?.id,
      class: [...classes, board.place.task === task.id && "chosen"],
      ...props,
    },
    h(
      "button.face",
      { "data-nav": true, title: task.title, onclick: () => board.open(task.id) },
      statusIcon(shownAs(task)),
      h("span.title", { dir: "auto" }, task.wrap_up && h("span.quiet", null, "Wrap up: "), task.title),
      task.critical && h("span.unseen", null, ", on the critical path"),
    ),
    h("footer", null, task.folded ? foldedFoot(board, task) : foot(board, task, folds)),
  );
}

/** A parent only ever waits, so a folded one takes the most telling status inside it. */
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

function foot(board, task, folds) {
  return [
    h("span.id", null, task.id),
    within(board, task, folds),
    h("span.gap"),
    ["critical", "high"].includes(task.priority) &&
      h("span.urgent", { title: `Priority: ${task.priority}` }, task.priority === "high" ? "!" : "!!"),
    mood(task) === "waiting"
      ? task.estimate != null && h("span", null, duration(task.estimate))
      : h("span.standing", null, task.holder ?? STATUS[mood(task)]),
  ];
}

function foldedFoot(board, task) {
  const stuck = task.wave && (task.counts.stranded ?? 0) + (task.counts.failed ?? 0);
  const unfold = { title: "Unfold (+)", "data-unfold": true, tabindex: -1, onclick: () => board.unfold(task.id) };
  return [
    h("button.within.count", unfold, counted(task.folded, "task"), icon("unfold")),
    within(board, task, true),
    h("span.gap"),
    stuck
      ? h("span.standing.is-failed", null, `${figure(stuck)} stuck`)
      : task.last_wave > task.wave && h("span", null, `to wave ${task.last_wave}`),
    bar(task.progress, task.counts),
  ];
}
