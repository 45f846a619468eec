// The plan as columns by status.

import { COLUMNS, move } from "../editing/moves.js";
import { card } from "../shared/card.js";
import { h } from "../shared/dom.js";
import { dragSource, dropTarget } from "../shared/drag.js";
import { moreButton, statusIcon } from "../shared/parts.js";
import { figure } from "../shared/words.js";

export const kanban = {
  name: "kanban",
  draw: (board, data) =>
    h(
      "div.kanban",
      null,
      data.columns.map((each) => column(board, each)),
    ),
};

function column(board, { key, count, cards = [] }) {
  const { name, icon: status } = COLUMNS[key];
  const offer = board.dragged && move(board, board.dragged, key);
  return h(
    "section.column",
    {
      key,
      class: [key, !count && "bare", offer && (offer.why ? "refuses" : "accepts")],
      "aria-label": name,
      use: dropTarget("card", () => drop(board, key)),
    },
    h("h2", null, statusIcon({ status }), h("span.name", null, name), h("span.quiet", null, figure(count))),
    h(
      "div.cards",
      null,
      cards.map((task) => card(board, task, { implied: key !== "held" && status, use: dragged(board, task.id) })),
      count > cards.length && moreButton(board, key, count - cards.length),
    ),
    offer && h("p.offer", null, offer.why ?? `Drop to ${offer.label}`),
  );
}

function dragged(board, id) {
  const start = () => board.set({ dragged: board.cards.get(id) });
  return board.canAct ? dragSource("card", { start, end: () => board.set({ dragged: null }) }) : null;
}

function drop(board, key) {
  const found = board.dragged && move(board, board.dragged, key);
  if (found?.why) board.say({ text: found.why, failed: true });
  else found?.run();
}
