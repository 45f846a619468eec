// The latest changes, each with its undo.

import { labelOf } from "../editing/fields.js";
import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { moment, moreButton, notice, taskLink, undoButton } from "../shared/parts.js";
import { capitalized, figure, sentence } from "../shared/words.js";

export const activity = { name: "activity", draw, unfiltered: true };

function draw(board, data) {
  if (!data.changes) return notice("activity", "No changes yet", "Every write to the plan will be listed here.");
  return h(
    "div.activity",
    null,
    h(
      "ol",
      null,
      data.changes.map((change) => entry(board, change)),
    ),
    data.more && moreButton(board, "changes"),
  );
}

// The icon for each kind of event: the status that it gave its tasks, which may have changed since.
const MARKS = {
  claimed: "active",
  asked: "needs_input",
  "sent to review": "review",
  approved: "done",
  done: "done",
  failed: "failed",
  paused: "paused",
  skipped: "skipped",
  cancelled: "cancelled",
};

function deed(what) {
  const mark = MARKS[what] ?? "edited";
  return h("span.deed", { class: `is-${mark}` }, icon(mark), sentence(what));
}

function entry(board, change) {
  return h(
    "li",
    { key: change.change, class: change.undone_by && "undone" },
    h(
      "div.deeds",
      null,
      change.did?.map(({ what, count, tasks, fields }) => [
        deed(what),
        h(
          "div",
          null,
          tasks.map((task) => taskLink(board, task, h("span.id", null, task.id))),
          count > tasks.length && h("span.quiet.rest-count", null, `and ${figure(count - tasks.length)} more`),
          fields && h("p.quiet.rest-count", null, fields.map(labelOf).join(", ")),
        ),
      ]),
      change.records?.map(({ what, text }) => [deed(what), h("p.record", { dir: "auto" }, capitalized(text))]),
      change.why && h("p.why", { dir: "auto" }, change.why),
    ),
    h(
      "div.by",
      null,
      h("span.name", { dir: "auto" }, change.agent),
      h("span.quiet", null, moment(change.at), ` · #${change.change}`),
    ),
    undoButton(board, change),
  );
}
