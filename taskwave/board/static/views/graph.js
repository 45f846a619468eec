// The plan as a graph in waves.

import { canvas } from "../canvas/canvas.js";
import { addDependency, removeDependency } from "../editing/writes.js";
import { nothingMatches } from "../panels/filters.js";
import { card } from "../shared/card.js";
import { hasChips } from "../shared/chips.js";
import { h } from "../shared/dom.js";
import { iconButton, notice, taskLink } from "../shared/parts.js";
import { counted, figure } from "../shared/words.js";

export const graph = { name: "graph", draw, bar: arrowBar };

function draw(board, data) {
  const { progress } = board.plan;
  const done = `${figure(progress.done)} of ${counted(progress.total, "task")} done.`;
  return [
    !board.plan.match_count && strip(board, "Last done", data.done, 0),
    strip(board, "Waits for", data.outside, data.outside_count, "outside this goal"),
    data.rows ? waves(board, data.rows) : (nothingMatches(board) ?? notice("done", "Nothing is open", done)),
  ];
}

function strip(board, label, tasks, count, remark) {
  if (!tasks) return null;
  const rest = [count > tasks.length && `and ${figure(count - tasks.length)} more`, remark].filter(Boolean).join(", ");
  return h(
    "div.strip",
    { key: label },
    h("h2", null, label),
    tasks.map((task) => taskLink(board, task)),
    h("span.quiet", null, rest),
  );
}

function waves(board, rows) {
  const editing = board.canAct && {
    onLink: (from, to) => addDependency(board, board.cards.get(to), from),
    onArrow: (arrow) => readArrow(board, arrow),
  };
  const folds = board.source.live && !board.plan.match_count;
  return canvas(board, {
    rows,
    tall: rows.some((row) => row.cards.some(hasChips)),
    label,
    node: (task, props, port) => card(board, task, { folds, ...props }, port),
    ...editing,
  });
}

function label(row, first) {
  if (row.kind !== "wave") return first && h("small", null, "Stuck");
  return row.number ? [h("small", null, "Wave"), h("b", null, row.number)] : h("small", null, "Later");
}

async function readArrow(board, arrow) {
  const query = { sources: arrow.sources.join(), targets: arrow.targets.join() };
  arrow.found = await board.source.read("arrow", query).catch((error) => ({ error }));
  board.draw();
}

/** The dependencies behind the selected arrow, each with a button that removes it. */
function arrowBar(board) {
  if (!board.arrow?.found) return null;
  const { dependencies = [], count, error } = board.arrow.found;
  const line = ({ task, version, needs }) => {
    const onclick = () => {
      board.set({ arrow: null });
      removeDependency(board, { ...task, version }, needs.id);
    };
    return h(
      "li",
      { key: `${task.id} ${needs.id}` },
      taskLink(board, task),
      h("span.quiet", null, "waits for"),
      taskLink(board, needs),
      h("button.action", { "data-remove": true, title: "Remove (Delete)", onclick }, "Remove"),
    );
  };
  const indirect = "No dependency joins these two. The arrow comes from a parent's steps, or from tasks between them.";
  return h(
    "div.floating.arrow-bar",
    { role: "group", "aria-label": "Selected arrow" },
    h(
      "div",
      null,
      dependencies.length ? h("ul", null, dependencies.map(line)) : (error?.message ?? indirect),
      count > dependencies.length && h("p.quiet", null, `and ${figure(count - dependencies.length)} more`),
    ),
    iconButton("close", "Close (Esc)", () => board.set({ arrow: null })),
  );
}
