// The plan as a list, grouped by status.

import { nothingMatches } from "../panels/filters.js";
import { dueChip, person, priorityMark, tagChips } from "../shared/chips.js";
import { h } from "../shared/dom.js";
import { moreButton, notice, statusIcon } from "../shared/parts.js";
import { selectBox, selectOr } from "../shared/selection.js";
import { STATUS, duration, figure } from "../shared/words.js";

export const list = { name: "list", draw };

function draw(board, { groups }) {
  if (!groups) return nothingMatches(board) ?? notice("list", "No steps yet", "This task has no steps.");
  return h(
    "div.list",
    null,
    groups.map(({ key, count, cards }) =>
      h(
        "section",
        { key, "aria-label": STATUS[key] },
        h("h2", null, statusIcon({ status: key }), STATUS[key], h("span.quiet", null, figure(count))),
        cards.map((task) => row(board, task)),
        count > cards.length && moreButton(board, `list-${key}`, count - cards.length),
      ),
    ),
  );
}

function row(board, task) {
  const { id, progress } = task;
  return h(
    "div.row",
    { key: id, "data-id": id, class: [board.place.task === id && "chosen", board.selection.has(id) && "selected"] },
    selectBox(board, id),
    priorityMark(task.priority),
    h("span.id", null, id),
    h(
      "button.face",
      { "data-nav": true, title: task.title, onclick: selectOr(board, id, () => board.open(id)) },
      statusIcon(task),
      h("span.name.title", { dir: "auto" }, task.title),
      progress && h("span.chip", null, `${figure(progress.done)}/${figure(progress.total)}`),
      task.parent && h("span.name.parent", { dir: "auto" }, task.parent.title),
    ),
    tagChips(task.tags),
    dueChip(task),
    person(task.assignee ?? task.holder),
    h("span.estimate", null, task.estimate != null && duration(task.estimate)),
  );
}
