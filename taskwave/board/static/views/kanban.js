// The plan as columns by status.

import { card } from "../shared/card.js";
import { h } from "../shared/dom.js";
import { moreButton, statusIcon } from "../shared/parts.js";
import { figure } from "../shared/words.js";

const COLUMNS = {
  waiting: ["Waiting", "waiting"],
  ready: ["Ready", "ready"],
  active: ["Active", "active"],
  held: ["Needs you", "needs_input"],
  closed: ["Closed", "done"],
};

/** The kanban view. */
export function kanban(board, data) {
  return h(
    "div.kanban",
    null,
    data.columns.map(({ key, count, cards = [] }) => {
      const [name, status] = COLUMNS[key];
      return h(
        "section.column",
        { key, class: [key, !count && "bare"], "aria-label": name },
        h("h2", null, statusIcon({ status }), name, h("span.quiet", null, figure(count))),
        h(
          "div.cards",
          null,
          cards.map((task) => card(board, task, { implied: key !== "held" && status })),
          count > cards.length && moreButton(board, key, count - cards.length),
        ),
      );
    }),
  );
}
