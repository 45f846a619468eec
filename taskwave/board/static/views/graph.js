// The plan as a graph in waves.

import { arrows } from "./arrows.js";
import { card } from "../shared/card.js";
import { h } from "../shared/dom.js";
import { layout } from "./layout.js";
import { notice, taskLink } from "../shared/parts.js";
import { counted, figure } from "../shared/words.js";

// With more arrows than this, all fade except the critical path and those of the selected card.
const DENSE = 40;

let drawn = {};

/** The graph view. */
export function graph(board, data) {
  const { progress } = board.plan;
  return [
    strip(board, "Last done", data.done, 0),
    strip(board, "Waits for", data.outside, data.outside_count, "outside this goal"),
    data.rows
      ? canvas(board, data.rows)
      : notice("done", "Nothing is open", `${figure(progress.done)} of ${counted(progress.total, "task")} done.`),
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

function canvas(board, rows) {
  const width = board.width;
  if (drawn.rows !== rows || drawn.width !== width) {
    const grid = layout(rows, width, width < 760 ? 72 : 100);
    drawn = { rows, width, grid, ...arrows(grid) };
  }
  const { grid } = drawn;
  const lit = [board.pointed, board.place.task].find((id) => grid.spots.has(id));
  const kind = (each) => [each.critical && "critical", each.stuck && "stuck", each.ends?.includes(lit) && "lit"];
  // In one column, the arrows of parallel work all share two gutters.
  const dense = drawn.arrows.length > DENSE || (grid.columns === 1 && grid.lines.length > grid.bands.length);
  return h(
    "div.canvas",
    {
      class: [lit && "tracing", grid.slim && "slim", dense && "dense"],
      style: `width: ${width}px; height: ${grid.height}px`,
    },
    grid.bands.map((band, n) => stripe(band, grid.bands[n - 1])),
    h(
      "svg.arrows",
      { width, height: grid.height, "aria-hidden": true },
      drawn.arrows
        .toSorted((a, b) => a.ends.includes(lit) - b.ends.includes(lit))
        .map((arrow) => h("path", { key: "arrow", d: arrow.d, class: kind(arrow) })),
      drawn.joints.map((joint) => h("circle", { key: "joint", cx: joint.x, cy: joint.y, r: 3.5, class: kind(joint) })),
    ),
    grid.lines.map((line) => line.spots.map((spot) => placed(board, spot, grid))),
  );
}

function stripe({ row, top, height, labelTop }, above) {
  const first = above?.row.kind !== row.kind;
  const wave = row.number ? [h("small", null, "Wave"), h("b", null, row.number)] : h("small", null, "Later");
  return h(
    "div.band",
    { key: row.key, class: [row.kind, first && "first"], style: `top: ${top}px; height: ${height}px` },
    h("h2", { style: `padding-top: ${labelTop}px` }, row.kind === "wave" ? wave : first && h("small", null, "Stuck")),
  );
}

function placed(board, { card: task, x, y }, { cardWidth, cardHeight }) {
  const style = `translate: ${x}px ${y}px; width: ${cardWidth}px; height: ${cardHeight}px`;
  if (task.more) {
    const props = { key: task.id, style, "data-nav": true, onclick: () => board.showMore(task.id) };
    return h("button.rest", { ...props, disabled: !board.source.live }, `${figure(task.more)} more`);
  }
  const [point, leave] = [() => board.point(task.id), () => board.point(null)];
  return card(board, task, { folds: board.source.live, style, onpointerenter: point, onpointerleave: leave });
}
