// The latest changes, each with its undo.

import { h } from "./dom.js";
import { moment, moreButton, notice, taskLink, undoButton } from "./parts.js";
import { figure, sentence } from "./words.js";

export function activity(board, data) {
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

function entry(board, change) {
  return h(
    "li",
    { key: change.change, class: change.undone_by && "undone" },
    h(
      "div.by",
      null,
      h("b", null, change.agent ?? change.call),
      h("span.quiet", null, moment(change.at), ` · #${change.change}`),
    ),
    h(
      "div.deeds",
      null,
      change.did?.map(({ what, count, tasks }) => [
        h("span.quiet", null, sentence(what)),
        h(
          "div",
          null,
          tasks.map((task) => taskLink(board, task)),
          count > tasks.length && h("span.quiet.rest-count", null, `and ${figure(count - tasks.length)} more`),
        ),
      ]),
      change.why && h("p.why", { dir: "auto" }, change.why),
    ),
    undoButton(board, change),
  );
}
