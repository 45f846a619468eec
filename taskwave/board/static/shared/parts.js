// Small pieces that several views share.

import { h } from "./dom.js";
import { icon } from "./icons.js";
import { STATUS, figure, shownStatus, when } from "./words.js";

const BAR_ORDER = ["done", "active", "review", "needs_input", "ready", "paused", "failed", "stranded", "waiting"];

/** The icon of a task's status, with a label for screen readers. */
export function statusIcon(task) {
  const status = shownStatus(task);
  const name = STATUS[status];
  return h("span.mark", { class: `is-${status}`, role: "img", "aria-label": name, title: name }, icon(status));
}

/** A button that shows only an icon. `label` is its tooltip. */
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

/** A button that loads more of the shortened list called `key`. */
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

/** A time such as "2m ago", with the full date as its tooltip. */
export function moment(timestamp) {
  return h("time", { datetime: timestamp, title: new Date(timestamp).toLocaleString() }, when(timestamp));
}

/** A change's Undo button. It asks for confirmation if the change touched several tasks. */
export function undoButton(board, change) {
  if (change.undone_by) return h("span.quiet", null, "undone");
  if (!board.canAct) return null;
  // A change in one task's history, such as an import, may have touched many other tasks.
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

/** A titled part of the detail panel, or nothing if it has no content. `tool` is a button beside the title. */
export function section(title, content, tool) {
  if (!content) return null;
  return h("section", { key: title, "aria-label": title }, h("header", null, h("h3", null, title), tool), content);
}

/** A message with an icon, shown in place of a view. */
export function notice(mark, title, ...text) {
  return h(
    "div.notice",
    null,
    h("span.mark", { class: `is-${mark}` }, icon(mark)),
    h("h2", null, title),
    h("p", null, text),
  );
}
