// Small pieces that several views share.

import { h } from "./dom.js";
import { icon } from "./icons.js";
import { STATUS, figure, mood, when } from "./words.js";

const BAR_ORDER = ["done", "active", "review", "needs_input", "ready", "paused", "failed", "stranded", "waiting"];

export function statusIcon(task) {
  const name = STATUS[mood(task)];
  return h("span.mark", { class: `is-${mood(task)}`, role: "img", "aria-label": name, title: name }, icon(mood(task)));
}

export function iconButton(name, label, onclick, props) {
  return h("button.tool", { key: name, title: label, "aria-label": label, onclick, ...props }, icon(name));
}

/** One line that opens a task. */
export function taskLink(board, task, ...extra) {
  return h(
    "button.task-link",
    { key: task.id, title: task.title, "data-nav": true, onclick: () => board.open(task.id) },
    statusIcon(task),
    h("span.name", { dir: "auto" }, task.title),
    extra,
  );
}

export function moreButton(board, key, count) {
  const label = count ? `${figure(count)} more…` : "Show more";
  return h("button.more", { key, "data-nav": true, onclick: () => board.showMore(key) }, label);
}

/** Progress, with the open part split by status where `counts` are given. */
export function bar(progress, counts = { waiting: progress.total - progress.done }) {
  const shares = { ...counts, done: progress.done };
  return h(
    "span.bar",
    { role: "img", "aria-label": `${progress.done} of ${progress.total} done` },
    BAR_ORDER.filter((status) => shares[status]).map((status) =>
      h("span", { key: status, class: `is-${status}`, style: `flex-grow: ${shares[status]}` }),
    ),
  );
}

export function moment(timestamp) {
  return h("time", { datetime: timestamp, title: new Date(timestamp).toLocaleString() }, when(timestamp));
}

export function undoButton(board, change) {
  if (change.undone_by) return h("span.quiet", null, "undone");
  if (!board.canAct) return null;
  // One task's history lists changes, such as an import, that reach far beyond it.
  const draft = board.draft(`change ${change.change}`);
  const ask = (confirm) => {
    draft.confirm = confirm;
    board.draw();
  };
  const undo = () => board.undo(change.change);
  if (draft.confirm) {
    return h(
      "button.undo.grave",
      { onclick: undo, onblur: () => (draft.confirm = false) },
      `Undo for ${figure(change.task_count)} tasks?`,
    );
  }
  return h(
    "button.undo",
    { "aria-label": `Undo change ${change.change}`, onclick: change.task_count > 1 ? () => ask(true) : undo },
    "Undo",
  );
}

export function notice(mark, title, ...text) {
  return h(
    "div.notice",
    null,
    h("span.mark", { class: `is-${mark}` }, icon(mark)),
    h("h2", null, title),
    h("p", null, text),
  );
}
